//! Removing temporary files and uploads when the command ends without unwinding.

#[cfg(unix)]
mod signals;
#[cfg(unix)]
mod sweeper;

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, Command};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::{io, thread};

use tempfile::TempPath;

use crate::failure::Failure;

/// What a shell reports for a command ended by Ctrl-C.
const INTERRUPTED: i32 = 130;

static IS_INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// The temporary files made so far, and the process that is writing the input.
#[derive(Debug)]
pub struct Unfinished {
    paths: Vec<PathBuf>,
    producer: Option<u32>,
    #[cfg(unix)]
    sweeper: sweeper::Sweeper,
}

/// Makes any interrupt wait until the result is dropped.
pub fn postpone() -> MutexGuard<'static, Unfinished> {
    static UNFINISHED: Mutex<Unfinished> = Mutex::new(Unfinished {
        paths: Vec::new(),
        producer: None,
        #[cfg(unix)]
        sweeper: sweeper::Sweeper::new(),
    });
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Whether an interrupt has come. It may still be postponed.
pub fn is_interrupted() -> bool {
    IS_INTERRUPTED.load(SeqCst)
}

/// Fails after an interrupt, so that work which postpones it can be undone first.
pub fn check() -> Result<(), Failure> {
    match is_interrupted() {
        true => Err(Failure::other("the run was interrupted")),
        false => Ok(()),
    }
}

/// Returns only if no interrupt has been sent so far. Call it on the main thread: signals go there
/// first, so any other may run ahead of the handler. Never call it while postponing an interrupt.
pub fn yield_to_interrupt() {
    while is_interrupted() {
        thread::park();
    }
}

/// Removes all that is unfinished. The process must end before the result is dropped.
fn interrupt(clean_remote: fn()) -> MutexGuard<'static, Unfinished> {
    IS_INTERRUPTED.store(true, SeqCst);
    let mut unfinished = postpone();
    unfinished.stop_producer();
    for path in &unfinished.paths {
        _ = fs::remove_file(path);
    }
    clean_remote();
    unfinished
}

impl Unfinished {
    /// Creates a temporary file, and notes it down.
    pub fn register(
        &mut self,
        create: impl FnOnce() -> io::Result<(File, TempPath)>,
    ) -> io::Result<(File, TempPath)> {
        let (file, temporary) = create()?;
        #[cfg(unix)]
        self.sweeper.tell(&temporary)?;
        self.paths.push(temporary.to_path_buf());
        Ok((file, temporary))
    }

    /// From now on the files are needed: with those already renamed, they make a set.
    pub fn keep_if_killed(&mut self) {
        #[cfg(unix)]
        self.sweeper.dismiss();
    }

    pub fn start_producer(&mut self, command: &mut Command) -> io::Result<Child> {
        let child = command.spawn()?;
        self.producer = Some(child.id());
        Ok(child)
    }

    /// Call it as soon as the producer has ended, since its number may become another's.
    pub fn release_producer(&mut self) {
        self.producer = None;
    }

    /// Asks it to end. On Windows, only its next write tells it.
    pub fn stop_producer(&mut self) {
        if let Some(_process) = self.producer.take() {
            #[cfg(unix)]
            signals::terminate(_process);
        }
    }
}

/// Call it first of all. After a signal, `clean_remote` removes what is not a file of this machine.
#[cfg(unix)]
pub fn install(clean_remote: fn()) {
    sweeper::install();
    signals::install(clean_remote);
}

#[cfg(not(unix))]
pub fn install(clean_remote: fn()) {
    _ = ctrlc::try_set_handler(move || {
        let _until_the_end = interrupt(clean_remote);
        std::process::exit(INTERRUPTED);
    });
}
