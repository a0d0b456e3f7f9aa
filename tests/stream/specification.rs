//! `docs/stream-format.md` as code, with another crate's XXH3 and another crate's Reed–Solomon.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed, xxh3_128};

/// The shards of a set whose code is `Code::new(k, m)`, for any code where that is not sequential.
pub fn shards(set: [u8; 16], k: usize, m: usize, block_len: usize, content: &[u8]) -> Vec<Vec<u8>> {
    let capacity = k * (block_len - 64);
    let stripes = content.len().div_ceil(capacity).max(1);
    let low_rate = k.next_power_of_two() < m.next_power_of_two();
    let mut shards = vec![Vec::new(); k + m];
    for stripe in 0..stripes {
        let end = content.len().min((stripe + 1) * capacity);
        let payloads = payloads(k, m, &content[stripe * capacity..end]);
        for (index, payload) in payloads.iter().enumerate() {
            let mut block = b"\x89LCH\r\n\x1a\x01________".to_vec();
            block.extend(set);
            for count in [k - 1, m, index] {
                block.extend((count as u16).to_le_bytes());
            }
            block.push(block_len.ilog2() as u8);
            block.push(u8::from(low_rate) + 8 * u8::from(stripe + 1 == stripes));
            block.extend((end as u64).to_le_bytes());
            block.extend(xxh3_128(&content[..end]).to_le_bytes());
            block.extend(payload);
            seal(&mut block);
            shards[index].extend(block);
        }
    }
    shards
}

fn payloads(k: usize, m: usize, content: &[u8]) -> Vec<Vec<u8>> {
    let len = 2 * content.len().div_ceil(2 * k);
    if len == 0 {
        return vec![Vec::new(); k + m];
    }
    let mut padded = content.to_vec();
    padded.resize(k * len, 0);
    let data: Vec<Vec<u8>> = padded.chunks(len).map(<[u8]>::to_vec).collect();
    let parity = reed_solomon_simd::encode(k, m, &data).unwrap();
    [data, parity].concat()
}

/// Gives a block the checksum of whatever it now holds.
pub fn seal(block: &mut [u8]) {
    let checksum = xxh3_64_with_seed(&block[64..], xxh3_64(&block[16..64]));
    block[8..16].copy_from_slice(&checksum.to_le_bytes());
}
