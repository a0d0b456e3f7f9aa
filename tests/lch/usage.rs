//! Options, messages and `info`.

use std::time::{Duration, UNIX_EPOCH};

use serde_json::{Value, json};
use xxhash_rust::xxh3::xxh3_128;

use crate::sandbox::{BLOCK, Sandbox, shard};

#[test]
fn bad_usage_exits_with_2_names_the_cause_and_writes_nothing() {
    let sandbox = Sandbox::with_file(100);
    for (words, cause) in [
        ("", "Usage"),
        ("encode file", "--output"),
        ("encode file -o set -k 0", "at least 1 data shard"),
        ("encode file -o set -k 65536 -m 1", "the limit is 65536"),
        ("encode file -o set --block-size 1000", "power of two"),
        ("encode file -o set --block-size 1M -k 100", "32 MiB"),
        ("encode file -o set --block-size big", "such as 4096"),
        ("encode file -o set --threads 0", "--threads"),
        ("encode file file -o set", "one FILE"),
        ("encode - -o set --name ../up", "without a folder"),
        ("encode -o set --from-command cat -f", "-- PROGRAM"),
        ("encode file -o set --from-command -- cat", "takes no FILE"),
    ] {
        sandbox.run(words, 2).says(cause);
    }
    sandbox
        .run("encode absent -o set", 4)
        .says("cannot read absent");
    sandbox.run("encode . -o set", 4).says("it is a folder");
    assert!(!sandbox.path("set").exists());
}

#[test]
fn quiet_leaves_only_the_exit_code_and_errors() {
    let sandbox = Sandbox::with_file(100);
    assert_eq!(
        sandbox
            .run("encode file -o set --quiet --threads 1", 0)
            .text(),
        ""
    );
    sandbox.remove(shard(0));
    for (words, code) in [
        ("verify set", 1),
        ("decode set -o out", 0),
        ("repair set", 0),
    ] {
        assert_eq!(sandbox.run(&format!("-q {words}"), code).text(), "");
    }
    sandbox.run("-q decode set -o out", 4).says("exists");
}

#[test]
fn there_is_no_progress_bar_off_a_terminal() {
    let stderr = Sandbox::with_file(3_000_000)
        .run("encode file -o set --no-sync", 0)
        .stderr;
    assert!(
        stderr.starts_with("wrote 10+4 shards of 3000000 bytes"),
        "{stderr:?}"
    );
    assert_eq!(stderr.lines().count(), 1);
}

#[test]
#[cfg(target_os = "linux")]
fn a_terminal_gets_a_progress_bar_unless_quiet() {
    use crate::sandbox::{LCH, Ran};

    let sandbox = Sandbox::with_set();
    let on_terminal = |words: &str| {
        let mut script = sandbox.command("script", "-qe typescript -c");
        script.arg(format!("\"$LCH\" {words}"));
        Ran::expect(
            script.envs([("LCH", LCH), ("TERM", "xterm"), ("SHELL", "/bin/sh")]),
            0,
        )
    };
    on_terminal("verify set").says("verifying").says("intact");
    assert_eq!(on_terminal("verify set --quiet").text(), "");
}

#[test]
fn info_describes_a_shard_from_that_file_alone() {
    let sandbox = Sandbox::with_set();
    sandbox.rename(shard(5), "alone");
    let set: String = sandbox.read("alone")[16..32]
        .iter()
        .map(|b| format!("{b:02x}"))
        .collect();
    let hash = format!("{:032x}", xxh3_128(&sandbox.content));
    let millis = u64::from_str_radix(&set[20..], 16).unwrap();
    let time = humantime::format_rfc3339_millis(UNIX_EPOCH + Duration::from_millis(millis));
    let expected = json!({
        "time": time.to_string(),
        "path": "alone", "set": set, "index": 5, "data_shards": 4, "parity_shards": 2,
        "layout": "high-rate", "packing": "split", "block_size": BLOCK,
        "length": sandbox.content.len(), "hash": hash,
        "intact": true, "good_blocks": 6, "read_error": null,
    });
    assert_eq!(sandbox.run("info alone --json", 0).json(), expected);
    sandbox
        .run("info alone", 0)
        .says(&set)
        .says(&hash)
        .says("5 (parity)")
        .says("4+2");

    sandbox.edit("alone", |bytes| bytes.truncate(BLOCK));
    assert_eq!(
        sandbox.run("info alone --json", 0).json()["length"],
        Value::Null
    );
    sandbox.run("info file", 4).says("not a shard");
}

#[test]
fn a_url_that_cannot_be_served_is_refused_and_never_made_into_a_folder() {
    let sandbox = Sandbox::with_set();
    let before = std::fs::read_dir(sandbox.path("")).unwrap().count();
    for words in ["encode file -o gs://vault/x", "verify set gs://vault/x"] {
        sandbox.run(words, 2).says("gs:// is not supported");
    }
    for words in ["encode s3://vault/x -o out", "decode set -o s3://vault/x"] {
        sandbox.run(words, 2).says("only shards can be at a URL");
    }
    sandbox
        .run("encode file -o s3:/vault/x", 2)
        .says("starts with s3://");
    #[cfg(not(feature = "remote"))]
    sandbox
        .run("encode file -o s3://vault/x", 2)
        .says("without the feature `remote`");
    assert_eq!(std::fs::read_dir(sandbox.path("")).unwrap().count(), before);
}
