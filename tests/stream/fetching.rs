//! Reading no more than is needed, from the shards that answer.

use std::io::{self, Cursor, ErrorKind, Read, Seek, SeekFrom};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Barrier};
use std::thread;
use std::time::Duration;

use reed_solomon_lch::stream::{self, Error, ShardReader, Supply};

use crate::{BLOCK, PAYLOAD, encode, falsify, random_bytes, small_blocks};

const STRIPES: usize = 20;
const SHARD: usize = STRIPES * BLOCK;
const NO_PATIENCE: Duration = Duration::from_millis(1);

pub type Mishap = Box<dyn FnMut() -> io::Result<()> + Send>;

/// Counts the bytes read. From its fifth block on, each read first meets the `mishap`.
pub struct Remote {
    bytes: Cursor<Vec<u8>>,
    read: Arc<AtomicUsize>,
    mishap: Option<Mishap>,
}

impl Read for Remote {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let is_late = self.bytes.position() >= 4 * BLOCK as u64;
        if let Some(mishap) = self.mishap.as_mut().filter(|_| is_late) {
            mishap()?;
        }
        let len = self.bytes.read(buffer)?;
        self.read.fetch_add(len, Relaxed);
        Ok(len)
    }
}

impl Seek for Remote {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.bytes.seek(to)
    }
}

fn set(k: usize, m: usize) -> (Vec<u8>, Vec<Vec<u8>>) {
    let content = random_bytes(STRIPES * k * PAYLOAD);
    let shards = encode(small_blocks(k, m), &content);
    (content, shards)
}

/// The shards opened by their headers, and a function that tells how much has been read of each.
pub fn remotes(
    shards: Vec<Vec<u8>>,
    mishap: impl Fn(usize) -> Option<Mishap>,
) -> (Vec<ShardReader<Remote>>, impl Fn() -> Vec<usize>) {
    let counts: Vec<Arc<AtomicUsize>> = shards.iter().map(|_| Arc::default()).collect();
    let open = |(place, shard)| {
        let remote = Remote {
            bytes: Cursor::new(shard),
            read: Arc::clone(&counts[place]),
            mishap: mishap(place),
        };
        ShardReader::by_header(remote).unwrap()
    };
    let readers = shards.into_iter().enumerate().map(open).collect();
    (readers, move || {
        counts.iter().map(|it| it.load(Relaxed)).collect()
    })
}

/// Checks that the content comes back, and gives how each shard served and how much was read of it.
fn fetch(
    (content, shards): (Vec<u8>, Vec<Vec<u8>>),
    patience: Duration,
    mishap: impl Fn(usize) -> Option<Mishap>,
) -> Result<(Vec<Supply>, Vec<usize>), Error> {
    let ((readers, counts), mut output) = (remotes(shards, mishap), Vec::new());
    let fetched = stream::fetch(readers, &mut output, patience)?;
    assert!(output == content);
    assert_eq!(fetched.content.len, content.len() as u64);
    Ok((fetched.shards, counts()))
}

pub fn stall() -> Mishap {
    Box::new(|| {
        loop {
            thread::park();
        }
    })
}

fn die() -> Mishap {
    Box::new(|| Err(ErrorKind::ConnectionReset.into()))
}

#[test]
fn a_healthy_set_is_read_from_one_copy_of_its_data_shards() {
    let (content, mut shards) = set(3, 2);
    shards.reverse();
    shards.push(shards[4].clone());
    let (_, read) = fetch((content, shards), Duration::MAX, |_| None).unwrap();
    assert_eq!(read, [64, 64, SHARD, SHARD, SHARD, 64]);
}

#[test]
fn a_bad_block_costs_one_block_of_parity() {
    let (content, mut shards) = set(3, 2);
    shards[1][7 * BLOCK + 100] ^= 1;
    shards[2][15 * BLOCK] ^= 1;
    let (supplies, read) = fetch((content, shards), Duration::MAX, |_| None).unwrap();
    assert_eq!(read, [SHARD, SHARD, SHARD, 64 + 2 * BLOCK, 64]);
    assert_eq!(
        format!("{supplies:?}"),
        "[Good, Damaged, Damaged, Good, Unused]"
    );
}

