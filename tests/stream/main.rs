//! The `stream` module, through its public API.

mod blocking;
mod codes;
mod damage;
mod errors;
mod fetching;
mod format;
mod ranges;
mod readers;
mod salvage;
mod sans_io;
mod specification;
mod store;
mod wrong_blocks;

use std::io::Cursor;

use rand::rngs::StdRng;
use rand::{RngCore, SeedableRng};
use reed_solomon_lch::Code;
use reed_solomon_lch::stream::{self, Error, Format, Report, ShardReader};

const BLOCK: usize = 512;
const PAYLOAD: usize = BLOCK - 64;

fn random_bytes(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    StdRng::seed_from_u64(len as u64).fill_bytes(&mut bytes);
    bytes
}

fn small_blocks(k: usize, m: usize) -> Format {
    Format::with_block_len(Code::new(k, m).unwrap(), BLOCK).unwrap()
}

fn encode(format: Format, content: &[u8]) -> Vec<Vec<u8>> {
    let mut shards = vec![Vec::new(); format.code().total_shards()];
    stream::encode(format, content, &mut shards).unwrap();
    shards
}

/// Flips a bit at `position` in block `number`, and gives the block a checksum to match.
fn falsify(shard: &mut [u8], number: usize, position: usize) {
    let block = shard.chunks_mut(BLOCK).nth(number).unwrap();
    block[position] ^= 1;
    specification::seal(block);
}

fn open(shard: &[u8]) -> Result<ShardReader<Cursor<&[u8]>>, Error> {
    ShardReader::seekable(Cursor::new(shard))
}

/// Those of the shards that can still be recognised.
fn open_all(shards: &[Vec<u8>]) -> impl Iterator<Item = ShardReader<Cursor<&[u8]>>> {
    shards.iter().filter_map(|shard| open(shard).ok())
}

fn decode(shards: &[Vec<u8>]) -> Result<(Vec<u8>, Report), Error> {
    let mut content = Vec::new();
    let report = stream::decode(open_all(shards), &mut content)?;
    Ok((content, report))
}
