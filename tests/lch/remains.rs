//! Which files beside a set are the remains of a lost one.

use crate::sandbox::{Sandbox, shard};

#[test]
fn an_old_version_that_outlives_the_new_one_is_not_passed_off_as_it() {
    let sandbox = Sandbox::with_file(1000);
    sandbox.run("encode file -k 2 -m 6 -o set --no-sync", 0);
    sandbox.write("file", "new");
    sandbox.run("encode file -k 3 -m 1 -o new --no-sync", 0);
    (0..2).for_each(|index| sandbox.rename(format!("new/file.00{index}.lch"), shard(index)));

    let before = sandbox.files("set");
    sandbox
        .run("decode set -q -o -", 3)
        .says("another file is lost");
    sandbox.run("repair set", 3).says("give --set");
    sandbox.run("verify set -q", 3);
    assert!(sandbox.files("set") == before);
}

#[test]
fn without_times_a_namesake_in_another_folder_is_missed_but_a_disk_from_a_backup_is_not() {
    let sandbox = Sandbox::with_file(0);
    sandbox.plant("set/file", None, "this", &[0, 1, 2, 3]);
    sandbox.plant("other/file", None, "that", &[3]);
    sandbox
        .run("verify set other", 3)
        .says("another file is lost");

    sandbox.remove(shard(3));
    sandbox.run("repair set other --no-sync", 0);
}

#[test]
fn force_takes_the_variant_names_of_the_old_set_along_and_no_others() {
    let sandbox = Sandbox::with_set();
    sandbox.rename(shard(4), shard(3));
    sandbox
        .run("repair set --no-sync", 0)
        .says("file-1.003.lch");
    sandbox.run("encode file -k 4 -m 2 -o set -f --no-sync", 0);
    sandbox.run("verify set", 0);
    assert_eq!(sandbox.files("set").len(), 6);

    sandbox.write("file-1", "another file");
    sandbox.run("encode file-1 -k 1 -m 1 -o set --no-sync", 0);
    sandbox.run("encode file -k 4 -m 2 -o set -f --no-sync", 0);
    assert_eq!(sandbox.files("set").len(), 8);
}

#[test]
fn a_set_with_mostly_variant_names_never_calls_its_own_name_lost() {
    let sandbox = Sandbox::with_file(1000);
    sandbox.run("encode file -k 5 -m 1 -o old --no-sync", 0);
    sandbox.run("encode file -k 5 -m 1 -o set --no-sync", 0);
    for index in 2..6 {
        sandbox.rename(shard(index), format!("set/file-1.{index:03}.lch"));
        sandbox.rename(format!("old/file.{index:03}.lch"), shard(index));
    }
    sandbox.run("verify set", 0);
}

#[test]
fn the_sidecars_of_macos_are_no_lost_set() {
    let sandbox = Sandbox::with_set();
    for name in ["file.000", "file.001", "file.002", "gone.000"] {
        sandbox.write(format!("set/._{name}.lch"), b"\0\x05\x16\x07 attributes");
    }
    sandbox
        .run("verify set", 0)
        .says("._file.000.lch: not a shard");
    assert_eq!(sandbox.assert_decodes("set -q").stderr, "");
}

#[test]
fn a_file_whose_name_is_like_a_variant_is_still_missed() {
    let sandbox = Sandbox::with_file(10);
    sandbox.run("encode file --name file-1 -o set --no-sync", 0);
    (0..5).for_each(|index| sandbox.remove(format!("set/file-1.{index:03}.lch")));
    sandbox.run("encode file -o set --no-sync", 0);
    sandbox.run("verify set", 3).says("file-1 is lost");
}

#[test]
fn another_file_is_not_called_lost_if_only_some_of_its_shards_were_listed() {
    let sandbox = Sandbox::with_file(10);
    for name in ["f", "g"] {
        let words = format!("encode file --name {name} -k 2 -m 1 -o a -o b -o c --no-sync");
        sandbox.run(&words, 0);
    }
    sandbox.remove("b/g.001.lch");
    sandbox.run("repair a/g.000.lch b c/g.002.lch --no-sync", 0);
    sandbox.remove("a/f.000.lch");
    sandbox.remove("c/f.002.lch");
    sandbox
        .run("verify a/g.000.lch b c/g.002.lch", 3)
        .says("f is lost");
}
