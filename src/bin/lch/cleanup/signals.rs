//! The signals that end the command. All threads block them, and one waits for them.

use std::{process, thread};

use nix::sys::signal::Signal::{self, *};
use nix::sys::signal::{SigSet, SigmaskHow, kill, raise};
use nix::unistd::Pid;

use super::{INTERRUPTED, postpone};

const FATAL: [Signal; 8] = [
    SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGXCPU, SIGALRM, SIGUSR1, SIGUSR2,
];

pub fn install(last_errand: fn()) {
    // With this one blocked, a write past `ulimit -f` fails as on a full disk.
    _ = SigSet::from(SIGXFSZ).thread_block();

    let ignored = ignored_mask();
    let is_heeded = |signal: &Signal| ignored & bit(*signal) == 0;
    let heeded: SigSet = FATAL.into_iter().filter(is_heeded).collect();
    let wait = move || heeded.wait().map(|signal| end_by(signal, last_errand));
    let waiter = thread::Builder::new().stack_size(128 << 10);
    if heeded.thread_block().is_ok() && waiter.spawn(wait).is_err() {
        _ = heeded.thread_unblock();
    }
}

/// A child inherits the blocked signals of the thread that starts it, and would be deaf to Ctrl-C.
pub fn with_none_blocked<T>(start: impl FnOnce() -> T) -> T {
    let blocked = SigSet::empty().thread_swap_mask(SigmaskHow::SIG_SETMASK);
    let started = start();
    _ = blocked.and_then(|blocked| blocked.thread_set_mask());
    started
}

pub fn terminate(process: u32) {
    _ = kill(Pid::from_raw(process.cast_signed()), SIGTERM);
}

fn end_by(signal: Signal, last_errand: fn()) {
    let mut unfinished = postpone();
    unfinished.remove_all();
    last_errand();
    // A shell leaves a loop only if the command died of the signal, and did not merely exit.
    if !matches!(signal, SIGTERM | SIGHUP) {
        _ = SigSet::from(signal).thread_unblock();
        _ = raise(signal);
    }
    process::exit(INTERRUPTED);
}

/// The signals that were ignored at the start, as under `nohup`, and must stay so. Other systems
/// drop those even while they are blocked, but Linux hands them to the waiting thread. Where it
/// does not tell, the ones that shells ignore are left as they are.
fn ignored_mask() -> u128 {
    if !cfg!(any(target_os = "linux", target_os = "android")) {
        return 0;
    }
    let status = std::fs::read("/proc/self/status").unwrap_or_default();
    let status = String::from_utf8_lossy(&status);
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = mask.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok());
    mask.unwrap_or(!bit(SIGTERM))
}

fn bit(signal: Signal) -> u128 {
    1 << (signal as u32 - 1)
}
