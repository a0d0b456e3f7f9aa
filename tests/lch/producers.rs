//! A producer that fails never costs the set of the night before.

use std::io::{BufRead, BufReader, Read};
use std::process::{Command, Stdio};

use crate::midway::send;
use crate::sandbox::{LCH, Ran, Sandbox};

const ENCODE: &str = "encode -k 2 -m 1 --no-sync --name db -o set";

fn producing(sandbox: &Sandbox, options: &str, script: &str) -> Command {
    let mut command = sandbox.command(LCH, &format!("{ENCODE} {options} --from-command -- sh -c"));
    command.arg(script);
    command
}

fn with_monday() -> Sandbox {
    let sandbox = Sandbox::with_file(0);
    Ran::expect(&mut producing(&sandbox, "", "printf monday"), 0);
    sandbox
}

#[test]
fn a_program_gets_its_arguments_as_they_are_and_its_output_gets_the_name() {
    let sandbox = Sandbox::with_file(0);
    sandbox.run(
        &format!("{ENCODE} --from-command -- printf %s| -f $HOME * -- ;"),
        0,
    );
    assert!(sandbox.path("set/db.002.lch").exists());
    assert_eq!(sandbox.run("decode set -o -", 0).text(), "-f|$HOME|*|--|;|");
}

#[test]
fn the_old_set_stays_unless_the_program_gives_content_and_exits_with_0() {
    let sandbox = with_monday();
    let before = sandbox.files("set");
    for (script, cause) in [
        ("echo tues; exit 1", "lch: sh failed (exit status: 1)"),
        ("echo tues; exec >&-; sleep 0.1; exit 7", "exit status: 7"),
        ("echo tues; kill -9 $$", "SIGKILL"),
        ("echo tues; kill $$; echo deaf", "SIGTERM"),
        ("true", "lch: sh exited with 0 but wrote nothing"),
    ] {
        Ran::expect(&mut producing(&sandbox, "-f", script), 4).says(cause);
    }
    let ran = sandbox.run(&format!("{ENCODE} -f --from-command -- ./absent"), 4);
    ran.says("cannot run ./absent");
    Ran::expect(&mut producing(&sandbox, "", "touch ran"), 4).says("use --force");
    assert!(sandbox.files("set") == before && !sandbox.path("ran").exists());

    Ran::expect(&mut producing(&sandbox, "-f", "printf tuesday"), 0);
    assert_eq!(sandbox.run("decode set -o -", 0).text(), "tuesday");
}

#[test]
fn an_empty_pipe_replaces_no_content_but_an_empty_file_does() {
    let sandbox = with_monday();
    let from_empty_pipe = |code| {
        let mut encode = sandbox.command(LCH, &format!("{ENCODE} - -f"));
        Ran::expect(encode.stdin(Stdio::piped()), code)
    };
    from_empty_pipe(4)
        .says("closed with nothing written to it, so the old set is kept")
        .says("encode an empty file with --force --name db");
    assert_eq!(sandbox.run("decode set -o -", 0).text(), "monday");
    sandbox.run(&format!("{ENCODE} file -f"), 0);
    from_empty_pipe(0);
    assert_eq!(sandbox.run("decode set -o -", 0).text(), "");
}

#[test]
fn empty_output_with_no_set_to_keep_is_stored_with_a_warning() {
    let sandbox = Sandbox::with_file(0);
    Ran::expect(&mut producing(&sandbox, "-q", "true"), 0)
        .says("warning: sh exited with 0 but wrote nothing, so the new set is empty");
    assert_eq!(sandbox.run("decode set -o -", 0).text(), "");
    assert_eq!(sandbox.run(&format!("{ENCODE} file -qf"), 0).stderr, "");
}

#[test]
fn a_signal_ends_the_program_too() {
    let sandbox = with_monday();
    let before = sandbox.files("set");
    let script = "trap 'echo ended >&2; exit' TERM; echo ready >&2; read line";
    let mut encode = producing(&sandbox, "-f", script);
    let mut encode = (encode.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn()).unwrap();
    let _still_open = encode.stdin.take();
    let (mut stderr, mut said) = (BufReader::new(encode.stderr.take().unwrap()), String::new());
    stderr.read_line(&mut said).unwrap();
    send("TERM", encode.id());
    assert_eq!(encode.wait().unwrap().code(), Some(130));
    stderr.read_to_string(&mut said).unwrap();
    assert_eq!(said, "ready\nended\n");
    assert!(sandbox.files("set") == before);
}

