//! Damaged sets: what verify says, what decode gives and what repair writes.

use serde_json::json;

use crate::sandbox::{BLOCK, PAYLOAD, Sandbox, shard};
use crate::specification::seal;

#[test]
fn an_intact_set_has_its_full_margin_and_repair_leaves_it_alone() {
    let sandbox = Sandbox::with_set();
    sandbox
        .run("verify set", 0)
        .says("intact")
        .says("2 more shards can be lost");
    let modified = || {
        sandbox
            .path(shard(0))
            .metadata()
            .unwrap()
            .modified()
            .unwrap()
    };
    let before = modified();
    sandbox.run("repair set", 0).says("intact");
    assert_eq!(modified(), before);
    assert_eq!(sandbox.assert_decodes("set").stderr, "");
}

#[test]
fn a_set_with_damage_in_every_file_is_restored_and_repaired() {
    let sandbox = Sandbox::with_set();
    let before = sandbox.files("set");
    sandbox.edit(shard(0), |bytes| bytes[..BLOCK + 1].fill(0xff));
    sandbox.edit(shard(1), |bytes| bytes[..4096].fill(0));
    sandbox.edit(shard(2), |bytes| bytes[2 * BLOCK - 1] ^= 1);
    sandbox.edit(shard(3), |bytes| {
        _ = bytes.drain(2 * BLOCK + 512..2 * BLOCK + 1024)
    });
    sandbox.edit(shard(4), |bytes| bytes.truncate(3 * BLOCK + 9));
    sandbox.edit(shard(5), |bytes| bytes.push(0));

    let report = sandbox.run("verify set --json", 1).json();
    let shards = report["shards"].as_array().unwrap();
    let good_blocks: Vec<_> = shards.iter().map(|shard| &shard["good_blocks"]).collect();
    assert_eq!(good_blocks, [4, 5, 5, 5, 3, 6]);
    assert_eq!(report["damaged"], json!([0, 1, 2, 3, 4, 5]));
    assert_eq!(
        (&report["status"], &report["margin"]),
        (&json!("repairable"), &json!(0))
    );
    sandbox
        .run("verify set", 1)
        .says("set/file.000.lch: shard 0, 2 of 6 blocks lost, at bytes 0-131071\n")
        .says("set/file.004.lch: shard 4, 3 of 6 blocks lost")
        .says("set/file.005.lch: shard 5, has extra bytes");

    assert!(sandbox.assert_decodes("set").stderr.contains("damaged"));
    sandbox.run("repair set", 0);
    assert!(sandbox.files("set") == before);
}

#[test]
fn a_report_says_where_in_each_file_the_damage_is() {
    let sandbox = Sandbox::with_file(11 * 448 + 10);
    sandbox.run("encode file -k 1 -m 2 --block-size 512 -o set --no-sync", 0);
    for block in [0, 1, 3, 5, 7, 9] {
        sandbox.edit(shard(0), |bytes| bytes[block * 512 + 70] ^= 1);
    }
    sandbox.edit(shard(1), |bytes| bytes.truncate(10 * 512 + 1));
    sandbox
        .run("verify set", 1)
        .says("at bytes 0-1023, 1536-2047, 2560-3071, 3584-4095 and 1 more place\n")
        .says("shard 1, 2 of 12 blocks lost, at bytes 5120-5705\n");
    let report = sandbox.run("verify set --json", 1).json();
    let ranges = |index: usize| &report["shards"][index]["lost_ranges"];
    assert_eq!(ranges(0)[4], json!({ "offset": 4608, "length": 512 }));
    assert_eq!(ranges(1), &json!([{ "offset": 5120, "length": 586 }]));
    assert_eq!(ranges(2), &json!([]));
}

#[test]
fn files_whose_starts_are_all_overwritten_still_give_their_other_blocks() {
    let sandbox = Sandbox::with_set();
    for index in 0..6 {
        sandbox.edit(shard(index), |bytes| bytes[..1000].fill(b'x'));
    }
    let report = sandbox.run("verify set --json", 3).json();
    assert_eq!(
        (&report["stripes"], &report["lost_stripes"]),
        (&json!(6), &json!(1))
    );
    assert_eq!(report["length"], sandbox.content.len());
}

#[test]
fn bytes_inserted_at_the_start_of_every_file_cost_nothing() {
    let sandbox = Sandbox::with_set();
    let before = sandbox.files("set");
    for index in 0..6 {
        sandbox.edit(shard(index), |bytes| bytes.insert(0, b'\n'));
    }
    sandbox.run("verify set", 1).says("2 more shards");
    sandbox.run("repair set", 0);
    assert!(sandbox.files("set") == before);
}

