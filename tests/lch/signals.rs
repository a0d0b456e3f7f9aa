//! A signal leaves no temporary file, and one that was ignored stays so.

use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ExitStatus};

use crate::midway::{FED, midway, send};
use crate::sandbox::{LCH, Ran, Sandbox, random_bytes};

/// An encode that is midway, and was started with exactly these signals ignored.
fn ignoring(sandbox: &Sandbox, signals: &[&str]) -> Child {
    let mut command = sandbox.command("env", "--default-signal");
    command.args(
        signals
            .iter()
            .map(|signal| format!("--ignore-signal={signal}")),
    );
    command.args([
        "sh",
        "-c",
        "ulimit -c 0; exec \"$0\" encode - -k 4 -m 2 -o set",
        LCH,
    ]);
    midway(command)
}

/// Sends the signal, and checks that nothing is left.
fn ended_by(signal: &str, ignored: &[&str]) -> ExitStatus {
    let sandbox = Sandbox::with_file(0);
    let mut child = ignoring(&sandbox, ignored);
    let _still_open = child.stdin.take();
    assert_eq!(sandbox.files("set").len(), 6);
    send(signal, child.id());
    let status = child.wait().unwrap();
    assert!(sandbox.files("set").is_empty(), "{signal}");
    status
}

#[test]
fn a_kill_or_a_hang_up_ends_an_encode_with_130() {
    assert_eq!(ended_by("TERM", &[]).code(), Some(130));
    assert_eq!(ended_by("HUP", &[]).code(), Some(130));
    assert_eq!(ended_by("TERM", &["HUP", "INT"]).code(), Some(130));
}

#[test]
fn after_ctrl_c_it_dies_of_the_signal_so_that_a_shell_loop_stops() {
    assert_eq!(ended_by("INT", &[]).signal(), Some(2));
    assert_eq!(ended_by("INT", &["HUP"]).signal(), Some(2));
    assert_eq!(ended_by("QUIT", &[]).signal(), Some(3));
    assert!(ended_by("XCPU", &[]).signal().is_some());
}

#[test]
fn an_ignored_signal_stays_ignored() {
    for signal in ["HUP", "INT", "TERM", "QUIT"] {
        let sandbox = Sandbox::with_file(0);
        let child = ignoring(&sandbox, &[signal]);
        send(signal, child.id());
        Ran::finish(child, 0);
        assert!(sandbox.run("decode set -o -", 0).stdout == random_bytes(FED));
    }
}