#[test]
fn a_child_of_the_program_is_waited_for_only_if_the_program_succeeds() {
    let sandbox = with_monday();
    let before = sandbox.files("set");
    // This one keeps the pipe open for as long as the standard input of `lch` is.
    let mut failing = producing(
        &sandbox,
        "-f",
        "exec 3<&0; cat <&3 2>&- & echo tues; exit 1",
    );
    let mut failing = (failing.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn()).unwrap();
    let _still_open = failing.stdin.take();
    Ran::finish(failing, 4).says("exit status: 1");
    assert!(sandbox.files("set") == before);

    let script = "{ while kill -0 $$ 2>&-; do sleep 0.01; done; printf day; } & printf tues";
    Ran::expect(&mut producing(&sandbox, "-f", script), 0);
    assert_eq!(sandbox.run("decode set -o -", 0).text(), "tuesday");
}

#[test]
#[cfg(target_os = "linux")]
fn the_exit_code_counts_even_if_the_caller_ignores_sigchld() {
    let sandbox = with_monday();
    for (script, code) in [("printf tuesday", 0), ("printf wed; exit 1", 4)] {
        let mut encode = sandbox.command("env", "--ignore-signal=CHLD");
        encode.arg(LCH);
        Ran::expect(
            encode.args(producing(&sandbox, "-f", script).get_args()),
            code,
        );
        assert_eq!(sandbox.run("decode set -o -", 0).text(), "tuesday");
    }
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs strace"]
fn a_part_that_ends_after_a_signal_is_not_stored_however_late_that_is_seen() {
    let sandbox = with_monday();
    let before = sandbox.files("set");
    let part = "echo part; until [ $(ls -A set | wc -l) = 6 ]; do sleep 0.01; done; kill $LCH";
    for script in [
        format!("export LCH=$$; exec \"$@\" --from-command -- sh -c '{part}'"),
        format!("LCH=$$; mkfifo pipe; ({part}) >pipe & exec \"$@\" pipe"),
    ] {
        let delay = "-e inject=recvfrom:delay_exit=500ms";
        let mut encode = sandbox.command("strace", &format!("-f -qq -o trace {delay} sh -c"));
        encode.args([&script, "sh", LCH]).args(ENCODE.split(' '));
        Ran::expect(encode.arg("-f"), 130);
        assert!(sandbox.files("set") == before);
    }
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs strace"]
fn a_signal_that_comes_while_the_program_is_being_started_is_handled_like_any() {
    let sandbox = with_monday();
    let mut encode = sandbox.command("strace", "-f -qq -o trace -e inject=pipe2:signal=TERM");
    let producing = producing(&sandbox, "-f", "echo part");
    Ran::expect(encode.arg(LCH).args(producing.get_args()), 130);
}

#[test]
fn the_nightly_backup_of_the_manual_is_silent_and_outlives_a_disk() {
    let sandbox = Sandbox::with_file(1000);
    let (_, recipe) = include_str!("../../docs/command.md")
        .split_once("## A nightly")
        .unwrap();
    let run = |block: usize| {
        let script = recipe
            .split("```")
            .nth(2 * block + 1)
            .unwrap()
            .strip_prefix("sh")
            .unwrap();
        let script = script
            .replace("/mnt/", "")
            .replace("pg_dump db", "cat file");
        let script = format!("lch() {{ \"$0\" \"$@\"; }}; {script}");
        Ran::expect(sandbox.command("sh", "-ec").args([&script, LCH]), 0)
    };
    assert_eq!(run(0).text(), "");
    sandbox.write("file", "tuesday");
    assert_eq!(run(0).text(), "");
    std::fs::remove_dir_all(sandbox.path("b")).unwrap();
    run(1);
    assert_eq!(sandbox.read("db.sql"), b"tuesday");
}
