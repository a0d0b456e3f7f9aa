//! Nothing that was there is lost: not to a slip, a kill or a full disk.

use std::os::unix::fs::symlink;

use crate::midway::encode_midway;
use crate::sandbox::{Sandbox, shard};

/// Writes past 100 KiB or less fail, as on a full disk.
const SMALL_DISK: &str = "ulimit -f 100";

#[test]
fn nothing_is_overwritten_without_force() {
    let sandbox = Sandbox::with_set();
    (0..5).for_each(|index| sandbox.remove(shard(index)));
    let before = sandbox.files("set");
    sandbox
        .run("encode file -o set", 4)
        .says("file.005.lch: it exists; use --force");
    assert!(sandbox.files("set") == before);
    sandbox.run("encode file -o set --force", 0);
    assert_eq!(sandbox.files("set").len(), 14);

    sandbox.write("out", "precious");
    sandbox.run("decode set -o out", 4).says("--force");
    assert_eq!(sandbox.read("out"), b"precious");
    sandbox.run("decode set -o out --force", 0);
    assert!(sandbox.read("out") == sandbox.content);
    sandbox
        .run(&format!("decode set --force -o {}", shard(1)), 4)
        .says("one of the shards");
}

#[test]
fn a_killed_encode_leaves_the_old_set_and_no_new_names() {
    let sandbox = Sandbox::with_file(500_000);
    sandbox.rename("file", "stdin");
    sandbox.run("encode stdin -k 4 -m 2 -o set", 0);
    let before = sandbox.files("set");

    let mut child = encode_midway(&sandbox, "--force");
    child.kill().unwrap();
    child.wait().unwrap();
    let mut after = sandbox.files("set");
    after.retain(|name, _| !name.to_string_lossy().ends_with(".tmp"));
    assert!(after == before);
    sandbox.assert_decodes("set");
}

#[test]
fn a_file_that_appears_during_encode_is_not_overwritten() {
    let sandbox = Sandbox::with_file(0);
    let mut child = encode_midway(&sandbox, "");
    sandbox.write("set/stdin.003.lch", "precious");
    assert_eq!(child.wait().unwrap().code(), Some(4));
    assert_eq!(
        Vec::from_iter(sandbox.files("set").into_values()),
        [b"precious"]
    );
}

#[test]
fn a_full_disk_loses_nothing_and_leaves_nothing() {
    let sandbox = Sandbox::with_set();
    sandbox.remove(shard(0));
    sandbox.edit(shard(1), |bytes| bytes[100] ^= 1);
    sandbox.write("out", "precious");
    let before = (sandbox.files("."), sandbox.files("set"));
    for words in [
        "encode file -k 4 -o set -f",
        "repair set",
        "decode set -o out -f",
    ] {
        sandbox.run_after(SMALL_DISK, words, 4).says("cannot write");
        assert!(
            (sandbox.files("."), sandbox.files("set")) == before,
            "{words}"
        );
    }
}

#[test]
fn repair_follows_a_link_to_a_shard_but_not_one_to_another_file() {
    let sandbox = Sandbox::with_set();
    let before = sandbox.files("set");
    sandbox.rename(shard(0), "elsewhere");
    sandbox.edit("elsewhere", |bytes| bytes[0] = 0);
    symlink("../elsewhere", sandbox.path(shard(0))).unwrap();
    sandbox.remove(shard(1));
    symlink("../file", sandbox.path(shard(1))).unwrap();

    sandbox.run("repair set", 0);
    assert!(sandbox.files("set") == before);
    assert!(sandbox.path(shard(0)).is_symlink());
    assert!(sandbox.read("file") == sandbox.content);
}

#[test]
fn repair_keeps_an_archive_that_a_shards_name_links_to() {
    let sandbox = Sandbox::with_set();
    let before = sandbox.files("set");
    let archive = [sandbox.read(shard(0)), b"and more".to_vec()].concat();
    sandbox.write("archive", &archive);
    sandbox.remove(shard(0));
    symlink("../archive", sandbox.path(shard(0))).unwrap();
    sandbox.run("repair set", 0);
    assert!(sandbox.files("set") == before && sandbox.read("archive") == archive);
}
