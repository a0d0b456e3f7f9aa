//! What changes under a run that strace has stopped. Run them with `-- --ignored stopped`.

use std::fs::{self, File};
use std::io::Write;
use std::process::Stdio;
use std::thread;
use std::time::Duration;

use crate::faults::traced;
use crate::midway::send;
use crate::sandbox::{Ran, Sandbox, random_bytes, shard};
use crate::writers::damaged_set;

const NO_LOCKS: &str = "-e inject=flock:error=ENOLCK";
const AT_THIRD_READ: &str = "-P file -e inject=read:signal=STOP:when=3";
const ENCODE: &str = "encode file -k 4 -m 2 -o set --force";

/// Runs until the `options` stop it, does what is to happen `meanwhile`, and lets it finish.
#[track_caller]
fn around(
    sandbox: &Sandbox,
    options: &str,
    words: &str,
    code: i32,
    meanwhile: impl FnOnce(),
) -> Ran {
    let mut command = traced(sandbox, options, words);
    let mut strace = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let stopped = loop {
        let trace = fs::read_to_string(sandbox.path("trace")).unwrap_or_default();
        if let Some(line) = trace
            .lines()
            .find(|line| line.contains("stopped by SIGSTOP"))
        {
            break line.split(' ').next().unwrap().parse().unwrap();
        }
        assert!(strace.try_wait().unwrap().is_none(), "it never stopped");
        thread::sleep(Duration::from_millis(5));
    };
    meanwhile();
    send("CONT", stopped);
    Ran::finish(strace, code)
}

#[test]
#[ignore = "needs strace"]
fn an_input_that_is_cut_or_rewritten_leaves_the_old_set() {
    let changes: [fn(&mut File); 3] = [
        |file| file.set_len(1000).unwrap(),
        // Still ahead of the reader, so what it gets is the whole of the new file.
        |file| file.set_len(1_200_000).unwrap(),
        |file| {
            let modified = file.metadata().unwrap().modified().unwrap();
            file.write_all(b"another start").unwrap();
            file.set_modified(modified).unwrap();
        },
    ];
    for change in changes {
        let sandbox = Sandbox::with_set();
        let before = sandbox.files("set");
        let mut file = File::options()
            .write(true)
            .open(sandbox.path("file"))
            .unwrap();
        around(&sandbox, AT_THIRD_READ, ENCODE, 4, || change(&mut file))
            .says("cannot read file: it changed while it was read");
        assert!(sandbox.files("set") == before);
    }
}

#[test]
#[ignore = "needs strace"]
fn an_input_that_only_grows_is_encoded() {
    let mut sandbox = Sandbox::with_set();
    let mut log = File::options()
        .append(true)
        .open(sandbox.path("file"))
        .unwrap();
    around(&sandbox, AT_THIRD_READ, ENCODE, 0, || {
        log.write_all(b"more").unwrap()
    });
    sandbox.content.extend(b"more");
    sandbox.assert_decodes("set");
}

#[test]
#[ignore = "needs strace"]
fn without_locks_the_writer_that_was_overtaken_gives_way() {
    for words in ["repair set", ENCODE] {
        let sandbox = damaged_set();
        let options = format!("{NO_LOCKS} -e inject=fsync:signal=STOP:when=1");
        fs::create_dir(sandbox.path("new")).unwrap();
        sandbox.write("new/file", random_bytes(1000));
        let overtake = || _ = sandbox.run("encode new/file -k 4 -m 2 -o set -f", 0);
        around(&sandbox, &options, words, 4, overtake).says("changed while in use");
        let ran = sandbox.run("decode set -o -", 0);
        assert!(ran.stdout == random_bytes(1000) && ran.stderr.is_empty());
    }
}

#[test]
#[ignore = "needs strace"]
fn a_set_replaced_under_a_reader_is_not_called_lost() {
    for words in ["verify set", "decode set -o out"] {
        let sandbox = Sandbox::with_set();
        let options = format!("-P {} -e inject=openat:signal=STOP:when=1", shard(5));
        around(&sandbox, &options, words, 4, || _ = sandbox.run(ENCODE, 0))
            .says("changed while in use");
    }
}
