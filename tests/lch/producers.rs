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
        ("echo tues; exit 1", "exit status: 1"),
        ("echo tues; exec >&-; sleep 0.1; exit 7", "exit status: 7"),
        ("echo tues; kill -9 $$", "SIGKILL"),
        ("echo tues; kill $$; echo deaf", "SIGTERM"),
        ("true", "it gave no bytes"),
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
    from_empty_pipe(4).says("it gave no bytes, so the old set is kept");
    assert_eq!(sandbox.run("decode set -o -", 0).text(), "monday");
    sandbox.run(&format!("{ENCODE} file -f"), 0);
    from_empty_pipe(0);
    assert_eq!(sandbox.run("decode set -o -", 0).text(), "");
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
