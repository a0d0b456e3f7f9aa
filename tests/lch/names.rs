//! Any file name works, and stays text.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use crate::sandbox::{LCH, Ran, Sandbox, shard};

const HOSTILE: &str = "a\x1b]0;title\x07\r\n\u{9b}2J\u{202e}\x7f";

#[test]
fn any_file_name_goes_through_encode_repair_and_decode() {
    let long = "é".repeat(127);
    let names = ["-k", ".hidden", "a b.001.lch", "日本語", HOSTILE, &long];
    let mut names = names.map(OsStr::new).to_vec();
    if cfg!(target_os = "linux") {
        names.extend([
            OsStr::from_bytes(b"caf\xe9"),
            OsStr::from_bytes(&[0xff; 255]),
        ]);
    }
    for name in names {
        let sandbox = Sandbox::with_file(1000);
        sandbox.rename("file", name);
        Ran::expect(
            sandbox.command(LCH, "encode -o set --no-sync --").arg(name),
            0,
        );
        sandbox.remove(name);

        let before = sandbox.files("set");
        sandbox.remove(sandbox.path("set").join(before.keys().next().unwrap()));
        sandbox.run("repair set --no-sync", 0);
        assert!(sandbox.files("set") == before, "{name:?}");

        Ran::expect(
            sandbox
                .command(LCH, "decode set -o")
                .arg(sandbox.path(name)),
            0,
        );
        assert_eq!(sandbox.read(name), sandbox.content);
    }
}

#[test]
fn long_names_that_differ_only_at_the_end_keep_their_own_shards() {
    let sandbox = Sandbox::with_file(0);
    for end in ["a", "b", "b"] {
        let name = "x".repeat(230) + end;
        sandbox.write(&name, end);
        sandbox.run(&format!("encode {name} -k 1 -m 1 -o set --force"), 0);
    }
    assert_eq!(sandbox.files("set").len(), 4);
}

#[test]
fn no_name_is_stored_in_a_shard() {
    let sandbox = Sandbox::with_file(0);
    sandbox.run("encode file -o set", 0);
    assert_eq!(sandbox.read(shard(0)).len(), 64);
}

#[test]
fn names_cannot_send_escapes_to_the_terminal() {
    let sandbox = Sandbox::with_set();
    let path = format!("set/{HOSTILE}");
    sandbox.rename(shard(0), &path);
    sandbox.edit(&path, |bytes| bytes[0] = 0);
    sandbox.write(format!("{path}.txt"), "stray");

    let with_name =
        |words, name: &str, code| Ran::expect(sandbox.command(LCH, words).arg(name), code);
    let report = sandbox.run("verify set --json", 1);
    assert_eq!(report.json()["shards"][0]["path"], path);
    let text = sandbox.run("verify set", 1);
    text.says(r"set/a\u{1b}]0;title\u{7}\r\n\u{9b}2J\u{202e}\u{7f}: shard 0");
    for ran in [
        report,
        text,
        sandbox.run("decode set -o out", 0),
        sandbox.run("repair set", 0),
        with_name("info --json", &path, 0),
        with_name("info", HOSTILE, 4),
        with_name("encode -o new", HOSTILE, 4),
        with_name("decode set -o", &path, 4),
        with_name("verify set --set", HOSTILE, 2),
        with_name("verify", &format!("--{HOSTILE}"), 2),
    ] {
        let is_plain = |c: char| c == '\n' || (' '..='~').contains(&c);
        assert!(ran.text().chars().all(is_plain), "{:?}", ran.text());
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_name_that_is_not_utf_8_is_reported_exactly() {
    let sandbox = Sandbox::with_set();
    sandbox.write(OsStr::from_bytes(b"set/\xe9"), "stray");
    sandbox.run("verify set", 0).says(r"set/\xe9: not a shard");
    let report = sandbox.run("verify set --json", 0).json();
    assert_eq!(
        report["ignored"][0]["path_bytes"],
        serde_json::json!(b"set/\xe9")
    );
}
