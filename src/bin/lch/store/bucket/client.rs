//! One bucket's client: retries, timeouts, and giving up on a store that is gone.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Once, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use futures_util::TryFutureExt;
use object_store::aws::AmazonS3;
use object_store::list::{PaginatedListOptions, PaginatedListResult as Page, PaginatedListStore};
use tokio::time::{sleep, timeout};

use super::address::Account;
use super::fault::{Class, Fault};
use super::settings::Settings;
use crate::cleanup::is_interrupted;
use crate::console::complain;
use crate::text::shown;

const FIRST_PAUSE: Duration = Duration::from_millis(20);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);
/// After an interrupt, how long a request may take before its store is given up. An upload whose last
/// byte was sent gets twice as long, since it can be deleted only once it has arrived.
const GRACE: Duration = Duration::from_secs(5);

#[derive(Debug)]
pub(super) struct Client {
    pub(super) s3: AmazonS3,
    /// The same, but it sends a checksum with each upload.
    with_checksums: OnceLock<Result<AmazonS3, Fault>>,
    needs_checksums: AtomicBool,
    pub(super) account: Account,
    /// A prefix that the credentials may list, for checking that the store is up.
    prefix: String,
    has_answered: AtomicBool,
    /// Once the store is given up, nothing waits for it again.
    pub(super) outage: OnceLock<Fault>,
}

impl Client {
    /// The one client for this account, which will be used under `prefix`.
    pub(super) fn of(account: &Account, prefix: &str) -> Result<Arc<Self>, Fault> {
        type Clients = BTreeMap<Account, Result<Arc<Client>, Fault>>;
        static CLIENTS: Mutex<Clients> = Mutex::new(BTreeMap::new());
        let new = || {
            let settings = Settings::of(account);
            Ok(Arc::new(Self {
                s3: settings.build(false)?,
                with_checksums: OnceLock::new(),
                needs_checksums: settings.get("AWS_CHECKSUM_ALGORITHM").is_some().into(),
                account: account.clone(),
                prefix: prefix.to_owned(),
                has_answered: AtomicBool::new(false),
                outage: OnceLock::new(),
            }))
        };
        let mut clients = CLIENTS.lock().unwrap_or_else(PoisonError::into_inner);
        clients.entry(account.clone()).or_insert_with(new).clone()
    }

    /// Starts to write an object. Object Lock demands checksums, but not every store takes them. So
    /// they are tried after an unexplained 400, and become the rule only if that helps.
    pub(super) async fn write<'a, T, F: Future<Output = Result<T, Fault>>>(
        &'a self,
        put: impl Fn(&'a AmazonS3) -> F,
    ) -> Result<T, Fault> {
        let mut first = None;
        if !self.needs_checksums.load(Relaxed) {
            match put(&self.s3).await {
                Err(fault) if fault.class == Class::Rejected(400) => first = Some(fault),
                outcome => return outcome,
            }
        }
        let s3 = (self.with_checksums).get_or_init(|| Settings::of(&self.account).build(true));
        match put(s3.as_ref().map_err(Fault::clone)?).await {
            Err(fault) if matches!(fault.class, Class::Rejected(_)) => Err(first.unwrap_or(fault)),
            outcome => outcome.inspect(|_| self.needs_checksums.store(true, Relaxed)),
        }
    }

    /// Makes a request that should be answered at once. Each attempt may take all the time that is
    /// left, but is charged at most half the timeout: its connection may just have died.
    pub(super) async fn call<T, E: Into<Fault>, F: Future<Output = Result<T, E>>>(
        &self,
        mut request: impl FnMut() -> F,
    ) -> Result<T, Fault> {
        let late = |_| Err(Fault::timeout());
        let attempt = |left| timeout(left, request().err_into()).unwrap_or_else(late);
        tokio::select! {
            biased;
            outcome = self.retry(false, attempt) => outcome,
            () = after_interrupt(GRACE) => Err(self.outage.get_or_init(Fault::timeout).clone()),
        }
    }

