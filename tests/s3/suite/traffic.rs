//! What a decode downloads.

use std::fs;

use crate::proxy::Action;
use crate::rig::{MIB, Rig, random_bytes};

#[track_caller]
fn assert_frugal(rig: &Rig) {
    let (downloaded, content) = (rig.network.downloaded(), rig.content.len() as u64);
    assert!(
        downloaded <= content * 11 / 10,
        "{downloaded} for {content}"
    );
}

/// The offsets asked for in a shard, after its first header.
fn reads(rig: &Rig, index: usize) -> Vec<u64> {
    let log = rig.network.log().into_iter();
    let own = log.filter(|it| it.target.ends_with(&format!("{index:03}.lch")));
    own.filter_map(|it| it.range_start)
        .filter(|&start| start > 0)
        .collect()
}

#[test]
fn a_healthy_set_costs_little_more_than_its_content_and_no_parity() {
    for len in [200_000, 12 * MIB] {
        let rig = Rig::with_set(len);
        fs::write(rig.path("0/vault/db/other"), random_bytes(8 * MIB)).unwrap();
        rig.assert_decodes("$0 $1 $2");
        assert_frugal(&rig);
        assert!(reads(&rig, 4).is_empty() && reads(&rig, 5).is_empty());
    }
}

#[test]
fn a_bad_block_costs_one_block_of_parity() {
    let rig = Rig::with_set(12 * MIB);
    rig.flip(1, 2 * MIB + 100);
    rig.assert_decodes("$0 $1 $2")
        .says("damaged    s3://vault/db/file.001.lch");
    assert_frugal(&rig);
    assert_eq!((reads(&rig, 4), reads(&rig, 5)), (vec![2 << 20], vec![]));
}

#[test]
fn a_reader_that_seeks_asks_for_at_most_half_as_much_again_as_it_reads() {
    const BLOCK: usize = 64 << 10;
    for bad_blocks in [2, 3, 10] {
        let rig = Rig::with_set(12 * MIB);
        (0..bad_blocks).for_each(|block| rig.flip(1, (8 + block) * BLOCK + 100));
        rig.assert_decodes("$0 $1 $2");
        let log = rig.network.log().into_iter();
        let of_parity = log.filter(|it| it.target.ends_with("004.lch"));
        let last_bytes = of_parity.filter_map(|it| {
            let range = it.head.lines().find(|it| it.starts_with("range:"))?;
            range.rsplit('-').next()?.parse::<usize>().ok()
        });
        let asked = last_bytes.max().unwrap() + 1 - 8 * BLOCK;
        assert!(
            asked <= bad_blocks * BLOCK * 3 / 2,
            "{asked} for {bad_blocks}"
        );
    }
}

#[test]
fn a_cut_connection_resumes_where_it_was() {
    let rig = Rig::with_set(12 * MIB);
    rig.network.rule(|_| Action::Cut(100_000));
    rig.assert_decodes("$0 $1 $2").never_says("unreachable");
    assert_frugal(&rig);
    assert!(reads(&rig, 1).len() > 30 && reads(&rig, 4).is_empty());
}

#[test]
fn the_block_that_vouches_for_a_set_is_paid_for_once() {
    let rig = Rig::with_file(2 * MIB);
    rig.run("encode file -k 2 -m 1 --block-size 1M -o $0", 0);
    rig.network.heal();
    rig.assert_decodes("$0");
    assert_frugal(&rig);
}

#[test]
fn a_range_costs_its_own_block_beside_what_identifies_the_set() {
    let rig = Rig::with_set(12 * MIB);
    rig.run("decode $0 $1 $2 --offset 10M --length 4K -o part", 0);
    assert!(fs::read(rig.path("part")).unwrap() == rig.content[10 * MIB..][..4096]);
    // One block vouches for the set, and one holds the range.
    let downloaded = rig.network.downloaded();
    assert!(downloaded < 3 << 16, "{downloaded}");
}
