//! Fetching a part of the content.

use std::io::Cursor;
use std::ops::Range;
use std::time::Duration;

use reed_solomon_lch::stream::{self, Error, FetchedRange, ShardReader, Supply};

use crate::fetching::{Mishap, forge_end, remotes, stall};
use crate::{BLOCK, PAYLOAD, encode, random_bytes, small_blocks};

const STRIPE: u64 = 3 * PAYLOAD as u64;
/// Twenty whole stripes, and one with payloads of 100 bytes.
const LEN: u64 = 20 * STRIPE + 299;

/// The outcome and the output, from those of the shards that can be recognised.
pub fn fetch(shards: &[Vec<u8>], range: Range<u64>) -> (Result<FetchedRange, Error>, Vec<u8>) {
    let open = |shard: &Vec<u8>| ShardReader::seekable(Cursor::new(shard.clone())).ok();
    let (readers, mut output) = (shards.iter().filter_map(open), Vec::new());
    let fetched = stream::fetch_range(readers, range, &mut output, Duration::MAX);
    (fetched, output)
}

fn set(len: u64) -> (Vec<u8>, Vec<Vec<u8>>) {
    let content = random_bytes(len as usize);
    let shards = encode(small_blocks(3, 2), &content);
    (content, shards)
}

fn clipped<'a>(content: &'a [u8], range: &Range<u64>) -> &'a [u8] {
    let [start, end] = [range.start, range.end].map(|it| it.min(content.len() as u64) as usize);
    &content[start.min(end)..end]
}

/// Checks the output, and gives the bytes read of each shard after its first header.
fn cost((content, shards): (Vec<u8>, Vec<Vec<u8>>), range: Range<u64>) -> Vec<usize> {
    let ((readers, counts), mut output) = (remotes(shards, |_| None), Vec::new());
    let fetched = stream::fetch_range(readers, range.clone(), &mut output, Duration::MAX).unwrap();
    assert!(output == clipped(&content, &range));
    assert_eq!(fetched.len, output.len() as u64);
    counts().iter().map(|read| read - 64).collect()
}

#[test]
fn a_healthy_range_costs_only_the_blocks_that_hold_it() {
    let (middle, last) = (9 * STRIPE, 20 * STRIPE);
    assert_eq!(cost(set(LEN), 0..10), [PAYLOAD, 0, 0, 0, 0]);
    assert_eq!(
        cost(set(LEN), middle + 500..middle + 510),
        [0, BLOCK, 0, 0, 0]
    );
    assert_eq!(
        cost(set(LEN), middle - 1..middle + 1),
        [BLOCK, 0, BLOCK, 0, 0]
    );
    assert_eq!(cost(set(LEN), last + 250..u64::MAX), [0, 0, 164, 0, 0]);
    assert_eq!(cost(set(LEN), middle..middle), [0; 5]);
}

#[test]
fn a_damaged_range_costs_k_blocks_however_far_the_damage_goes() {
    let (content, mut shards) = set(LEN);
    for block in shards[1].chunks_mut(BLOCK).skip(9) {
        block[100] ^= 1;
    }
    let read = cost((content, shards), 9 * STRIPE + 500..9 * STRIPE + 510);
    assert_eq!(read, [BLOCK, BLOCK, BLOCK, BLOCK, 0]);
}

#[test]
fn a_range_past_the_end_is_clipped() {
    for len in [0, 5, STRIPE, 20 * STRIPE, LEN] {
        for start in [
            len.saturating_sub(3),
            len,
            len + 1,
            len + 9 * STRIPE,
            u64::MAX - 1,
        ] {
            let (content, shards) = set(len);
            let (range, mut output) = (start..u64::MAX, Vec::new());
            cost((content.clone(), shards.clone()), range.clone());

            let pipes = shards
                .into_iter()
                .map(|it| ShardReader::new(Cursor::new(it)).unwrap());
            let fetched = stream::fetch_range(pipes, range.clone(), &mut output, Duration::MAX);
            let fetched = fetched.unwrap();
            assert!(output == clipped(&content, &range));
            assert_eq!(fetched.content.unwrap().len, len);
            assert!(
                fetched
                    .shards
                    .iter()
                    .all(|it| matches!(it, Supply::Good | Supply::Unused))
            );
        }
    }
    assert_eq!(cost(set(LEN), 2 * LEN..3 * LEN), [164, 0, 0, 0, 0]);
}

