//! Decoding to pipes, devices and files that the caller holds open.

use std::io::Read;
use std::os::unix::fs::{FileTypeExt, symlink};
use std::process::Stdio;
use std::{fs, io, thread};

use crate::sandbox::{LCH, Ran, Sandbox, shard};

#[test]
fn a_decode_whose_reader_leaves_before_the_end_fails() {
    let sandbox = Sandbox::with_set();
    for words in ["-o -", "-o - --salvage", "-o /dev/stdout"] {
        let mut decode = sandbox.command(LCH, &format!("decode set -q {words}"));
        let mut decode = (decode.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()).unwrap();
        decode
            .stdout
            .take()
            .unwrap()
            .read_exact(&mut [0; 1000])
            .unwrap();
        Ran::finish(decode, 4).says("Broken pipe");
    }
}

#[test]
fn a_report_to_a_closed_pipe_ends_quietly() {
    let sandbox = Sandbox::with_set();
    sandbox.remove(shard(0));
    let info = format!("info {}", shard(1));
    for (words, code) in [("verify set", 1), (&info, 0), ("--help", 0)] {
        let (_, closed) = io::pipe().unwrap();
        let ran = Ran::expect(sandbox.command(LCH, words).stdout(closed), code);
        assert_eq!(ran.stderr, "");
    }
}

#[test]
fn a_named_pipe_is_written_to_but_never_replaced_or_waited_on() {
    let sandbox = Sandbox::with_set();
    Ran::expect(&mut sandbox.command("mkfifo", "set/pipe"), 0);
    sandbox
        .run("verify set", 0)
        .says("set/pipe: not a regular file");

    let pipe = sandbox.path("set/pipe");
    let reader = thread::spawn(move || fs::read(pipe).unwrap());
    sandbox.run("decode set -o set/pipe --force", 0);
    assert!(reader.join().unwrap() == sandbox.content);
    assert!(
        sandbox
            .path("set/pipe")
            .metadata()
            .unwrap()
            .file_type()
            .is_fifo()
    );
}

#[test]
fn a_device_other_than_null_is_written_to_only_with_force() {
    let sandbox = Sandbox::with_set();
    sandbox.run("decode set -o /dev/null", 0);
    sandbox.run("decode set -o /dev/zero", 4).says("--force");
    sandbox.run("decode set -o /dev/zero --force", 0);
}

#[test]
fn a_name_for_standard_output_adds_to_the_file_behind_it() {
    let sandbox = Sandbox::with_set();
    symlink("/dev/stdout", sandbox.path("link")).unwrap();
    for output in [
        "/dev/stdout >>log",
        "/dev/fd/1 >>log",
        "link >>log",
        "/dev/stderr 2>>log",
    ] {
        sandbox.write("log", "earlier");
        sandbox.run_after(":", &format!("decode set --force -o {output}"), 0);
        assert!(
            sandbox.read("log") == [b"earlier", &sandbox.content[..]].concat(),
            "{output}"
        );
    }
}

#[test]
fn another_open_file_is_filled_if_empty_and_never_replaced() {
    let sandbox = Sandbox::with_set();
    sandbox.run_after(":", "decode set --force -o /dev/fd/3 3>out", 0);
    assert!(sandbox.read("out") == sandbox.content);
    sandbox.write("log", "earlier");
    sandbox
        .run_after(":", "decode set --force -o /dev/fd/3 3>>log", 4)
        .says("not empty");
    assert_eq!(sandbox.read("log"), b"earlier");
}

#[test]
fn a_standard_stream_open_the_wrong_way_is_an_error() {
    let sandbox = Sandbox::with_set();
    sandbox
        .run_after(":", "decode set -o - 1<file", 4)
        .says("cannot write");
    sandbox
        .run_after(":", "verify set --json 1<file", 4)
        .says("cannot write");
    sandbox
        .run_after(":", "encode - -o new 0>empty", 4)
        .says("cannot read");
}

#[test]
fn an_output_spelled_as_a_folder_does_not_become_a_file() {
    let sandbox = Sandbox::with_set();
    sandbox.run("decode set -o out/", 4);
    assert_eq!(Vec::from_iter(sandbox.files(".").into_keys()), ["file"]);
}

#[test]
fn an_empty_or_closed_standard_input_does_not_replace_a_set_with_an_empty_one() {
    let sandbox = Sandbox::with_file(1000);
    sandbox.run_after(":", "encode - -o set --no-sync <file", 0);
    sandbox.write("empty", "");
    for input in ["-", "/dev/stdin"] {
        for source in ["<&-", "</dev/null", "<empty"] {
            sandbox
                .run_after(":", &format!("encode {input} -o set -f {source}"), 4)
                .says("standard input is empty or closed, so the old set is kept");
        }
    }
    sandbox.assert_decodes("set");
}
