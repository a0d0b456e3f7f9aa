//! `decode --salvage`.

use crate::sandbox::{BLOCK, PAYLOAD, Sandbox, shard};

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
