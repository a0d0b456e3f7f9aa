//! Removing temporary files when the command is interrupted.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{fs, process};

/// What a shell reports for a command ended by Ctrl-C.
const INTERRUPTED: i32 = 130;

/// The temporary files made so far. Whoever holds the lock is safe from an interrupt.
pub fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    static PATHS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    PATHS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Has Ctrl-C, a hang-up and a plain `kill` remove the temporary files. Call it before any thread
/// starts.
pub fn install() {
    // It fails where one of the signals is being ignored, as under `nohup`, which must stay so.
    if ctrlc::try_set_handler(clean_up_and_exit).is_err() {
        #[cfg(unix)]
        catch_kill_alone();
    }
}

/// Threads inherit the mask, so only the one that waits for the signal gets it.
#[cfg(unix)]
fn catch_kill_alone() {
    use nix::sys::signal::{SigSet, Signal};
    let kill = SigSet::from(Signal::SIGTERM);
    let wait = move || kill.wait().map(|_| clean_up_and_exit());
    if kill.thread_block().is_ok() && std::thread::Builder::new().spawn(wait).is_err() {
        _ = kill.thread_unblock();
    }
}

fn clean_up_and_exit() {
    let paths = unfinished();
    paths.iter().for_each(|path| _ = fs::remove_file(path));
    process::exit(INTERRUPTED);
}
