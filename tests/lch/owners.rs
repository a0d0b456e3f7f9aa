//! Several users and groups. Run these as root, with `-- --ignored owners`.

use std::fs;
use std::os::unix::fs::{MetadataExt, chown};

use crate::sandbox::{LCH, Ran, Sandbox, shard};

/// Each user has a group of the same number.
const OWNER: u32 = 60001;
const COLLEAGUE: u32 = 60002;
const TEAM: u32 = 60010;

/// With `file` as the owner's and the team's, and a copy of the command that all can reach.
fn shared(mode: u32) -> Sandbox {
    let sandbox = Sandbox::with_file(200_000);
    Ran::expect(sandbox.command("install", "").args([LCH, "lch"]), 0);
    for folder in ["set", "other"] {
        fs::create_dir(sandbox.path(folder)).unwrap();
        sandbox.chmod(folder, 0o777);
    }
    sandbox.chmod(".", 0o777);
    chown(sandbox.path("file"), Some(OWNER), Some(TEAM)).unwrap();
    sandbox.chmod("file", mode);
    sandbox
}

#[track_caller]
fn run_as(sandbox: &Sandbox, user: u32, in_team: bool, words: &str, code: i32) -> Ran {
    let groups = if in_team { TEAM } else { user };
    let who = format!("--reuid {user} --regid {user} --groups {groups} sh -c");
    let script = format!("umask 022; exec ./lch {words}");
    Ran::expect(sandbox.command("setpriv", &who).arg(script), code)
}

fn access(sandbox: &Sandbox, name: &str) -> (u32, u32, u32) {
    let metadata = sandbox.path(name).metadata().unwrap();
    (metadata.uid(), metadata.gid(), sandbox.mode(name))
}

#[test]
#[ignore = "needs root"]
fn group_access_goes_to_the_sources_group_or_to_none() {
    let sandbox = shared(0o640);
    run_as(&sandbox, OWNER, true, "encode file -o set", 0);
    assert_eq!(access(&sandbox, &shard(0)), (OWNER, TEAM, 0o640));
    run_as(&sandbox, COLLEAGUE, true, "decode set -o out", 0);
    assert_eq!(access(&sandbox, "out"), (COLLEAGUE, TEAM, 0o640));

    for mode in [0o640, 0o604] {
        sandbox.chmod("file", mode);
        run_as(&sandbox, OWNER, false, "encode file -o set -f", 0);
        assert_eq!(access(&sandbox, &shard(0)), (OWNER, OWNER, 0o600));
    }
}

#[test]
#[ignore = "needs root"]
fn what_root_recreates_stays_its_owners() {
    let sandbox = shared(0o600);
    run_as(&sandbox, OWNER, true, "encode file -o set", 0);
    sandbox.remove(shard(0));
    sandbox.edit(shard(1), |bytes| bytes[0] = 0);
    sandbox.edit(shard(2), Vec::clear);
    sandbox.run("repair set", 0);
    run_as(&sandbox, OWNER, false, "verify set", 0);
    sandbox.run("encode file -o set -f", 0);
    run_as(&sandbox, OWNER, false, "verify set", 0);
}

#[test]
#[ignore = "needs root"]
fn a_repair_by_a_colleague_keeps_the_group() {
    let sandbox = shared(0o640);
    run_as(&sandbox, OWNER, true, "encode file -o set", 0);
    sandbox.remove(shard(0));
    sandbox.edit(shard(1), |bytes| bytes[0] = 0);
    run_as(&sandbox, COLLEAGUE, true, "repair set", 0);
    for index in [0, 1] {
        assert_eq!(access(&sandbox, &shard(index)), (COLLEAGUE, TEAM, 0o640));
    }
}

#[test]
#[ignore = "needs root"]
fn a_private_device_gives_private_shards() {
    let sandbox = shared(0o600);
    Ran::expect(&mut sandbox.command("mknod", "-m 600 null c 1 3"), 0);
    sandbox.run_after("umask 022", "encode null -o set", 0);
    assert_eq!(sandbox.mode("set/null.000.lch"), 0o600);
}