#[test]
fn a_block_that_is_wrong_under_a_good_checksum_is_found_with_the_parity_of_its_stripe() {
    let (content, mut shards) = set(3, 2);
    falsify(&mut shards[0], 9, 100);
    let (supplies, read) = fetch((content, shards), Duration::MAX, |_| None).unwrap();
    assert_eq!(read, [SHARD, SHARD, SHARD, 64 + BLOCK, 64 + BLOCK]);
    assert_eq!(format!("{supplies:?}"), "[Damaged, Good, Good, Good, Good]");
}

#[test]
fn parity_takes_over_from_a_dead_reader_where_it_died() {
    let mishap = |place| (place == 1).then(die);
    let (supplies, read) = fetch(set(3, 2), Duration::MAX, mishap).unwrap();
    assert_eq!(read, [SHARD, 4 * BLOCK, SHARD, 64 + SHARD - 4 * BLOCK, 64]);
    assert!(matches!(&supplies[1], Supply::Failed(it) if it.kind() == ErrorKind::ConnectionReset));
}

#[test]
fn readers_that_never_answer_are_left_behind_however_many_they_are() {
    for (k, m) in [(3, 2), (70, 40)] {
        let mishap = |place| (place < m).then(stall);
        let (supplies, _) = fetch(set(k, m), NO_PATIENCE, mishap).unwrap();
        assert!(supplies[..m].iter().all(|it| matches!(it, Supply::Stalled)));
    }
}

#[test]
fn a_stalled_reader_is_waited_for_when_no_other_will_do() {
    // Shard 0 comes back only once the parity has been asked in its place, and has died.
    let meeting = Arc::new(Barrier::new(2));
    let mishap = |place| -> Option<Mishap> {
        let mut meeting = Some(Arc::clone(&meeting));
        let meet = move || {
            meeting.take().map(|meeting| meeting.wait());
            if place == 0 { Ok(()) } else { die()() }
        };
        (place != 1).then(|| Box::new(meet) as Mishap)
    };
    let (supplies, _) = fetch(set(2, 1), NO_PATIENCE, mishap).unwrap();
    assert!(matches!(supplies[2], Supply::Failed(_)));
}

#[test]
fn too_many_dead_readers_are_not_taken_for_lost_content() {
    let result = fetch(set(3, 2), Duration::MAX, |place| (place > 1).then(die));
    assert!(matches!(result, Err(Error::ReadShard { index: 2, .. })));

    let (content, mut shards) = set(3, 2);
    shards[2..].iter_mut().for_each(|it| it.truncate(5 * BLOCK));
    let result = fetch((content, shards), Duration::MAX, |_| None);
    assert!(matches!(result, Err(Error::TooFewBlocks { stripe: 5, .. })));
}

#[test]
fn a_shard_opened_by_its_header_survives_a_long_cut() {
    let (content, mut shards) = set(2, 1);
    shards[2].drain(2 * BLOCK + 9..6 * BLOCK + 100);
    let opened = ShardReader::by_header(Cursor::new(&shards[2]));
    assert_eq!(opened.unwrap().inspect().good_blocks, STRIPES as u64 - 5);
    shards[0][12 * BLOCK] ^= 1;
    shards[1][19 * BLOCK] ^= 1;
    fetch((content, shards), Duration::MAX, |_| None).unwrap();
}

#[test]
fn only_a_first_header_opens_a_shard_by_itself() {
    let shard = set(1, 0).1.remove(0);
    for bytes in [&shard[..63], &shard[1..], &shard[BLOCK..]] {
        let opened = ShardReader::by_header(Cursor::new(bytes));
        assert!(matches!(opened, Err(Error::NotAShard)));
    }
}

#[test]
fn shards_that_cannot_seek_are_read_through_to_the_block_needed() {
    let (content, mut shards) = set(2, 1);
    shards[0][11 * BLOCK] ^= 1;
    let open = |shard| ShardReader::new(Cursor::new(shard)).unwrap();
    let mut output = Vec::new();
    stream::fetch(shards.into_iter().map(open), &mut output, Duration::MAX).unwrap();
    assert!(output == content);
}

