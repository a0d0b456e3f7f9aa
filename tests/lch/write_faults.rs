//! Writes that fail late or only in part, injected by strace. Run them with `-- --ignored faults`.

use crate::faults::traced;
use crate::sandbox::{Ran, Sandbox, shard};

#[test]
#[ignore = "needs strace"]
fn a_broken_pipe_from_a_regular_file_is_a_failure() {
    let sandbox = Sandbox::with_set();
    sandbox.write("out", "precious");
    let options = "-e inject=write:error=EPIPE:when=3";
    Ran::expect(&mut traced(&sandbox, options, "decode set -o out -f"), 4).says("Broken pipe");
    assert_eq!(sandbox.read("out"), b"precious");

    for (call, words) in [
        ("write", "decode set -o -"),
        ("write", "verify set"),
        ("close", "decode set -o -"),
    ] {
        let file = std::fs::File::create(sandbox.path("out")).unwrap();
        let options = format!("-P out -e inject={call}:error=EPIPE");
        Ran::expect(traced(&sandbox, &options, words).stdout(file), 4).says("Broken pipe");
    }
}

#[test]
#[ignore = "needs strace"]
fn output_whose_close_fails_never_gets_its_name() {
    for (words, files) in [
        ("decode set -o set/out", 1),
        ("repair set", 1),
        ("encode file -k 4 -m 2 -o set -f", 6),
    ] {
        let sandbox = Sandbox::with_set();
        sandbox.remove(shard(0));
        let before = sandbox.files("set");
        let mut failures = 0;
        for nth in 1.. {
            let options = format!("-y -e trace=close,read -e inject=close:error=EDQUOT:when={nth}");
            let output = traced(&sandbox, &options, &format!("{words} --no-sync")).output();
            let trace = String::from_utf8(sandbox.read("trace")).unwrap();
            let lines: Vec<_> = trace.lines().collect();
            let fails_a_writer = |pair: &[&str]| {
                let was_read = pair[0].contains("read(") && pair[0].contains(".tmp>");
                pair[1].contains(".tmp>") && pair[1].contains("INJECTED") && !was_read
            };
            if lines.windows(2).any(fails_a_writer) {
                assert_eq!(output.unwrap().status.code(), Some(4), "{words}");
                assert!(sandbox.files("set") == before, "{words}");
                failures += 1;
            } else if !trace.contains("INJECTED") {
                break;
            }
            sandbox
                .files("set")
                .keys()
                .for_each(|name| sandbox.remove(sandbox.path("set").join(name)));
            for (name, bytes) in &before {
                sandbox.write(sandbox.path("set").join(name), bytes);
            }
        }
        assert_eq!(failures, files, "{words}");
    }
}

#[test]
#[ignore = "needs strace"]
fn one_shard_that_cannot_be_written_does_not_stop_the_repair_of_another() {
    for call in ["writev", "fsync", "renameat2"] {
        let sandbox = Sandbox::with_set();
        let mut expected = sandbox.files("set");
        sandbox.remove(shard(0));
        sandbox.remove(shard(1));
        let options = format!("-e inject={call}:error=ENOSPC:when=1");
        Ran::expect(&mut traced(&sandbox, &options, "repair set"), 4)
            .says("cannot write set/file.000.lch: No space left")
            .says("wrote      set/file.001.lch");
        expected.pop_first();
        assert!(sandbox.files("set") == expected, "{call}");
    }
}

#[test]
#[ignore = "needs strace"]
fn a_volume_that_answers_not_supported_gets_a_plain_sync_and_rename() {
    let sandbox = Sandbox::with_set();
    let options =
        "-e inject=renameat2:error=EOPNOTSUPP:when=1 -e inject=fsync:error=EOPNOTSUPP:when=1+2";
    Ran::expect(&mut traced(&sandbox, options, "decode set -o out"), 0);
    assert!(sandbox.read("out") == sandbox.content);
}
