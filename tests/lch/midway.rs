//! Runs that are held at a known point, by their pipes and not by the clock.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};

use crate::sandbox::{LCH, Ran, Sandbox, random_bytes};

/// How much input a run has been given when it is midway.
pub const FED: usize = 3 << 20;

/// An encode from standard input that has written some stripes and is waiting for more.
pub fn encode_midway(sandbox: &Sandbox, options: &str) -> Child {
    midway(sandbox.command(LCH, &format!("encode - -q -k 4 -m 2 -o set {options}")))
}

pub fn midway(mut command: Command) -> Child {
    let child = command
        .stdin(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    child
        .stdin
        .as_ref()
        .unwrap()
        .write_all(&random_bytes(FED))
        .unwrap();
    child
}

/// A repair that has read the set and written nothing, because its report is more than a pipe holds.
pub fn repair_midway(sandbox: &Sandbox, paths: &str) -> Child {
    std::fs::create_dir(sandbox.path("strays")).unwrap();
    for number in 0..5000 {
        sandbox.write(format!("strays/{number:0250}"), "");
    }
    let mut command = sandbox.command(LCH, &format!("repair {paths} strays"));
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    child
}

/// A run that has said that it is waiting for another.
#[track_caller]
pub fn waiting(sandbox: &Sandbox, words: &str) -> Child {
    let mut command = sandbox.command(LCH, words);
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut line = String::new();
    BufReader::new(child.stderr.as_mut().unwrap())
        .read_line(&mut line)
        .unwrap();
    assert!(line.starts_with("waiting"), "{line}");
    child
}

#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
pub fn send(signal: &str, process: u32) {
    let script = format!("kill -{signal} {process}");
    Ran::expect(Command::new("sh").args(["-c", &script]), 0);
}
