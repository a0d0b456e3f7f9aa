//! Two writers of one set never leave a mixture.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::symlink;

use crate::midway::{FED, encode_midway, repair_midway, waiting};
use crate::sandbox::{BLOCK, Ran, Sandbox, random_bytes, shard};

/// With five shards damaged, each in another stripe.
pub fn damaged_set() -> Sandbox {
    let sandbox = Sandbox::with_set();
    for index in 0..5 {
        sandbox.edit(shard(index), |bytes| bytes[index * BLOCK + 100] ^= 1);
    }
    sandbox
}

#[test]
fn an_encode_waits_for_a_repair_however_the_folder_is_spelled() {
    for spelling in ["set", "./set/../set/", "link", "link -o set"] {
        let mut sandbox = damaged_set();
        symlink("set", sandbox.path("link")).unwrap();
        let repair = repair_midway(&sandbox, "set");
        sandbox.content = random_bytes(1000);
        sandbox.write("file", &sandbox.content);
        let encode = waiting(&sandbox, &format!("encode file -k 4 -m 2 -f -o {spelling}"));
        Ran::finish(repair, 0);
        Ran::finish(encode, 0);
        assert_eq!(sandbox.assert_decodes("set").stderr, "");
        assert_eq!(sandbox.files("set").len(), 6);
    }
}

#[test]
fn a_second_repair_waits_even_if_it_comes_through_links_to_the_files() {
    let sandbox = damaged_set();
    fs::create_dir(sandbox.path("links")).unwrap();
    for name in sandbox.files("set").keys() {
        symlink(
            sandbox.path("set").join(name),
            sandbox.path("links").join(name),
        )
        .unwrap();
    }
    let first = repair_midway(&sandbox, "set");
    let second = waiting(&sandbox, "repair links");
    Ran::finish(first, 0);
    Ran::finish(second, 0).says("intact");
}

#[test]
fn writers_that_list_their_folders_in_opposite_orders_both_finish() {
    let sandbox = Sandbox::with_file(1000);
    sandbox.run("encode file -o a -o b", 0);
    let held = ["a", "b"].map(|name| File::open(sandbox.path(name)).unwrap());
    held.iter().for_each(|folder| folder.lock().unwrap());
    let writers = ["repair b a", "encode file -f -o a -o b"].map(|words| waiting(&sandbox, words));
    held.iter().for_each(|folder| folder.unlock().unwrap());
    writers
        .into_iter()
        .for_each(|writer| _ = Ran::finish(writer, 0));
    sandbox.run("verify a b", 0);
}

#[test]
fn readers_pass_over_the_finished_files_of_an_encode_that_has_named_none() {
    let sandbox = damaged_set();
    let folder = File::open(sandbox.path("set")).unwrap();
    folder.lock().unwrap();
    sandbox.write("file", "tuesday");
    let mut encode = waiting(&sandbox, "encode file -k 2 -m 1 -f -o set");
    encode.kill().and_then(|()| encode.wait()).unwrap();
    folder.unlock().unwrap();

    assert_eq!(sandbox.assert_decodes("set -q").stderr, "");
    sandbox.run("verify set", 1);
    sandbox
        .run("repair set", 0)
        .says("wrote      set/file.004.lch");
}

#[test]
fn a_killed_writer_blocks_nobody_and_readers_never_wait() {
    let sandbox = damaged_set();
    let mut repair = repair_midway(&sandbox, "set");
    sandbox.assert_decodes("set");
    sandbox.run("verify set", 1);
    repair.kill().unwrap();
    repair.wait().unwrap();
    assert_eq!(sandbox.run("repair set", 0).stderr, "");
    assert_eq!(sandbox.files("set").len(), 6);
}

#[test]
fn an_encode_never_replaces_the_set_of_one_that_started_later() {
    for options in ["--force", ""] {
        let sandbox = Sandbox::with_file(1000);
        let slow = encode_midway(&sandbox, options);
        sandbox.run("encode file --name stdin -k 4 -m 2 -o set --force", 0);
        Ran::finish(slow, 4);
        assert_eq!(sandbox.assert_decodes("set").stderr, "");
    }
}

#[test]
fn an_encode_replaces_the_set_of_one_that_started_earlier_but_only_with_force() {
    for (options, code, winner) in [("--force", 0, FED), ("", 4, FED + 1)] {
        let sandbox = Sandbox::with_file(0);
        let mut earlier = encode_midway(&sandbox, "");
        let later = encode_midway(&sandbox, options);
        earlier.stdin.as_mut().unwrap().write_all(b"!").unwrap();
        Ran::finish(earlier, 0);
        Ran::finish(later, code);
        let ran = sandbox.run("decode set -o -", 0);
        assert!(ran.stdout.len() == winner && ran.stderr.is_empty());
        assert!(ran.stdout.starts_with(&random_bytes(FED)));
    }
}

#[test]
fn repair_keeps_a_file_that_was_put_in_place_of_the_one_it_read() {
    let sandbox = damaged_set();
    let repair = repair_midway(&sandbox, "set");
    sandbox.write("new", "precious");
    sandbox.rename("new", shard(2));
    let before = sandbox.files("set");
    Ran::finish(repair, 4).says("changed while in use");
    assert!(sandbox.files("set") == before);
}

#[test]
#[cfg(target_os = "linux")]
fn a_caller_that_holds_the_folders_lock_is_not_waited_for() {
    let sandbox = damaged_set();
    let mut command = sandbox.command("flock", "set");
    Ran::expect(command.args([crate::sandbox::LCH, "repair", "set"]), 0);
    sandbox.run("verify set", 0);
}
