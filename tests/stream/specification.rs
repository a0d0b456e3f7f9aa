//! `docs/stream-format.md` as code, with another crate's XXH3 and another crate's Reed–Solomon.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed, xxh3_128};

/// From the data payloads and m to the parity payloads.
pub type Parity = fn(&[Vec<u8>], usize) -> Vec<Vec<u8>>;

/// The shards of a set whose code is `Code::new(k, m)`, for any code where that is not sequential.
pub fn shards(set: [u8; 16], k: usize, m: usize, block_len: usize, content: &[u8]) -> Vec<Vec<u8>> {
    let low_rate = k.next_power_of_two() < m.next_power_of_two();
    let parity: Parity = |data, m| reed_solomon_simd::encode(data.len(), m, data).unwrap();
    shards_of((low_rate.into(), parity), set, k, m, block_len, content)
}

/// The shards of a set whose code has these flags and this parity.
pub fn shards_of(
    (flags, parity): (u8, Parity),
    set: [u8; 16],
    k: usize,
    m: usize,
    block_len: usize,
    content: &[u8],
) -> Vec<Vec<u8>> {
    let capacity = k * (block_len - 64);
    let stripes = content.len().div_ceil(capacity).max(1);
    let mut shards = vec![Vec::new(); k + m];
    for stripe in 0..stripes {
        let end = content.len().min((stripe + 1) * capacity);
        let payloads = payloads(parity, k, m, &content[stripe * capacity..end]);
        for (index, payload) in payloads.iter().enumerate() {
            let mut block = b"\x89LCH\r\n\x1a\x01________".to_vec();
            block.extend(set);
            for count in [k - 1, m, index] {
                block.extend((count as u16).to_le_bytes());
            }
            block.push(block_len.ilog2() as u8);
            block.push(flags + 8 * u8::from(stripe + 1 == stripes));
            block.extend((end as u64).to_le_bytes());
            block.extend(xxh3_128(&content[..end]).to_le_bytes());
            block.extend(payload);
            seal(&mut block);
            shards[index].extend(block);
        }
    }
    shards
}

fn payloads(parity: Parity, k: usize, m: usize, content: &[u8]) -> Vec<Vec<u8>> {
    let len = 2 * content.len().div_ceil(2 * k);
    if len == 0 {
        return vec![Vec::new(); k + m];
    }
    let mut padded = content.to_vec();
    padded.resize(k * len, 0);
    let data: Vec<Vec<u8>> = padded.chunks(len).map(<[u8]>::to_vec).collect();
    let parity = parity(&data, m);
    [data, parity].concat()
}

/// Gives a block the checksum of whatever it now holds.
pub fn seal(block: &mut [u8]) {
    let checksum = xxh3_64_with_seed(&block[64..], xxh3_64(&block[16..64]));
    block[8..16].copy_from_slice(&checksum.to_le_bytes());
}
