//! Sets in several folders, and the versions that come from buckets.

use std::fs;

use crate::sandbox::{Sandbox, shard};

#[test]
fn verify_says_how_many_whole_folders_can_be_lost() {
    let sandbox = Sandbox::with_file(1000);
    sandbox.run("encode file -k 4 -m 4 -o a -o b -o c -o d --no-sync", 0);
    let ran = sandbox.run("verify a b c d", 0);
    ran.says("over 4 locations; 2 whole locations can be lost");
    sandbox.edit("a/file.000.lch", |bytes| bytes.push(0));
    sandbox.remove("b/file.001.lch");
    let report = sandbox.run("verify a b c d --json", 1).json();
    assert_eq!(report["locations"], 4);
    assert_eq!(report["location_margin"], 1);
    assert!(report["crowded"].is_null());
}

#[test]
fn of_whole_copies_of_a_set_all_but_one_can_be_lost() {
    let sandbox = Sandbox::with_set();
    for folder in ["b", "c"] {
        fs::create_dir(sandbox.path(folder)).unwrap();
        for (name, bytes) in sandbox.files("set") {
            sandbox.write(sandbox.path(folder).join(name), bytes);
        }
    }
    let report = sandbox.run("verify set b c --json", 0).json();
    assert_eq!(report["location_margin"], 2);
}

#[test]
fn a_crowded_folder_is_warned_of_until_repair_gets_enough_new_ones() {
    let sandbox = Sandbox::with_set();
    fs::create_dir(sandbox.path("b")).unwrap();
    sandbox.run("repair set b", 0).says("holds 6 shards");
    sandbox.run("verify set b", 0).says("holds 6 shards");
    assert!(sandbox.files("b").is_empty());

    fs::create_dir(sandbox.path("c")).unwrap();
    sandbox.run("repair set b c", 0);
    assert!(!sandbox.run("verify set b c", 0).text().contains("warning"));
    sandbox.assert_decodes("b c");
}

#[test]
fn a_later_version_copied_from_a_bucket_is_replaced_and_never_outranks_the_new_set() {
    let mut sandbox = Sandbox::with_set();
    for index in 0..6 {
        let copied = format!("set/file.v7~0123456789ab.{index:03}.lch");
        sandbox.rename(shard(index), copied);
    }
    sandbox.run("verify set", 0);
    sandbox.content.truncate(10);
    sandbox.write("file", &sandbox.content);
    sandbox.run("encode file -o set", 4).says("use --force");
    sandbox.run("encode file -k 2 -m 1 -o set -f --no-sync", 0);
    sandbox.assert_decodes("set");
    assert_eq!(sandbox.files("set").len(), 3);
}

#[test]
fn without_m_the_code_outlasts_any_one_location() {
    for (options, folders, parity_shards) in [
        ("", "a b", 10),
        ("", "a b c", 5),
        ("", "a b c d", 4),
        ("", "a b c d e f g", 4),
        ("", "a a b", 20),
        ("-k 2", "a b", 4),
        ("-k 11", "a b", 11),
        ("-m 12", "a b", 12),
    ] {
        let sandbox = Sandbox::with_file(1000);
        let outputs = folders.replace(' ', " -o ");
        let words = format!("encode file -q --no-sync {options} -o {outputs}");
        assert_eq!(sandbox.run(&words, 0).text(), "");
        let info = sandbox.run("info --json a/file.000.lch", 0).json();
        assert_eq!(info["parity_shards"], parity_shards, "{words}");
        fs::remove_dir_all(sandbox.path("a")).unwrap();
        sandbox.assert_decodes(folders);
    }
    let ran = Sandbox::with_file(1).run("encode file --no-sync -o a -o a", 0);
    ran.says("10+4 shards").says("one location holds 14");
}
