//! `decode --salvage` and `repair --salvage`.

use crate::sandbox::{BLOCK, PAYLOAD, Sandbox, shard};
use crate::specification::seal;

#[test]
fn all_but_the_lost_blocks_come_back_at_their_offsets() {
    let sandbox = Sandbox::with_set();
    for index in [0, 1, 3] {
        sandbox.edit(shard(index), |bytes| bytes[100] ^= 1);
    }
    sandbox.edit(shard(2), |bytes| bytes[2 * BLOCK + 100] ^= 1);
    let mut expected = sandbox.content.clone();
    expected[..2 * PAYLOAD].fill(0);
    expected[3 * PAYLOAD..4 * PAYLOAD].fill(0);

    let (kept, len) = (expected.len() - 3 * PAYLOAD, expected.len());
    let ran = sandbox.run("decode set --salvage -q -o out", 3);
    assert_eq!(
        ran.stderr,
        format!(
            "gap        bytes 0-130943\ngap        bytes 196416-261887\n\
             lch: salvaged {kept} of {len} bytes; the gaps are zeros\n"
        )
    );
    assert!(sandbox.read("out") == expected);
    assert!(sandbox.run("decode set --salvage -o -", 3).stdout == expected);
    sandbox
        .run("decode set --salvage -o out", 4)
        .says("--force");
}

#[test]
fn a_lost_end_is_a_gap_of_unknown_length() {
    let sandbox = Sandbox::with_set();
    for index in 0..6 {
        sandbox.edit(shard(index), |bytes| bytes.truncate(2 * BLOCK));
    }
    sandbox
        .run("decode set --salvage -o out", 3)
        .says("bytes 523776 to the end");
    assert!(sandbox.read("out") == sandbox.content[..8 * PAYLOAD]);
}

#[test]
fn without_a_gap_it_is_a_success() {
    let sandbox = Sandbox::with_set();
    sandbox.remove(shard(0));
    sandbox.assert_decodes("set --salvage");
}

#[test]
fn fewer_than_k_files_still_give_their_own_data() {
    let sandbox = Sandbox::with_set();
    let salvaged = sandbox
        .run(&format!("decode {} --salvage -o -", shard(1)), 3)
        .stdout;
    assert_eq!(salvaged.len(), sandbox.content.len());
    assert!(salvaged[PAYLOAD..2 * PAYLOAD] == sandbox.content[PAYLOAD..2 * PAYLOAD]);
}

#[test]
fn repair_mends_the_other_stripes_and_keeps_what_is_left_of_a_lost_one() {
    let sandbox = Sandbox::with_set();
    let whole = sandbox.files("set");
    let spoil =
        |index, stripe: usize| sandbox.edit(shard(index), |it| it[stripe * BLOCK + 99] ^= 1);
    let zero = |bytes: &mut Vec<u8>| bytes[BLOCK..2 * BLOCK].fill(0);
    // Shard 0 has nothing to gain, so even its bad block stays.
    spoil(0, 1);
    spoil(1, 1);
    let mut expected = sandbox.files("set");
    for name in ["file.001.lch", "file.005.lch"] {
        expected.entry(name.into()).and_modify(zero);
    }
    spoil(1, 2);
    spoil(2, 4);
    sandbox.remove(shard(5));

    let before = sandbox.files("set");
    sandbox.run("repair set", 3).says("give --salvage");
    assert!(sandbox.files("set") == before);
    let ran = sandbox.run("repair set --salvage --no-sync", 3);
    ran.says("1 of 6 stripes lost");
    assert!(sandbox.files("set") == expected);
    for words in ["repair set", "repair set --salvage"] {
        let text = sandbox.run(words, 3).text();
        assert!(!text.contains("--salvage") && !text.contains("wrote"));
    }

    // One more good block, as from a backup, is all that the stripe lacks.
    sandbox.write("set/found", whole.values().next().unwrap());
    sandbox.run("repair set --salvage --no-sync", 0);
    sandbox.remove("set/found");
    assert!(sandbox.files("set") == whole);
}

#[test]
fn repair_writes_no_file_if_every_stripe_is_lost() {
    let sandbox = Sandbox::with_set();
    (0..3).for_each(|index| sandbox.remove(shard(index)));
    sandbox.run("repair set --salvage", 3);
    assert_eq!(sandbox.files("set").len(), 3);
}

#[test]
fn repair_goes_past_a_stripe_that_fails_its_hash() {
    let sandbox = Sandbox::with_set();
    let mut expected = sandbox.read(shard(5));
    expected[BLOCK..2 * BLOCK].fill(0);
    sandbox.remove(shard(0));
    sandbox.remove(shard(5));
    sandbox.edit(shard(4), |bytes| {
        bytes[BLOCK + 100] ^= 1;
        seal(&mut bytes[BLOCK..2 * BLOCK]);
    });
    sandbox.run("repair set --salvage --no-sync", 3);
    assert!(sandbox.read(shard(5)) == expected);
}
