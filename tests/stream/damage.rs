//! Damage costs the blocks that it touches, and no others.

use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::ops::Range;

use reed_solomon_lch::Code;
use reed_solomon_lch::stream::{self, Format, ShardReader, ShardReport};

use crate::{BLOCK, PAYLOAD, decode, encode, open, open_all, random_bytes, small_blocks};

/// A 2+1 set of ten stripes, the last of them short.
fn ten_stripes() -> (Vec<u8>, Vec<Vec<u8>>) {
    let content = random_bytes(19 * PAYLOAD);
    let shards = encode(small_blocks(2, 1), &content);
    (content, shards)
}

fn block(number: usize) -> Range<usize> {
    number * BLOCK..(number + 1) * BLOCK
}

#[track_caller]
fn assert_damaged(report: ShardReport, index: usize, good_blocks: u64) {
    let state = (report.index, report.good_blocks, report.intact);
    assert_eq!(state, (index, good_blocks, false));
}

/// A disk with a bad stretch, which hands out a few bytes at a time and is often interrupted.
struct BadDisk<'a> {
    bytes: Cursor<&'a [u8]>,
    bad: Range<u64>,
    interrupted: bool,
}

impl<'a> BadDisk<'a> {
    fn new(bytes: &'a [u8], bad: Range<usize>) -> Self {
        Self {
            bytes: Cursor::new(bytes),
            bad: bad.start as u64..bad.end as u64,
            interrupted: false,
        }
    }
}

impl Read for BadDisk<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.interrupted = !self.interrupted;
        let position = self.bytes.position();
        if self.interrupted {
            return Err(io::ErrorKind::Interrupted.into());
        } else if self.bad.contains(&position) {
            return Err(io::Error::other("bad sector"));
        }
        let before_bad = self.bad.start.checked_sub(position).unwrap_or(u64::MAX);
        (&mut self.bytes).take(before_bad.min(100)).read(buffer)
    }
}

impl Seek for BadDisk<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.bytes.seek(to)
    }
}

#[test]
fn a_flipped_bit_anywhere_costs_one_block() {
    let (_, shards) = ten_stripes();
    for position in 0..shards[1].len() {
        let mut shard = shards[1].clone();
        shard[position] ^= 1 << (position % 8);
        assert_damaged(open(&shard).unwrap().inspect(), 1, 9);
        assert_damaged(ShardReader::new(&shard[..]).unwrap().inspect(), 1, 9);
    }
}

#[test]
fn a_shard_cut_short_keeps_its_whole_blocks() {
    let (_, shards) = ten_stripes();
    for len in BLOCK..shards[0].len() {
        let report = open(&shards[0][..len]).unwrap().inspect();
        assert_eq!(report.content, None);
        assert_damaged(report, 0, (len / BLOCK) as u64);
    }
}

#[test]
fn bytes_cut_from_the_middle_or_the_start_cost_the_blocks_they_touch() {
    let (_, shards) = ten_stripes();
    for start in (0..5 * BLOCK).step_by(128) {
        for len in [1, 100, BLOCK, 3 * BLOCK + 7] {
            let mut shard = shards[2].clone();
            shard.drain(start..start + len);
            let touched = (start + len).div_ceil(BLOCK) - start / BLOCK;
            assert_damaged(open(&shard).unwrap().inspect(), 2, 10 - touched as u64);
        }
    }
}

#[test]
fn extra_bytes_cost_at_most_the_block_they_land_in() {
    let (_, shards) = ten_stripes();
    let end = shards[0].len();
    let cases = [
        (0, 10),
        (3, 9),
        (70, 9),
        (BLOCK + 70, 9),
        (2 * BLOCK, 10),
        (end, 10),
    ];
    for (position, good_blocks) in cases {
        let mut shard = shards[0].clone();
        shard.splice(position..position, [7; 1000]);
        assert_damaged(open(&shard).unwrap().inspect(), 0, good_blocks);
    }
}

#[test]
fn an_unreadable_block_costs_only_that_block() {
    let (_, shards) = ten_stripes();
    for number in 0..10 {
        for within in [0..1, 30..40, 200..BLOCK] {
            let start = block(number).start;
            let disk = BadDisk::new(&shards[0], start + within.start..start + within.end);
            let report = ShardReader::seekable(disk).unwrap().inspect();
            assert_eq!(
                report.read_error.as_ref().unwrap().to_string(),
                "bad sector"
            );
            assert_damaged(report, 0, 9);
        }
    }
}

#[test]
fn a_read_error_ends_a_shard_that_cannot_seek() {
    let (_, shards) = ten_stripes();
    let reader = ShardReader::new(BadDisk::new(&shards[0], block(4))).unwrap();
    assert_damaged(reader.inspect(), 0, 4);
}

