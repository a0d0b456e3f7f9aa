//! Files are told apart by what they hold, not by their names.

use std::fs;

use serde_json::json;

use crate::sandbox::{BLOCK, Sandbox, random_bytes, shard};

fn set_id(sandbox: &Sandbox, shard: &str) -> String {
    let info = sandbox.run(&format!("info --json {shard}"), 0).json();
    info["set"].as_str().unwrap().to_owned()
}

#[test]
fn strays_duplicates_renames_and_other_runs_are_named_and_left_alone() {
    let sandbox = Sandbox::with_set();
    sandbox.run("encode file -k 4 -m 2 -o again", 0);
    sandbox.write("set/empty", "");
    sandbox.write("set/photo.jpg", random_bytes(100_000));
    sandbox.write("set/copy", sandbox.read(shard(2)));
    sandbox.rename(shard(3), "set/moved");
    sandbox.rename("again/file.001.lch", "set/older");
    fs::create_dir(sandbox.path("set/folder")).unwrap();
    let before = sandbox.files("set");

    sandbox
        .run("verify set", 0)
        .says("ignored    set/empty: empty file")
        .says("ignored    set/photo.jpg: not a shard")
        .says("ignored    set/folder: not a regular file")
        .says("ignored    set/older: shard 1 of another set")
        .says("duplicate  set/copy: shard 2")
        .says("renamed    set/moved: shard 3");
    let report = sandbox.run("verify set --json", 0).json();
    let ignored = report["ignored"].as_array().unwrap();
    let reasons: Vec<_> = ignored.iter().map(|file| &file["reason"]).collect();
    assert_eq!(reasons, ["empty", "not-a-file", "not-a-shard", "other-set"]);

    assert!(sandbox.assert_decodes("set").stderr.contains("photo.jpg"));
    sandbox.run("repair set", 0);
    assert!(sandbox.files("set") == before);
}

#[test]
fn copies_and_repeated_paths_do_not_count_as_more_shards() {
    let sandbox = Sandbox::with_set();
    let report = sandbox
        .run(&format!("verify --json set ./set {}", shard(0)), 0)
        .json();
    assert_eq!(report["shards"].as_array().unwrap().len(), 6);

    for index in 3..6 {
        sandbox.write(shard(index), sandbox.read(shard(0)));
    }
    assert_eq!(
        sandbox.run("verify set --json", 3).json()["missing"],
        json!([3, 4, 5])
    );
}

#[test]
fn two_complete_sets_make_it_ask_which() {
    let sandbox = Sandbox::with_set();
    sandbox.write("other", "other content");
    sandbox.run("encode other -o set", 0);
    let ids = [shard(0), "set/other.000.lch".into()].map(|shard| set_id(&sandbox, &shard));

    for words in [
        "decode set -o out",
        "verify set",
        "repair set",
        "verify set --set xyz",
    ] {
        sandbox
            .run(words, 2)
            .says("--set")
            .says(&ids[0])
            .says(&ids[1]);
    }
    assert!(!sandbox.path("out").exists());
    sandbox.assert_decodes(&format!("set --set {}", &ids[0][..8]));
    let ran = sandbox.run(&format!("decode set -o - --set {}", ids[1]), 0);
    assert_eq!(ran.stdout, b"other content");
}

#[test]
fn a_ruined_set_is_not_passed_over_for_another_unless_it_is_a_leftover() {
    let sandbox = Sandbox::with_set();
    sandbox.run("encode file -k 2 -m 8 -o cut", 0);
    let name = |index| format!("cut/file.{index:03}.lch");
    for index in 0..10 {
        sandbox.edit(name(index), |bytes| bytes.truncate(2 * BLOCK));
    }
    sandbox.run("decode cut set -o out", 2).says("--set");
    sandbox.run("verify cut set", 2);

    for index in 0..10 {
        sandbox.rename(name(index), format!("cut/.lch-{index}.tmp"));
    }
    sandbox.assert_decodes("cut set");
}

#[test]
fn repair_keeps_a_file_that_holds_a_shard_among_other_bytes() {
    for prefix in [&b""[..], b"an archive's header"] {
        let sandbox = Sandbox::with_set();
        let shards = [0, 1].map(|index| sandbox.read(shard(index)));
        sandbox.write("set/archive", [prefix, &shards[0], &shards[1]].concat());
        let before = sandbox.files("set");
        sandbox
            .run("repair set", 0)
            .says("container  set/archive: shard 0");
        assert!(sandbox.files("set") == before);

        (0..3).for_each(|index| sandbox.remove(shard(index)));
        sandbox.run("verify set", 1).says("missing    shards 0-2");
        sandbox.run("repair set", 0);
        assert!(sandbox.files("set") == before);
    }
}

