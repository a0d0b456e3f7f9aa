//! Remains under the chosen set's own name, or a variant of it.

use crate::sandbox::{Sandbox, shard};

#[test]
fn an_old_version_that_outlives_the_new_one_is_not_passed_off_as_it() {
    let sandbox = Sandbox::with_file(1000);
    sandbox.run("encode file -k 2 -m 6 -o set --no-sync", 0);
    sandbox.write("file", "new");
    sandbox.run("encode file -k 3 -m 1 -o set -f --no-sync", 0);
    (0..2).for_each(|index| sandbox.remove(shard(index)));

    let before = sandbox.files("set");
    let warning = sandbox.assert_decodes("set -q").stderr;
    assert!(warning.contains("another file is lost"), "{warning}");
    sandbox.run("repair set", 3).says("give --set");
    sandbox.run("verify set -q", 3);
    assert!(sandbox.files("set") == before);
}

#[test]
fn a_namesake_in_another_folder_is_missed_but_a_disk_from_a_backup_is_not() {
    let sandbox = Sandbox::with_set();
    sandbox.run("encode file -k 4 -m 2 -o other --no-sync", 0);
    (0..4).for_each(|index| sandbox.remove(format!("other/file.{index:03}.lch")));
    sandbox
        .run("verify set other", 3)
        .says("another file is lost");

    (4..6).for_each(|index| sandbox.remove(shard(index)));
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
    sandbox.run("encode file -k 5 -m 1 -o set --no-sync", 0);
    sandbox.run("encode file -k 5 -m 1 -o old --no-sync", 0);
    for index in 2..6 {
        sandbox.rename(shard(index), format!("set/file-1.{index:03}.lch"));
        sandbox.rename(format!("old/file.{index:03}.lch"), shard(index));
    }
    sandbox.run("verify set", 0);
}
