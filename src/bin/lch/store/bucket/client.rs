//! One bucket's connection, and how long it is waited for.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, Mutex, Once, OnceLock, PoisonError};
use std::time::{Duration, Instant};
use std::{mem, thread};

use object_store::aws::{AmazonS3, Checksum};
use object_store::list::{PaginatedListOptions, PaginatedListResult, PaginatedListStore};
use tokio::runtime::{Builder, Handle, Runtime};
use tokio::time::{sleep, timeout};

use super::address::Account;
use super::fault::{Fault, Outlook};
use super::line;
use super::settings::Settings;
use crate::console::complain;
use crate::text::shown;

/// Enough to sign and encrypt for a fast network.
const MAX_THREADS: usize = 8;
const FIRST_PAUSE: Duration = Duration::from_millis(20);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub(super) struct Client {
    s3: AmazonS3,
    /// Takes its place in a bucket that wants a checksum with each upload.
    summing: OnceLock<AmazonS3>,
    pub(super) account: Account,
    pub(super) runtime: &'static Handle,
    pub(super) timeout: Duration,
    /// Where the keys are known to be allowed to list.
    prefix: String,
    has_answered: AtomicBool,
    /// Once the store is given up, nothing waits for it again.
    death: OnceLock<Fault>,
    /// How often an upload has taken too long, although the store was alive.
    slowness: AtomicU32,
    warned_of_slowness: Once,
}

impl Client {
    /// The one client for this account, which will be used under `prefix`.
    pub(super) fn of(account: &Account, prefix: &str) -> Result<Arc<Self>, Fault> {
        type Clients = BTreeMap<Account, Result<Arc<Client>, Fault>>;
        static CLIENTS: Mutex<Clients> = Mutex::new(BTreeMap::new());
        let new = || {
            Ok(Arc::new(Self {
                s3: Settings::of(account).build(None).map_err(Fault::refusal)?,
                summing: OnceLock::new(),
                account: account.clone(),
                runtime: runtime()?,
                timeout: account.timeout,
                prefix: prefix.to_owned(),
                has_answered: AtomicBool::new(false),
                death: OnceLock::new(),
                slowness: AtomicU32::new(0),
                warned_of_slowness: Once::new(),
            }))
        };
        let mut clients = CLIENTS.lock().unwrap_or_else(PoisonError::into_inner);
        clients.entry(account.clone()).or_insert_with(new).clone()
    }

    pub(super) fn s3(&self) -> &AmazonS3 {
        self.summing.get().unwrap_or(&self.s3)
    }

    /// Whether a write that met this fault is worth another try, as checksums are sent from now on.
    /// Object Lock demands them, but not every store takes them.
    pub(super) fn adds_checksums_after(&self, fault: &Fault) -> bool {
        let summing = || Settings::of(&self.account).build(Some(Checksum::SHA256));
        fault.is_bad_request && summing().map(|s3| self.summing.get_or_init(|| s3)).is_ok()
    }

    /// Makes a request that should be answered at once, again and again until the timeout.
    pub(super) async fn call<T, F>(&self, request: impl Fn() -> F) -> Result<T, Fault>
    where
        F: Future<Output = object_store::Result<T>>,
    {
        let mut tries = self.tries();
        loop {
            if let Some(answer) = tries.attempt(async { Ok(request().await?) }).await? {
                return Ok(answer);
            }
        }
    }

    /// Makes a request whose progress cannot be seen. As long as the store answers others, each try
    /// may take this many `timeouts` after the latest progress on the line, and twice as long whenever
    /// that has proved too short.
    pub(super) async fn call_slow<T, F>(
        &self,
        timeouts: fn() -> u64,
        request: impl Fn() -> F,
    ) -> Result<T, Fault>
    where
        F: Future<Output = object_store::Result<T>>,
    {
        let mut tries = self.tries();
        loop {
            self.check_alive()?;
            let (started, slowness) = (Instant::now(), self.slowness.load(Relaxed));
            let fault = tokio::select! {
                answer = request() => match answer {
                    Ok(answer) => return Ok(answer),
                    Err(error) => error.into(),
                },
                watched = self.watch(|| timeouts() << slowness.min(16)) => {
                    watched?;
                    self.slowness.fetch_max(slowness + 1, Relaxed);
                    Fault::timeout()
                }
            };
            let waited = started.elapsed();
            tries.recover(fault, waited.min(self.timeout / 4)).await?;
            if waited > self.timeout {
                self.warned_of_slowness.call_once(|| self.warn(waited));
            }
        }
    }

    fn warn(&self, waited: Duration) {
        complain(format_args!(
            "lch: warning: an upload to s3://{}/{} has not succeeded in {}; trying again",
            self.account.bucket,
            shown(&self.prefix),
            humantime::format_duration(Duration::from_secs(waited.as_secs()))
        ));
    }

