//! What is left of content that cannot be decoded.

use std::ops::Range;

use reed_solomon_lch::stream::{self, Salvaged};

use crate::{BLOCK, PAYLOAD, encode, falsify, open_all, random_bytes, small_blocks};

const STRIPE: usize = 3 * PAYLOAD;

/// A 3+2 set of six stripes, the last of them with payloads of 34 bytes.
fn six_stripes() -> (Vec<u8>, Vec<Vec<u8>>) {
    let content = random_bytes(5 * STRIPE + 100);
    let shards = encode(small_blocks(3, 2), &content);
    (content, shards)
}

fn spoil(shards: &mut [Vec<u8>], indices: &[usize], stripe: usize) {
    for &index in indices {
        shards[index][stripe * BLOCK + 70] ^= 1;
    }
}

/// Checks that the output is `content`, but for zeros in exactly these `gaps`.
#[track_caller]
fn salvage(shards: &[Vec<u8>], content: &[u8], gaps: &[(usize, usize)]) -> Salvaged {
    let (mut output, mut expected) = (Vec::new(), content.to_vec());
    let salvaged = stream::salvage(open_all(shards), &mut output).unwrap();
    let listed = |gap: &Range<u64>| (gap.start as usize, gap.end as usize);
    assert_eq!(Vec::from_iter(salvaged.gaps.iter().map(listed)), gaps);
    for &(start, end) in gaps {
        expected[start..end].fill(0);
    }
    assert!(output == expected);
    assert_eq!(salvaged.len, content.len() as u64);
    salvaged
}

#[test]
fn a_set_that_decodes_is_salvaged_whole() {
    let (content, mut shards) = six_stripes();
    spoil(&mut shards, &[0, 2], 3);
    assert!(salvage(&shards, &content, &[]).is_whole());
    assert!(salvage(&encode(small_blocks(3, 2), b"")[4..], b"", &[]).is_whole());
}

#[test]
fn a_lost_stripe_keeps_its_good_data_and_later_stripes_are_rebuilt() {
    let (content, mut shards) = six_stripes();
    spoil(&mut shards, &[0, 2, 3], 0);
    spoil(&mut shards, &[0, 1], 2);
    spoil(&mut shards, &[2, 3, 4], 5);
    let gaps = [
        (0, PAYLOAD),
        (2 * PAYLOAD, STRIPE),
        (5 * STRIPE + 68, content.len()),
    ];
    let salvaged = salvage(&shards, &content, &gaps);
    assert!(!salvaged.is_whole());
    assert_eq!(salvaged.report.lost_stripes, 2);
}

#[test]
fn gaps_that_touch_are_one_also_across_stripes_without_any_block() {
    let (content, mut shards) = six_stripes();
    spoil(&mut shards, &[2, 3, 4], 0);
    spoil(&mut shards, &[0, 1, 2, 3, 4], 1);
    spoil(&mut shards, &[0, 1, 2, 3, 4], 2);
    spoil(&mut shards, &[0, 3, 4], 3);
    salvage(&shards, &content, &[(2 * PAYLOAD, 3 * STRIPE + PAYLOAD)]);
}

#[test]
fn a_lost_end_is_not_taken_for_whole_content() {
    let (content, mut shards) = six_stripes();
    shards.iter_mut().for_each(|it| it.truncate(4 * BLOCK));
    let salvaged = salvage(&shards, &content[..4 * STRIPE], &[]);
    assert!(!salvaged.is_whole());
    assert_eq!(salvaged.report.content, None);
}

#[test]
fn past_a_gap_a_wrong_block_is_mended_by_parity_or_left_out() {
    let (content, mut shards) = six_stripes();
    spoil(&mut shards, &[0, 3, 4], 0);
    falsify(&mut shards[1], 2, 100);
    spoil(&mut shards, &[4], 4);
    falsify(&mut shards[1], 4, 100);
    salvage(&shards, &content, &[(0, PAYLOAD), (4 * STRIPE, 5 * STRIPE)]);
}

#[test]
fn a_stripe_that_fails_the_hash_is_a_gap() {
    let (content, mut shards) = six_stripes();
    falsify(&mut shards[1], 2, 100);
    salvage(&shards[..3], &content, &[(2 * STRIPE, 3 * STRIPE)]);
}

fn numbers(ranges: &[Range<u64>]) -> Vec<u64> {
    assert!(ranges.windows(2).all(|pair| pair[0].end < pair[1].start));
    ranges.iter().cloned().flatten().collect()
}

#[test]
fn a_report_says_which_blocks_and_stripes_are_lost() {
    let (_, mut shards) = six_stripes();
    spoil(&mut shards, &[0], 0);
    falsify(&mut shards[0], 1, 70);
    spoil(&mut shards, &[0, 1, 2], 3);
    shards[3].truncate(4 * BLOCK);
    let report = stream::verify(open_all(&shards)).unwrap();
    let lost = report.shards.iter().map(|it| numbers(&it.lost_blocks));
    let expected: [&[u64]; 5] = [&[0, 1, 3], &[3], &[3], &[4, 5], &[]];
    assert_eq!(Vec::from_iter(lost), expected);
    assert_eq!(numbers(&report.lost_stripe_ranges), [3]);
}

#[test]
fn salvaged_shards_are_whole_but_for_the_bad_blocks_of_lost_stripes() {
    let (_, mut expected) = six_stripes();
    let mut shards = expected.clone();
    spoil(&mut shards, &[0, 4], 0);
    spoil(&mut shards, &[0, 2], 4);
    for (indices, stripe) in [(&[0, 1, 4][..], 1), (&[0, 1, 2, 3, 4], 2), (&[1, 2, 3], 5)] {
        spoil(&mut shards, indices, stripe);
        for &index in indices {
            let mut blocks = expected[index].chunks_mut(BLOCK);
            blocks.nth(stripe).unwrap().fill(0);
        }
    }
    let mut outputs = Vec::from_iter((0..5).map(|index| (index, Vec::new())));
    let report = stream::salvage_shards(open_all(&shards), &mut outputs).unwrap();
    assert_eq!(numbers(&report.lost_stripe_ranges), [1, 2, 5]);
    assert!(outputs.iter().map(|(_, shard)| shard).eq(&expected));
}

#[test]
fn salvaged_shards_keep_the_blocks_of_a_stripe_that_fails_its_hash() {
    let (_, mut shards) = six_stripes();
    falsify(&mut shards[1], 2, 70);
    let mut outputs = [(1, Vec::new())];
    stream::salvage_shards(open_all(&shards[..3]), &mut outputs).unwrap();
    assert!(outputs[0].1 == shards[1]);
}