#[test]
fn shards_that_are_cut_short_are_an_error_and_not_the_end() {
    for cut in [10 * BLOCK, 10 * BLOCK + 200] {
        let (content, mut shards) = set(LEN);
        shards.iter_mut().for_each(|shard| shard.truncate(cut));
        for start in [10 * STRIPE - 5, 10 * STRIPE, 15 * STRIPE, 2 * LEN] {
            let (fetched, output) = fetch(&shards, start..start + 10);
            assert!(matches!(fetched, Err(Error::TooFewBlocks { good: 0, .. })));
            assert!(output == clipped(&content, &(start..10 * STRIPE)));
        }
        cost((content, shards), 10 * STRIPE - 500..10 * STRIPE);
    }
}

#[test]
fn a_lost_stripe_fails_only_the_ranges_that_need_it() {
    let (content, mut shards) = set(LEN);
    shards[1..4]
        .iter_mut()
        .for_each(|it| it[7 * BLOCK + 99] ^= 1);
    let (fetched, output) = fetch(&shards, 100..LEN);
    assert!(matches!(
        fetched,
        Err(Error::TooFewBlocks {
            stripe: 7,
            good: 2,
            ..
        })
    ));
    assert!(output == content[100..7 * STRIPE as usize]);
    for range in [0..7 * STRIPE + PAYLOAD as u64, 8 * STRIPE..LEN] {
        cost((content.clone(), shards.clone()), range);
    }
}

#[test]
fn blocks_that_have_moved_are_found_when_no_others_will_do() {
    for (cut, inserted) in [(100, 0), (3 * BLOCK, 0), (0, 100), (0, 3 * BLOCK)] {
        let (content, mut shards) = set(LEN);
        shards.truncate(3);
        shards[1].splice(2 * BLOCK + 9..2 * BLOCK + 9 + cut, vec![0; inserted]);
        for start in [9 * STRIPE + 500, 20 * STRIPE + 150, 2 * LEN] {
            cost((content.clone(), shards.clone()), start..start + 10);
        }
    }
}

#[test]
fn a_block_that_wrongly_claims_to_be_the_last_does_not_clip_a_range() {
    let (content, mut shards) = set(LEN);
    for shard in [0, 2] {
        let block = &mut shards[shard][(3 + shard) * BLOCK..][..BLOCK];
        block[39] ^= 8;
        crate::specification::seal(block);
    }
    for range in [6 * STRIPE - 5..6 * STRIPE + 5, 9 * STRIPE..9 * STRIPE + 5] {
        cost((content.clone(), shards.clone()), range.clone());
        let pipes = shards
            .iter()
            .map(|it| ShardReader::new(Cursor::new(it.clone())).unwrap());
        let mut output = Vec::new();
        stream::fetch_range(pipes, range.clone(), &mut output, Duration::MAX).unwrap();
        assert!(output == clipped(&content, &range));
    }
}

#[test]
fn an_end_that_is_claimed_before_a_range_is_not_believed_once_the_range_has_begun() {
    let (content, mut output) = (random_bytes(4 * PAYLOAD), Vec::new());
    let mut shards = encode(small_blocks(1, 2), &content);
    forge_end(&mut shards, &[0, 2], 1);
    let pipe = |shard| ShardReader::new(Cursor::new(shard)).unwrap();
    let range = 2 * PAYLOAD as u64..u64::MAX;
    stream::fetch_range(
        shards.into_iter().map(pipe),
        range,
        &mut output,
        Duration::MAX,
    )
    .unwrap();
    assert!(output == content[2 * PAYLOAD..]);
}

#[test]
fn a_stalled_holder_of_the_range_is_passed_over() {
    let ((content, shards), mut output) = (set(LEN), Vec::new());
    let (readers, _) = remotes(shards, |place| -> Option<Mishap> {
        (place == 0).then(stall)
    });
    let range = 9 * STRIPE..9 * STRIPE + 10;
    let fetched = stream::fetch_range(
        readers,
        range.clone(),
        &mut output,
        Duration::from_millis(1),
    );
    assert!(matches!(fetched.unwrap().shards[0], Supply::Stalled));
    assert!(output == clipped(&content, &range));
}