    pub(super) fn tries(&self) -> Tries<'_> {
        Tries {
            client: self,
            spent: Duration::ZERO,
            pause: FIRST_PAUSE,
            has_run_out: false,
        }
    }

    /// Waits until the line has stood still for this many timeouts, unless the store stops answering.
    async fn watch(&self, timeouts: impl Fn() -> u64) -> Result<(), Fault> {
        let (mut progress, mut halves) = (line::progress(), 0);
        while halves < 2 * timeouts() || progress != line::progress() {
            let before = mem::replace(&mut progress, line::progress());
            halves = if progress == before { halves + 1 } else { 1 };
            sleep(self.timeout / 2).await;
            match self.call(|| self.probe()).await {
                Err(fault) if fault.outlook == Outlook::Silent => return Err(fault),
                _ => {}
            }
        }
        Ok(())
    }

    /// The cheapest request that the store must answer.
    async fn probe(&self) -> object_store::Result<PaginatedListResult> {
        let options = PaginatedListOptions {
            max_keys: Some(1),
            ..PaginatedListOptions::default()
        };
        self.s3().list_paginated(Some(&self.prefix), options).await
    }

    fn check_alive(&self) -> Result<(), Fault> {
        self.death.get().cloned().map_or(Ok(()), Err)
    }

    /// After one request has met only silence, finds out whether the whole store is gone.
    async fn examine(&self, fault: &Fault) {
        let probed = timeout(self.timeout / 5, self.probe()).await;
        let probed = probed.map(|answer| answer.map_err(|error| Fault::from(error).outlook));
        if matches!(probed, Err(_) | Ok(Err(Outlook::Silent))) {
            self.death.get_or_init(|| fault.clone());
        }
    }
}

/// The attempts at one request, each of which may take all the time that is left. If one does and the
/// store is alive, the connection has died or the process was suspended, so there is half as much again.
pub(super) struct Tries<'a> {
    client: &'a Client,
    spent: Duration,
    pause: Duration,
    /// Whether an attempt has been waited for to the end.
    has_run_out: bool,
}

impl Tries<'_> {
    /// The answer, or `None` if it is time to try again.
    pub(super) async fn attempt<T>(
        &mut self,
        request: impl Future<Output = Result<T, Fault>>,
    ) -> Result<Option<T>, Fault> {
        let client = self.client;
        client.check_alive()?;
        let left = client.timeout.saturating_sub(self.spent);
        let (started, limit) = (Instant::now(), left.max(client.timeout / 10));
        match timeout(limit, request).await {
            Ok(Ok(answer)) => {
                client.has_answered.store(true, Relaxed);
                return Ok(Some(answer));
            }
            Ok(Err(fault)) => {
                let cost = started.elapsed().min(client.timeout / 2);
                self.recover(fault, cost).await?;
            }
            Err(_) if mem::replace(&mut self.has_run_out, true) => return Err(Fault::timeout()),
            Err(_) => {
                client.examine(&Fault::timeout()).await;
                self.spent = client.timeout / 2;
            }
        }
        Ok(None)
    }

    /// Pauses before the next attempt, or gives up.
    async fn recover(&mut self, fault: Fault, cost: Duration) -> Result<(), Fault> {
        let client = self.client;
        // A server that was never there is not about to come back from a restart.
        let is_absent = fault.outlook == Outlook::Silent && !client.has_answered.load(Relaxed);
        let is_prompt = cost < client.timeout / 10;
        let allowed = client.timeout / if is_absent && is_prompt { 10 } else { 1 };
        self.spent += cost + self.pause;
        if fault.outlook == Outlook::Final || self.spent >= allowed {
            if fault.outlook == Outlook::Silent {
                client.examine(&fault).await;
            }
            return Err(fault);
        }
        sleep(self.pause).await;
        self.pause = LONGEST_PAUSE.min(2 * self.pause);
        Ok(())
    }
}

fn runtime() -> Result<&'static Handle, Fault> {
    static RUNTIME: LazyLock<std::io::Result<Runtime>> = LazyLock::new(|| {
        // Tokio panics where it can start no thread.
        _ = thread::Builder::new().spawn(|| ())?.join();
        let threads = thread::available_parallelism().map_or(1, usize::from);
        let mut builder = Builder::new_multi_thread();
        builder.worker_threads(threads.min(MAX_THREADS));
        builder.enable_all().build()
    });
    let refuse = |error| Fault::refusal(format!("cannot start the network's threads: {error}"));
    RUNTIME.as_ref().map(Runtime::handle).map_err(refuse)
}