#[test]
fn a_block_from_another_position_shard_or_set_is_not_believed() {
    let (content, shards) = ten_stripes();
    let other_set = encode(small_blocks(2, 1), &content);
    for number in 0..9 {
        let elsewhere = (0..9).filter(|&other| other != number);
        let mut strangers: Vec<_> = elsewhere.map(|other| &shards[0][block(other)]).collect();
        strangers.extend([&shards[1][block(number)], &other_set[0][block(number)]]);
        for stranger in strangers {
            let mut damaged = shards.clone();
            damaged[0][block(number)].copy_from_slice(stranger);
            let (decoded, mut report) = decode(&damaged).unwrap();
            assert!(decoded == content);
            assert_damaged(report.shards.remove(0), 0, 9);
        }
    }
}

#[test]
fn shards_inside_the_content_are_not_taken_for_the_shard_itself() {
    let (_, inner) = ten_stripes();
    let outer = Format::with_block_len(Code::new(2, 1).unwrap(), 4096).unwrap();
    for mut shard in encode(outer, &inner.concat().repeat(3)) {
        let set = open(&shard).unwrap().set();
        shard[..64].fill(0);
        assert_eq!(open(&shard).unwrap().set(), set);
        assert_eq!(ShardReader::new(&shard[..]).unwrap().set(), set);
        shard.insert(0, 0);
        assert_eq!(open(&shard).unwrap().set(), set);
    }
}

#[test]
fn a_large_shard_is_found_by_its_middle_or_its_end_alone() {
    const MIB: usize = 1 << 20;
    let format = Format::new(Code::new(1, 0).unwrap());
    let shard = encode(format, &random_bytes(12 * MIB)).remove(0);
    for (kept, good_blocks) in [(5 * MIB..6 * MIB + MIB / 2, 24), (12 * MIB..shard.len(), 1)] {
        let mut damaged = vec![0; shard.len()];
        damaged[kept.clone()].copy_from_slice(&shard[kept]);
        let probed = ShardReader::probe(Cursor::new(&damaged)).unwrap();
        assert_damaged(probed.inspect(), 0, good_blocks);
    }
}

#[test]
fn a_single_good_block_between_the_samples_is_found_unless_probing() {
    let shard = encode(small_blocks(1, 0), &random_bytes(5 << 20)).remove(0);
    let mut damaged = vec![0; shard.len()];
    damaged[block(5000)].copy_from_slice(&shard[block(5000)]);
    assert_damaged(open(&damaged).unwrap().inspect(), 0, 1);
    assert!(ShardReader::probe(Cursor::new(&damaged)).is_err());
}

#[test]
fn damaged_copies_of_a_shard_make_up_for_each_other() {
    let (content, shards) = ten_stripes();
    let mut given = vec![shards[2].clone(), shards[2].clone(), shards[1].clone()];
    given[0][block(3)].fill(0);
    given[1][block(4)].fill(0);
    let (decoded, report) = decode(&given).unwrap();
    assert!(decoded == content);
    assert_eq!(report.margin(), Some(0));
}

#[test]
fn verify_counts_every_lost_stripe() {
    let (content, mut shards) = ten_stripes();
    for shard in &mut shards {
        shard[block(2).start..block(4).end].fill(0);
    }
    shards[0][block(7)].fill(0);
    shards[1][block(7)].fill(0);
    let report = stream::verify(open_all(&shards)).unwrap();
    assert_eq!((report.stripes, report.lost_stripes), (10, 4));
    assert_eq!((report.fewest_good_blocks, report.margin()), (0, None));
    assert_eq!(report.content.unwrap().len, content.len() as u64);
}

#[test]
fn each_stripe_may_lack_other_shards_than_the_last() {
    let content = random_bytes(3 * 12 * PAYLOAD);
    let mut shards = encode(small_blocks(3, 2), &content);
    // Stripes come in pairs that lose the same two shards.
    for stripe in 0..12 {
        for shard in [stripe / 2 % 5, (stripe / 2 + 1) % 5] {
            shards[shard][block(stripe)].fill(0);
        }
    }
    let (decoded, report) = decode(&shards).unwrap();
    assert!(decoded == content);
    assert_eq!(report.margin(), Some(0));
}

#[test]
fn a_run_of_stripes_without_any_good_block_is_counted_in_full() {
    let (_, mut shards) = ten_stripes();
    for shard in &mut shards {
        shard[block(3).start..block(9).start].fill(0);
    }
    let report = stream::verify(open_all(&shards)).unwrap();
    assert_eq!((report.stripes, report.lost_stripes), (10, 6));
}

#[test]
fn a_stray_block_at_the_end_of_a_cut_shard_does_not_rename_it() {
    let (_, shards) = ten_stripes();
    let mixed = [&shards[0][..block(6).start], &shards[1][block(8)]].concat();
    assert_damaged(open(&mixed).unwrap().inspect(), 0, 6);
}
