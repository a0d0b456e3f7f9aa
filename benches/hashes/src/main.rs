//! Times the candidates for the shard format's checksum and content hash on one 64 KiB block.

use std::hint::black_box;
use std::time::Instant;

use sha2::{Digest, Sha256};
use twox_hash::{XxHash3_64, XxHash3_128};

const BLOCK_LEN: usize = 64 << 10;
const BLOCKS_PER_ROUND: usize = 1000;
const ROUNDS: usize = 7;

fn time<T>(name: &str, hash: impl Fn(&[u8]) -> T) {
    let block: Vec<u8> = (0..BLOCK_LEN).map(|i| (i % 251) as u8).collect();
    let round = |_| {
        let start = Instant::now();
        for _ in 0..BLOCKS_PER_ROUND {
            black_box(hash(black_box(&block)));
        }
        (BLOCK_LEN * BLOCKS_PER_ROUND) as f64 / start.elapsed().as_secs_f64()
    };
    let best = (0..ROUNDS).map(round).fold(0.0, f64::max);
    println!("{name:<24} {:5.1} GB/s", best / 1e9);
}

fn main() {
    time("XXH3-64 (twox-hash)", XxHash3_64::oneshot);
    time("XXH3-128 (twox-hash)", XxHash3_128::oneshot);
    time("XXH3-128 (xxhash-rust)", xxhash_rust::xxh3::xxh3_128);
    time("CRC-32 (crc32fast)", crc32fast::hash);
    time("CRC-32C (crc32c)", crc32c::crc32c);
    time("BLAKE3 (blake3)", blake3::hash);
    time("SHA-256 (sha2)", |block| Sha256::digest(block));
}