#[test]
#[ignore = "needs root"]
fn access_control_lists_let_in_only_those_who_can_read_the_source() {
    let sandbox = shared(0o600);
    let setfacl = |words: String| Ran::expect(&mut sandbox.command("setfacl", &words), 0);
    setfacl(format!("-m u:{}:r file", COLLEAGUE + 1));
    run_as(&sandbox, OWNER, true, "encode file -o set", 0);
    run_as(&sandbox, COLLEAGUE, true, "verify set", 4);
    run_as(&sandbox, COLLEAGUE + 1, false, "verify set", 0);

    setfacl("-b file".into());
    sandbox.chmod("file", 0o640);
    setfacl(format!("-d -m u:{COLLEAGUE}:r other"));
    run_as(&sandbox, OWNER, true, "encode file -o other", 0);
    run_as(&sandbox, COLLEAGUE, false, "verify other", 4);
}

#[test]
#[ignore = "needs root"]
fn a_read_only_folder_does_not_stop_the_repair_of_the_others() {
    let sandbox = shared(0o644);
    run_as(&sandbox, OWNER, true, "encode file -o set -o other", 0);
    let whole = sandbox.files("other");
    sandbox.remove(shard(0));
    sandbox.edit(shard(2), |bytes| bytes[0] = 0);
    sandbox.remove("other/file.001.lch");
    sandbox.edit("other/file.003.lch", |bytes| bytes[0] = 0);
    sandbox.chmod("set", 0o555);
    let before = sandbox.files("set");

    run_as(&sandbox, OWNER, true, "repair set other", 4)
        .says("cannot write set/file.000.lch: Permission denied")
        .says("cannot write set/file.002.lch: Permission denied")
        .says("wrote      other/file.001.lch");
    assert!(sandbox.files("other") == whole && sandbox.files("set") == before);
}

#[test]
#[ignore = "needs root"]
fn shards_that_this_user_may_not_read_are_not_called_lost() {
    let sandbox = shared(0o644);
    run_as(&sandbox, OWNER, true, "encode file -m 4 -o set -o other", 0);
    let denied = || {
        for words in ["verify", "repair", "decode -o -"] {
            run_as(&sandbox, COLLEAGUE, false, &format!("{words} set other"), 4)
                .says("Permission denied");
        }
    };
    sandbox.chmod("other", 0o700);
    denied();
    sandbox.chmod("other", 0o777);
    (0..5).for_each(|turn| sandbox.chmod(&shard(2 * turn), 0o600));
    denied();
}

#[test]
#[ignore = "needs root"]
fn another_users_private_set_in_the_folder_is_neither_passed_over_nor_called_lost() {
    let sandbox = shared(0o600);
    run_as(&sandbox, OWNER, true, "encode file -o set", 0);
    run_as(&sandbox, COLLEAGUE, false, "encode /dev/null -o set", 0);
    for words in ["decode set -o -", "verify set", "repair set"] {
        run_as(&sandbox, COLLEAGUE, false, words, 4)
            .says("Permission denied")
            .says("file may be lost");
    }
}

#[test]
#[ignore = "needs root"]
fn whoever_may_read_both_the_source_and_the_old_shards_may_read_the_new() {
    let sandbox = shared(0o644);
    let encode = "encode file -k 1 -m 0 -f -o set";
    run_as(&sandbox, OWNER, true, encode, 0);
    chown(sandbox.path(shard(0)), None, Some(TEAM)).unwrap();
    sandbox.chmod(&shard(0), 0o640);
    chown(sandbox.path("file"), None, Some(OWNER)).unwrap();
    run_as(&sandbox, OWNER, true, encode, 0);
    assert_eq!(access(&sandbox, &shard(0)), (OWNER, TEAM, 0o640));

    // The umask makes the shards' lists differ from the source's.
    sandbox.chmod("file", 0o600);
    let entry = format!("-m u:{COLLEAGUE}:rw file");
    Ran::expect(&mut sandbox.command("setfacl", &entry), 0);
    for _ in 0..2 {
        run_as(&sandbox, OWNER, true, "encode file -f -o other", 0);
        run_as(&sandbox, COLLEAGUE, false, "verify other", 0);
    }
}

#[test]
#[ignore = "needs root"]
fn force_spares_an_old_shard_that_it_cannot_read() {
    let sandbox = shared(0o644);
    run_as(&sandbox, OWNER, true, "encode file -k 2 -m 2 -o set", 0);
    sandbox.chmod(&shard(3), 0o600);
    run_as(
        &sandbox,
        COLLEAGUE,
        true,
        "encode file -k 1 -m 1 -f -o set",
        0,
    );
    assert!(!sandbox.path(shard(2)).exists() && sandbox.path(shard(3)).exists());
}