/// Flips the flag that ends the content in block `number` of the `forged` shards.
pub fn forge_end(shards: &mut [Vec<u8>], forged: &[usize], number: usize) {
    for &shard in forged {
        let block = &mut shards[shard][number * BLOCK..][..BLOCK];
        block[39] ^= 8;
        crate::specification::seal(block);
    }
}

/// Checks that the content comes back whether the shards can seek or not, and who is blamed.
#[track_caller]
fn assert_outvoted(k: usize, m: usize, forged: &[usize], number: usize) {
    let (content, mut shards) = set(k, m);
    forge_end(&mut shards, forged, number);
    let open = |shard: &Vec<u8>| ShardReader::new(Cursor::new(shard.clone())).unwrap();
    let mut output = Vec::new();
    let piped = stream::fetch(shards.iter().map(open), &mut output, Duration::MAX).unwrap();
    assert!(output == content);
    let (supplies, _) = fetch((content, shards), Duration::MAX, |_| None).unwrap();
    for (shard, supply) in (supplies.iter().enumerate()).chain(piped.shards.iter().enumerate()) {
        match forged.contains(&shard) {
            true => assert!(matches!(supply, Supply::Damaged), "{shard}"),
            false => assert!(matches!(supply, Supply::Good), "{shard}"),
        }
    }
}

#[test]
fn one_block_that_wrongly_claims_to_be_the_last_does_not_cut_the_content_short() {
    assert_outvoted(1, 1, &[0], 3);
    assert_outvoted(2, 1, &[0], 3);
}

#[test]
fn a_majority_that_wrongly_claims_the_end_does_not_cut_the_content_short() {
    assert_outvoted(2, 1, &[0, 2], 3);
    assert_outvoted(3, 2, &[0, 3, 4], 3);
}

#[test]
fn wrong_ends_that_outvote_the_one_right_header_do_not_cut_the_content_short() {
    let (content, mut shards) = set(2, 2);
    forge_end(&mut shards, &[1, 2], 3);
    falsify(&mut shards[3], 3, 50);
    fetch((content, shards), Duration::MAX, |_| None).unwrap();
}

#[test]
fn most_of_all_headers_or_of_the_first_k_end_the_content_if_no_block_follows() {
    assert_outvoted(2, 1, &[0], STRIPES - 1);
    assert_outvoted(3, 2, &[0, 3, 4], STRIPES - 1);
}

#[test]
fn a_repeated_last_block_does_not_pass_for_a_later_one() {
    let (content, mut shards) = set(2, 1);
    forge_end(&mut shards, &[0], STRIPES - 1);
    shards[1].extend_from_within(SHARD - BLOCK..);
    fetch((content, shards), Duration::MAX, |_| None).unwrap();
}

/// Like a socket that its sender has not closed.
struct Unending;

impl Read for Unending {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        stall()().map(|()| 0)
    }
}

#[test]
fn a_disputed_end_does_not_wait_for_a_reader_that_stalls_after_its_last_block() {
    let (content, mut shards) = set(2, 1);
    forge_end(&mut shards, &[0], STRIPES - 1);
    let open = |(index, shard)| {
        let end: Box<dyn Read + Send> = if index == 1 {
            Box::new(Unending)
        } else {
            Box::new(io::empty())
        };
        ShardReader::new(Cursor::new(shard).chain(end)).unwrap()
    };
    let mut output = Vec::new();
    stream::fetch(
        shards.into_iter().enumerate().map(open),
        &mut output,
        NO_PATIENCE,
    )
    .unwrap();
    assert!(output == content);
}

/// These are also the bytes of shorter content with two last headers that wrongly say "not last".
#[test]
fn one_header_that_wrongly_claims_the_end_does_not_pass_off_cut_shards_as_whole() {
    let (content, mut shards) = set(2, 1);
    forge_end(&mut shards, &[1], 3);
    shards.iter_mut().for_each(|it| it.truncate(4 * BLOCK));
    let result = fetch((content, shards), Duration::MAX, |_| None);
    assert!(matches!(result, Err(Error::TooFewBlocks { stripe: 4, .. })));
}
