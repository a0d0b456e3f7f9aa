//! New files are no more readable than their source. `owners` has the cases that take several users.

use crate::sandbox::{Sandbox, shard};

#[test]
fn a_private_file_stays_private_and_repair_keeps_permissions() {
    let sandbox = Sandbox::with_file(200_000);
    sandbox.chmod("file", 0o600);
    sandbox.run("encode file -k 2 -o set", 0);
    sandbox.remove(shard(1));
    sandbox.edit(shard(2), |bytes| bytes[0] = 0);
    sandbox.chmod(&shard(2), 0o440);
    sandbox.run("repair set", 0);
    sandbox.run("decode set -o out", 0);
    let modes = [&shard(0), &shard(1), &shard(2), "out"].map(|name| sandbox.mode(name));
    assert_eq!(modes, [0o600, 0o600, 0o440, 0o600]);
}

#[test]
fn shards_stay_within_both_their_source_and_the_umask() {
    let sandbox = Sandbox::with_file(100);
    for (source, umask, expected) in [
        (0o755, "022", 0o644),
        (0o644, "077", 0o600),
        (0o660, "022", 0o640),
        (0o640, "077", 0o600),
        (0o400, "000", 0o600),
    ] {
        _ = std::fs::remove_dir_all(sandbox.path("set"));
        sandbox.chmod("file", source);
        sandbox.run_after(&format!("umask {umask}"), "encode file -o set --no-sync", 0);
        assert_eq!(
            sandbox.mode(&shard(0)),
            expected,
            "{source:o} under {umask}"
        );
    }
}

#[test]
fn a_private_input_of_any_kind_gives_private_shards() {
    let sandbox = Sandbox::with_file(100);
    sandbox.chmod("file", 0o600);
    sandbox.run_after("umask 022", "encode - -o redirected <file", 0);
    assert_eq!(sandbox.mode("redirected/stdin.000.lch"), 0o600);

    let feed = "umask 022; mkfifo -m 600 fifo; { cat file >fifo & }";
    sandbox.run_after(feed, "encode fifo -o named", 0);
    assert_eq!(sandbox.mode("named/fifo.000.lch"), 0o600);
}

#[test]
#[cfg(target_os = "linux")]
fn a_pipe_without_a_name_leaves_the_mode_to_the_umask() {
    let sandbox = Sandbox::with_file(100);
    sandbox.run_after(
        "umask 027; cat file | \"$0\" encode - -o set",
        "verify set",
        0,
    );
    assert_eq!(sandbox.mode("set/stdin.000.lch"), 0o640);
}

#[test]
fn one_open_file_does_not_open_up_what_is_made_from_the_set() {
    let sandbox = Sandbox::with_set();
    (1..6).for_each(|index| sandbox.chmod(&shard(index), 0o640));
    sandbox.chmod(&shard(0), 0o666);
    sandbox.remove(shard(3));
    sandbox.run_after("umask 077", "repair set", 0);
    sandbox.run_after("umask 000", "decode set -o out", 0);
    assert_eq!([sandbox.mode(&shard(3)), sandbox.mode("out")], [0o640; 2]);
}

#[test]
fn a_file_that_decode_replaces_keeps_only_the_access_that_the_shards_allow() {
    let sandbox = Sandbox::with_set();
    for (shards, old, expected) in [
        (0o600, 0o4755, 0o700),
        (0o640, 0o664, 0o660),
        (0o644, 0o755, 0o755),
        (0o644, 0o600, 0o600),
    ] {
        (0..6).for_each(|index| sandbox.chmod(&shard(index), shards));
        sandbox.write("out", "old");
        sandbox.chmod("out", old);
        sandbox.run("decode set -o out -f --no-sync", 0);
        assert_eq!(sandbox.mode("out"), expected);
    }
}

#[test]
fn new_shards_are_no_more_readable_than_any_that_they_replace() {
    for (source, old, expected) in [
        (0o644, 0o600, 0o600),
        (0o644, 0o640, 0o640),
        (0o640, 0o600, 0o600),
        (0o640, 0o644, 0o640),
        (0o644, 0o666, 0o644),
    ] {
        let sandbox = Sandbox::with_file(100);
        sandbox.chmod("file", source);
        let encode = "encode file -k 2 -o set -f --no-sync";
        sandbox.run_after("umask 000", encode, 0);
        sandbox.chmod(&shard(5), old);
        sandbox.run_after("umask 000", &format!("{encode} -m 1"), 0);
        assert_eq!(sandbox.mode(&shard(0)), expected, "{source:o} over {old:o}");
    }
}