#[test]
fn a_file_wiped_but_for_one_block_in_the_middle_still_gives_it() {
    let sandbox = Sandbox::with_file(100 * PAYLOAD);
    sandbox.run("encode file -k 1 -m 1 -o set --no-sync", 0);
    sandbox.edit(shard(0), |bytes| bytes[40 * BLOCK] ^= 1);
    sandbox.edit(shard(1), |bytes| {
        bytes[..40 * BLOCK].fill(0);
        bytes[41 * BLOCK..].fill(0);
    });
    sandbox.assert_decodes("set");
}

#[test]
fn repair_restores_files_that_are_gone_emptied_or_wiped() {
    let wipes: [fn(&mut Vec<u8>); 2] = [Vec::clear, |bytes| bytes.fill(0)];
    for wipe in wipes {
        let sandbox = Sandbox::with_set();
        let before = sandbox.files("set");
        sandbox.remove(shard(1));
        sandbox.edit(shard(5), wipe);
        sandbox.run("verify set", 1).says("missing    shards 1, 5");
        sandbox
            .run("repair set", 0)
            .says("wrote      set/file.005.lch");
        assert!(sandbox.files("set") == before);
    }
}

#[test]
fn one_block_too_many_lost_fails_with_3_and_changes_nothing() {
    let sandbox = Sandbox::with_set();
    sandbox.remove(shard(0));
    sandbox.edit(shard(2), |bytes| bytes[3 * BLOCK + 100] ^= 1);
    sandbox.edit(shard(5), |bytes| bytes[3 * BLOCK + 200] ^= 1);
    sandbox.write("old", "precious");
    let before = (sandbox.files("."), sandbox.files("set"));

    sandbox.run("verify set", 3).says("1 of 6 stripes lost");
    sandbox.run("repair set", 3).says("unrecoverable");
    sandbox
        .run("decode set -o out", 3)
        .says("stripe 3 needs 4 good blocks, but has only 3");
    sandbox.run("decode set -o old --force", 3);
    assert!((sandbox.files("."), sandbox.files("set")) == before);

    let start = sandbox.run("decode set -o -", 3).stdout;
    assert!(start == sandbox.content[..3 * 4 * PAYLOAD]);
}

#[test]
fn wrong_bytes_under_a_good_checksum_are_never_a_success() {
    let sandbox = Sandbox::with_set();
    sandbox.remove(shard(0));
    sandbox.remove(shard(5));
    sandbox.edit(shard(4), |bytes| {
        bytes[BLOCK + 100] ^= 1;
        seal(&mut bytes[BLOCK..2 * BLOCK]);
    });
    for words in ["decode set -o out", "verify set", "repair set"] {
        sandbox.run(words, 3).says("not the content's hash");
    }
    assert!(!sandbox.path("out").exists());
    assert_eq!(sandbox.files("set").len(), 4);
}

#[test]
fn wrong_parity_under_a_good_checksum_is_damage_that_repair_mends() {
    let sandbox = Sandbox::with_set();
    let before = sandbox.files("set");
    sandbox.edit(shard(4), |bytes| {
        bytes[BLOCK + 100] ^= 1;
        seal(&mut bytes[BLOCK..2 * BLOCK]);
    });
    sandbox.run("verify set", 1).says("shard 4, 1 of 6 blocks");
    sandbox.run("repair set", 0);
    assert!(sandbox.files("set") == before);
}

#[test]
fn wrong_data_or_padding_under_a_good_checksum_is_damage_that_repair_mends() {
    let sandbox = Sandbox::with_set();
    let before = sandbox.files("set");
    sandbox.edit(shard(1), |bytes| {
        bytes[BLOCK + 100] ^= 1;
        seal(&mut bytes[BLOCK..2 * BLOCK]);
    });
    sandbox.edit(shard(3), |bytes| {
        *bytes.last_mut().unwrap() ^= 1;
        seal(&mut bytes[5 * BLOCK..]);
    });
    let report = sandbox.run("verify set --json", 1).json();
    assert_eq!(report["damaged"], json!([1, 3]));
    sandbox.assert_decodes("set");
    sandbox.run("repair set", 0);
    assert!(sandbox.files("set") == before);
}

#[test]
fn a_header_with_absurd_sizes_is_refused() {
    let sandbox = Sandbox::with_file(100);
    sandbox.run("encode file -o set", 0);
    let forgeries: [(usize, &[u8], &str); 4] = [
        (32, &[0xff; 4], "the limit is 65536"),
        (32, &[0, 0x80, 4, 0, 0, 0, 20], "limit of 32 MiB"),
        (38, &[30], "1073741824 bytes is not allowed"),
        (40, &[0xff; 8], "limit of 2^60"),
    ];
    for (index, (offset, forged, cause)) in forgeries.into_iter().enumerate() {
        sandbox.edit(shard(index), |bytes| {
            bytes[offset..][..forged.len()].copy_from_slice(forged);
            seal(bytes);
        });
        sandbox
            .run(&format!("info {}", shard(index)), 4)
            .says(cause);
    }
    sandbox.assert_decodes("set");
}