    /// Makes a request with a body, which may take any time as long as the store is alive and the
    /// transport sees progress.
    pub(super) async fn upload<T, F: Future<Output = object_store::Result<T>>>(
        &self,
        request: impl Fn() -> F,
    ) -> Result<T, Fault> {
        let attempt = |_| async {
            tokio::select! {
                response = request() => Ok(response?),
                fault = self.watch() => Err(fault),
                () = after_interrupt(2 * GRACE) => Err(Fault::timeout()),
            }
        };
        self.retry(true, attempt).await
    }

    /// Makes attempts until they and their pauses have used up the timeout. Each is told what is left.
    async fn retry<T, F: Future<Output = Result<T, Fault>>>(
        &self,
        is_upload: bool,
        mut attempt: impl FnMut(Duration) -> F,
    ) -> Result<T, Fault> {
        let (total, mut spent, mut pause) = (self.account.timeout, Duration::ZERO, FIRST_PAUSE);
        while self.outage.get().is_none() {
            let (started, left) = (Instant::now(), (total - spent).max(total / 10));
            let outcome = attempt(left).await;
            let Err(fault) = outcome else {
                self.has_answered.store(true, Relaxed);
                return outcome;
            };
            let (waited, is_silent) = (started.elapsed(), fault.class == Class::Silent);
            let slow_tries = match fault.class {
                Class::Stalled => 3,
                _ if is_upload => 4,
                _ => 2,
            };
            spent += waited.min(total / slow_tries) + pause;
            // A server that was never there is not about to come back from a restart.
            let is_absent = is_silent && !self.has_answered.load(Relaxed) && waited < total / 10;
            let is_over = fault.is_final() || spent >= if is_absent { total / 10 } else { total };
            if is_upload && is_interrupted() {
                return Err(fault);
            } else if is_silent && (is_over || !is_upload && waited >= left) {
                self.examine(&fault).await;
            }
            if is_over {
                return Err(fault);
            } else if is_upload && waited > total && self.outage.get().is_none() {
                self.warn_of_retry(waited);
            }
            sleep(pause).await;
            pause = LONGEST_PAUSE.min(2 * pause);
        }
        Err(self.outage.wait().clone())
    }

    fn warn_of_retry(&self, waited: Duration) {
        static ONCE: Once = Once::new();
        let (bucket, prefix) = (&self.account.bucket, shown(&self.prefix));
        let waited = humantime::format_duration(Duration::from_secs(waited.as_secs()));
        let what = format!("an upload to s3://{bucket}/{prefix} has not succeeded in {waited}");
        ONCE.call_once(|| complain(format_args!("lch: warning: {what}; trying again")));
    }

    /// Ends when the store stops answering the cheapest of requests.
    async fn watch(&self) -> Fault {
        loop {
            _ = timeout(self.account.timeout / 2, after_interrupt(GRACE / 2)).await;
            match self.call(|| self.page(&self.prefix, Some(1), None)).await {
                Err(fault) if fault.class == Class::Silent => return fault,
                _ => {}
            }
        }
    }

    /// A page of the objects with this prefix or, without `max_keys`, of those directly under it.
    pub(super) async fn page(
        &self,
        prefix: &str,
        max_keys: Option<usize>,
        page_token: Option<String>,
    ) -> Result<Page, Fault> {
        let options = PaginatedListOptions {
            delimiter: max_keys.is_none().then(|| "/".into()),
            max_keys,
            page_token,
            ..PaginatedListOptions::default()
        };
        let prefix = Some(prefix).filter(|it| !it.is_empty());
        Ok(self.s3.list_paginated(prefix, options).await?)
    }

    /// After one request has got no response, finds out whether the whole store is gone.
    async fn examine(&self, fault: &Fault) {
        let probe = self.page(&self.prefix, Some(1), None);
        let probed = timeout(self.account.timeout / 5, probe).await;
        if probed.is_err() || probed.is_ok_and(|it| it.is_err_and(|it| it.class == Class::Silent)) {
            self.outage.get_or_init(|| fault.clone());
        }
    }
}

async fn after_interrupt(delay: Duration) {
    while !is_interrupted() {
        sleep(Duration::from_millis(100)).await;
    }
    sleep(delay).await;
}
