//! Readers that fail: what is asked of them, and what their errors are taken to mean.

use std::io::{self, Cursor, ErrorKind, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Mutex;

use reed_solomon_lch::Code;
use reed_solomon_lch::stream::{self, Error, Format, ShardReader};

use crate::{BLOCK, PAYLOAD, encode, random_bytes, small_blocks};

const MIB: u64 = 1 << 20;

/// Fails with `error` in the `bad` range, and lists the offsets at which it did.
struct Failing<'a> {
    bytes: Cursor<&'a [u8]>,
    bad: Range<u64>,
    error: fn() -> io::Error,
    tries: &'a Mutex<Vec<u64>>,
}

impl<'a> Failing<'a> {
    fn new(
        bytes: &'a [u8],
        bad: Range<u64>,
        error: fn() -> io::Error,
        tries: &'a Mutex<Vec<u64>>,
    ) -> Self {
        let bytes = Cursor::new(bytes);
        Self {
            bytes,
            bad,
            error,
            tries,
        }
    }
}

impl Read for Failing<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let position = self.bytes.position();
        if self.bad.contains(&position) {
            self.tries.lock().unwrap().push(position);
            return Err((self.error)());
        }
        let before_bad = self.bad.start.checked_sub(position).unwrap_or(u64::MAX);
        (&mut self.bytes).take(before_bad).read(buffer)
    }
}

impl Seek for Failing<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.bytes.seek(to)
    }
}

fn bad_sector() -> io::Error {
    io::Error::other("bad sector")
}

fn most_tries_for_a_block(tries: Mutex<Vec<u64>>, block_len: usize) -> usize {
    let mut tries = tries.into_inner().unwrap();
    tries.sort_unstable();
    let blocks = tries.chunk_by(|a, b| a / block_len as u64 == b / block_len as u64);
    blocks.map(<[u64]>::len).max().unwrap()
}

#[test]
fn an_unreadable_block_is_asked_for_only_a_few_times() {
    let content = random_bytes(6 << 20);
    for (block_len, allowed) in [(512, 2), (64 << 10, 3), (1 << 20, 6)] {
        let format = Format::with_block_len(Code::new(1, 0).unwrap(), block_len).unwrap();
        let shard = encode(format, &content).remove(0);
        let len = shard.len() as u64;
        let middle = len / 2 / MIB * MIB;
        for bad in [0..MIB, 0..3 * MIB, middle..middle + MIB, 5 * MIB..len] {
            let tries = Mutex::default();
            let disk = Failing::new(&shard, bad.clone(), bad_sector, &tries);
            let report = ShardReader::seekable(disk).unwrap().inspect();
            let blocks = |len: u64| len.div_ceil(block_len as u64);
            assert_eq!(
                report.good_blocks,
                blocks(len) - blocks(bad.end - bad.start)
            );
            assert!(!report.out_of_reach);
            let most = most_tries_for_a_block(tries, block_len);
            assert!(most <= allowed, "{most} tries of {block_len} in {bad:?}");
        }
    }
}

#[test]
fn a_stream_that_is_unreadable_throughout_is_given_up_after_a_few_tries_a_block() {
    for len in [60_000, 5 * MIB] {
        let (bytes, tries) = (vec![0; len as usize], Mutex::default());
        let opened = ShardReader::seekable(Failing::new(&bytes, 0..len, bad_sector, &tries));
        assert!(matches!(opened, Err(Error::Read(_))));
        assert!(most_tries_for_a_block(tries, 64 << 10) <= 5);
    }
}

#[test]
fn the_last_block_is_found_when_nothing_else_can_be_read() {
    let shard = encode(small_blocks(1, 0), &random_bytes(100 * PAYLOAD)).remove(0);
    let tries = Mutex::default();
    let disk = Failing::new(&shard, 0..99 * BLOCK as u64, bad_sector, &tries);
    assert_eq!(
        ShardReader::seekable(disk).unwrap().inspect().good_blocks,
        1
    );
}

/// The shards of a 2+1 set, of which the first `failing` fail from their third block on.
fn open<'a>(
    shards: &'a [Vec<u8>],
    failing: usize,
    error: fn() -> io::Error,
    tries: &'a Mutex<Vec<u64>>,
) -> impl Iterator<Item = ShardReader<Failing<'a>>> {
    shards.iter().enumerate().map(move |(index, shard)| {
        let end = if index < failing { u64::MAX } else { 0 };
        ShardReader::seekable(Failing::new(shard, 2 * BLOCK as u64..end, error, tries)).unwrap()
    })
}

#[test]
fn a_local_cause_is_never_taken_for_lost_content() {
    let content = random_bytes(200 * PAYLOAD);
    let shards = encode(small_blocks(2, 1), &content);
    let causes: [fn() -> io::Error; 5] = [
        || io::Error::from_raw_os_error(if cfg!(windows) { 4 } else { 24 }),
        || ErrorKind::OutOfMemory.into(),
        || ErrorKind::PermissionDenied.into(),
        || ErrorKind::TimedOut.into(),
        || ErrorKind::ConnectionReset.into(),
    ];
    for cause in causes {
        let tries = Mutex::default();
        let report = stream::verify(open(&shards, 1, cause, &tries)).unwrap();
        let out_of_reach = report.shards.iter().map(|shard| shard.out_of_reach);
        assert!(out_of_reach.eq([true, false, false]));
        assert!(tries.lock().unwrap().len() <= 6);

        for result in [
            stream::verify(open(&shards, 2, cause, &tries)),
            stream::decode(open(&shards, 2, cause, &tries), io::sink()),
            stream::repair(open(&shards, 3, cause, &tries), &mut [(0, io::sink())]),
        ] {
            let Err(Error::ReadShard { index: 0, source }) = result else {
                panic!("{result:?}");
            };
            assert_eq!(source.to_string(), cause().to_string());
        }
    }
}

#[test]
fn content_is_lost_if_the_disks_are_bad_or_no_shard_out_of_reach_could_save_it() {
    let shards = encode(small_blocks(2, 1), &random_bytes(20 * PAYLOAD));
    let tries = Mutex::default();
    let result = stream::decode(open(&shards, 2, bad_sector, &tries), io::sink());
    assert!(matches!(result, Err(Error::TooFewBlocks { stripe: 2, .. })));

    let alone = open(&shards[..1], 1, || ErrorKind::TimedOut.into(), &tries);
    assert_eq!(stream::verify(alone).unwrap().margin(), None);
}
