//! Removing temporary files and uploads when the command ends without unwinding.

#[cfg(unix)]
mod signals;
#[cfg(unix)]
mod sweeper;

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{fs, io};

use tempfile::TempPath;

/// What a shell reports for a command ended by Ctrl-C.
const INTERRUPTED: i32 = 130;

/// The temporary files made so far.
#[derive(Debug)]
pub(super) struct Unfinished {
    paths: Vec<PathBuf>,
    #[cfg(unix)]
    sweeper: sweeper::Sweeper,
}

/// Makes any interrupt wait until the result is dropped.
pub(super) fn postpone() -> MutexGuard<'static, Unfinished> {
    static UNFINISHED: Mutex<Unfinished> = Mutex::new(Unfinished {
        paths: Vec::new(),
        #[cfg(unix)]
        sweeper: sweeper::Sweeper::new(),
    });
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The same, for code that makes no temporary file meanwhile.
pub fn uninterrupted() -> impl Sized {
    postpone()
}

impl Unfinished {
    /// Creates a temporary file, and notes it down.
    pub fn register(
        &mut self,
        create: impl FnOnce() -> io::Result<TempPath>,
    ) -> io::Result<TempPath> {
        let temporary = create()?;
        #[cfg(unix)]
        self.sweeper.tell(&temporary)?;
        self.paths.push(temporary.to_path_buf());
        Ok(temporary)
    }

    /// From now on the files are needed: with those already renamed, they make a set.
    pub fn keep_if_killed(&mut self) {
        #[cfg(unix)]
        self.sweeper.dismiss();
    }

    fn remove_all(&self) {
        self.paths.iter().for_each(|path| _ = fs::remove_file(path));
    }
}

/// Waits until nothing unfinished is left in any bucket. Keep the result until the process ends.
pub fn clear_buckets() -> impl Sized {
    #[cfg(feature = "remote")]
    super::bucket::clear_litter()
}

/// Call it first of all, before any thread starts.
#[cfg(unix)]
pub fn install() {
    sweeper::install();
    signals::install();
}

#[cfg(not(unix))]
pub fn install() {
    _ = ctrlc::try_set_handler(|| {
        let unfinished = postpone();
        unfinished.remove_all();
        let _cleared = clear_buckets();
        std::process::exit(INTERRUPTED);
    });
}
