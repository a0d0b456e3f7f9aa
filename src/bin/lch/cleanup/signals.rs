//! The signals that end the command. Their handler sets a flag, and wakes a thread that cleans up.

use std::process::{self, Command};
use std::sync::Arc;
use std::{fs, thread};

use nix::sys::signal::Signal::{self, *};
use nix::sys::signal::kill;
use nix::unistd::Pid;
use signal_hook::iterator::Signals;
use signal_hook::{flag, low_level};

use super::{INTERRUPTED, IS_INTERRUPTED, interrupt};

const FATAL: [Signal; 8] = [
    SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGXCPU, SIGALRM, SIGUSR1, SIGUSR2,
];

/// Where the thread cannot start, the signals keep their default actions.
pub fn install(clean_remote: fn()) {
    let ignored = ignored_mask();
    // With a handler, a write past `ulimit -f` fails as on a full disk.
    _ = flag::register(SIGXFSZ as i32, Arc::default());
    // If this one stayed ignored, a child's exit code would be lost.
    if ignored.is_none_or(|mask| mask & bit(SIGCHLD) != 0) {
        _ = flag::register(SIGCHLD as i32, Arc::default());
    }

    let Ok(mut signals) = Signals::new([0; 0]) else {
        return;
    };
    let handle = signals.handle();
    let wait = move || signals.forever().for_each(|it| end_by(it, clean_remote));
    let waiter = thread::Builder::new().stack_size(128 << 10);
    if waiter.spawn(wait).is_err() {
        return;
    }
    // One that was ignored at the start, as under `nohup`, stays so.
    let is_ignored = |it| ignored.map_or_else(|| spares_a_shell(it), |mask| mask & bit(it) != 0);
    for signal in FATAL {
        if !is_ignored(signal) && handle.add_signal(signal as i32).is_ok() {
            _ = flag::register(signal as i32, IS_INTERRUPTED.clone());
        }
    }
}

pub fn terminate(process: u32) {
    _ = kill(Pid::from_raw(process.cast_signed()), SIGTERM);
}

fn end_by(signal: i32, clean_remote: fn()) {
    let _until_the_end = interrupt(clean_remote);
    // A shell leaves a loop only if the command died of the signal, and did not merely exit.
    // The first process of a container cannot.
    if ![SIGTERM as i32, SIGHUP as i32].contains(&signal) && process::id() != 1 {
        _ = low_level::emulate_default_handler(signal);
    }
    process::exit(INTERRUPTED);
}

/// The signals that are ignored, as Linux lists them.
fn ignored_mask() -> Option<u128> {
    let status = fs::read("/proc/self/status").ok()?;
    let status = String::from_utf8_lossy(&status);
    let mask = status.lines().find_map(|it| it.strip_prefix("SigIgn:"))?;
    u128::from_str_radix(mask.trim(), 16).ok()
}

/// Without that list, only a child can show whether a signal is ignored. Shells ignore `SIGQUIT`
/// together with `SIGINT`, which dumps no core.
fn spares_a_shell(signal: Signal) -> bool {
    let script = match signal {
        SIGHUP => "kill -HUP $$",
        SIGINT | SIGQUIT => "kill -INT $$",
        _ => return false,
    };
    let status = Command::new("/bin/sh").args(["-c", script]).status();
    !status.is_ok_and(|it| it.code().is_none())
}

fn bit(signal: Signal) -> u128 {
    1 << (signal as u32 - 1)
}
