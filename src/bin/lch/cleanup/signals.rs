//! The signals that end the command. All threads block them, and one waits for them.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};
use std::time::Duration;
use std::{process, thread};

use nix::sys::signal::Signal::{self, *};
use nix::sys::signal::{SigSet, SigmaskHow, kill};
use nix::unistd::Pid;
use signal_hook::{flag, low_level};

use super::{INTERRUPTED, interrupt};

const IS_LINUX: bool = cfg!(any(target_os = "linux", target_os = "android"));
const FATAL: [Signal; 8] = [
    SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGXCPU, SIGALRM, SIGUSR1, SIGUSR2,
];

/// Asks the waiting thread for a sign of life. Of several pending signals the lowest comes first, so
/// it gets this one after Ctrl-C, a hang-up or a `kill`.
const ROLL_CALL: Signal = SIGURG;

/// Whether there is a waiting thread, and it has answered the latest roll call.
static HAS_ANSWERED: AtomicBool = AtomicBool::new(false);
/// The signal, if any, that went to a thread which had none blocked.
static ASTRAY: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

pub fn install(last_errand: fn()) {
    // With the first blocked, a write past `ulimit -f` fails as on a full disk.
    _ = (SIGXFSZ | SIGCHLD).thread_block();
    // Any handler keeps these from being ignored, which would lose a child's exit code or a roll call.
    for signal in [SIGCHLD, ROLL_CALL] {
        _ = flag::register(signal as i32, Arc::default());
    }

    let ignored = ignored_mask();
    let is_heeded = |signal: &Signal| ignored & bit(*signal) == 0;
    let heeded = SigSet::from_iter(FATAL.into_iter().filter(is_heeded)) | ROLL_CALL;
    let wait = move || {
        while let Ok(signal) = heeded.wait() {
            match signal {
                ROLL_CALL => HAS_ANSWERED.store(true, SeqCst),
                _ => end_by(signal, last_errand),
            }
        }
    };
    let waiter = thread::Builder::new().stack_size(128 << 10);
    if heeded.thread_block().is_ok() && waiter.spawn(wait).is_ok() {
        HAS_ANSWERED.store(true, SeqCst);
        // Elsewhere, a handler might be put on a signal that must stay ignored.
        for signal in FATAL.into_iter().filter(|it| IS_LINUX && is_heeded(it)) {
            _ = flag::register_usize(signal as i32, ASTRAY.clone(), signal as usize);
        }
    } else {
        _ = heeded.thread_unblock();
    }
}

/// Waits until the signals sent so far have been seen, however slow their thread is to wake.
pub fn catch_up() {
    if HAS_ANSWERED.swap(false, SeqCst) && kill(Pid::this(), ROLL_CALL).is_ok() {
        while !HAS_ANSWERED.load(SeqCst) {
            thread::sleep(Duration::from_micros(100));
        }
    }
}

/// A child inherits the blocked signals of the thread that starts it, and would be deaf to Ctrl-C.
pub fn with_none_blocked<T>(start: impl FnOnce() -> T) -> T {
    let blocked = SigSet::empty().thread_swap_mask(SigmaskHow::SIG_SETMASK);
    let started = start();
    _ = blocked.and_then(|blocked| blocked.thread_set_mask());
    if let Ok(signal) = Signal::try_from(ASTRAY.swap(0, SeqCst) as i32) {
        _ = kill(Pid::this(), signal);
    }
    started
}

pub fn terminate(process: u32) {
    _ = kill(Pid::from_raw(process.cast_signed()), SIGTERM);
}

fn end_by(signal: Signal, last_errand: fn()) {
    let _until_the_end = interrupt(last_errand);
    // A shell leaves a loop only if the command died of the signal, and did not merely exit.
    // The first process of a container cannot.
    if !matches!(signal, SIGTERM | SIGHUP) && process::id() != 1 {
        _ = low_level::emulate_default_handler(signal as i32);
    }
    process::exit(INTERRUPTED);
}

/// The signals that were ignored at the start, as under `nohup`, and must stay so. Other systems
/// drop those even while they are blocked, but Linux hands them to the waiting thread. Where it
/// does not tell, the ones that shells ignore are left as they are.
fn ignored_mask() -> u128 {
    if !IS_LINUX {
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