#[test]
fn a_file_without_a_shards_name_lends_its_blocks_but_is_never_damage_or_written() {
    for name in ["set/offsite.bin", "set/offsite.lch"] {
        let sandbox = Sandbox::with_set();
        sandbox.write(
            name,
            [b"a note", &sandbox.read(shard(0))[..200_000]].concat(),
        );
        let before = sandbox.files("set");
        sandbox
            .run("verify set", 0)
            .says(&format!("fragment   {name}: shard 0"));
        sandbox.run("repair set", 0);
        assert!(sandbox.files("set") == before);

        sandbox.remove(shard(0));
        (1..3).for_each(|index| sandbox.edit(shard(index), |bytes| bytes[BLOCK] ^= 1));
        sandbox.run("verify set", 1).says("missing    shard 0");
        sandbox.run("repair set", 0);
        assert!(sandbox.files("set") == before);
    }
}

#[test]
fn the_remains_of_another_file_are_a_lost_set() {
    for wiped in [false, true] {
        let sandbox = Sandbox::with_set();
        sandbox.write("other", "other content");
        sandbox.run("encode other -o set", 0);
        for index in 0..14 {
            let name = format!("set/other.{index:03}.lch");
            match index {
                0..5 => sandbox.remove(name),
                _ if wiped => sandbox.edit(name, |bytes| bytes.fill(0)),
                _ => {}
            }
        }
        let report = sandbox.run("verify set --json", 3).json();
        assert_eq!(report["status"], "unrecoverable");
        assert_eq!(
            report["lost_sets"],
            json!([{ "name": "other", "files": 9 }])
        );
        sandbox.run("verify set -q", 3).says("other is lost");
        let refused = sandbox.run("decode set -q -f -o other", 3);
        refused.says("chose file").says("other is lost");
        assert_eq!(sandbox.read("other"), b"other content");
        sandbox.assert_decodes(&format!("set {}", refused.advised_set()));

        sandbox.remove(shard(0));
        sandbox.run("repair set", 3).says("other is lost");
        let chosen = format!("verify set -q --set {}", set_id(&sandbox, &shard(0)));
        assert_eq!(sandbox.run(&chosen, 0).text(), "");
    }
}

#[test]
fn the_remains_of_an_earlier_version_are_no_loss() {
    let sandbox = Sandbox::with_set();
    let old = sandbox.read(shard(5));
    sandbox.run("encode file -k 3 -m 1 -o set --force", 0);
    sandbox.write(shard(5), old);
    sandbox.run("verify set", 0).says("shard 5 of another set");
}

#[test]
fn repair_never_overwrites_another_shard_that_has_the_name() {
    let sandbox = Sandbox::with_set();
    sandbox.rename(shard(1), "earlier");
    sandbox.run("encode file -k 4 -m 2 -o set -f", 0);
    let lost = [sandbox.read(shard(1)), sandbox.read(shard(4))];
    sandbox.rename("earlier", shard(1));
    sandbox.rename(shard(0), shard(4));
    let mut expected = sandbox.files("set");
    expected.extend(
        ["file-1.001.lch".into(), "file-1.004.lch".into()]
            .into_iter()
            .zip(lost),
    );

    sandbox.run("repair set", 0);
    assert!(sandbox.files("set") == expected);
    sandbox.run("verify set", 0);
}

#[test]
fn a_shard_of_a_later_format_version_is_named_and_kept() {
    let sandbox = Sandbox::with_file(100);
    sandbox.run("encode file -o set", 0);
    sandbox.edit(shard(0), |bytes| bytes[7] = 2);
    let before = sandbox.read(shard(0));
    sandbox.run("repair set", 0).says("format version 2");
    assert_eq!(sandbox.read(shard(0)), before);
}

#[test]
fn no_shards_is_unrecoverable_but_no_such_path_is_another_failure() {
    let sandbox = Sandbox::with_file(100);
    sandbox
        .run("decode . -o out", 3)
        .says("found no shards")
        .says("file: not a shard");
    assert_eq!(
        sandbox.run("verify . --json", 3).json()["status"],
        "unrecoverable"
    );
    sandbox.run("verify typo", 4).says("typo: cannot be read");
}

#[test]
fn a_set_in_a_subfolder_gets_a_hint() {
    let sandbox = Sandbox::with_set();
    sandbox
        .run("verify .", 3)
        .says("subfolders are not searched");
}

#[test]
fn a_named_file_that_is_no_shard_does_not_make_its_folder_a_location() {
    let sandbox = Sandbox::with_set();
    assert_eq!(sandbox.run("verify -q set file", 0).text(), "");
    let whole = sandbox.files("set");
    sandbox.remove(shard(0));
    sandbox.run("repair file set --no-sync", 0);
    assert!(sandbox.files("set") == whole);
}
