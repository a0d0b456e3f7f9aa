//! The bytes written are those specified, and stay so.

use std::fs;

use reed_solomon_lch::Code;
use reed_solomon_lch::stream::{self, Format, ShardReader};
use xxhash_rust::xxh3::xxh3_128;

use crate::{
    BLOCK, PAYLOAD, decode, encode, open, open_all, random_bytes, small_blocks, specification,
};

pub fn frozen(name: &str) -> Vec<u8> {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stream/frozen");
    fs::read(format!("{folder}/{name}")).unwrap()
}

fn frozen_shards() -> Vec<Vec<u8>> {
    let shard = |index| frozen(&format!("content.{index:03}.lch"));
    (0..5).map(shard).collect()
}

#[test]
fn encode_writes_the_specified_bytes() {
    for (k, m) in [(1, 1), (3, 2), (2, 5), (300, 20)] {
        let stripe = k * PAYLOAD;
        for len in [0, 1, k + 1, stripe - 1, stripe, stripe + 1, 3 * stripe + 77] {
            let content = random_bytes(len);
            let mut shards = vec![Vec::new(); k + m];
            let encoded = stream::encode(small_blocks(k, m), &content[..], &mut shards).unwrap();

            let expected = specification::shards(encoded.set.to_bytes(), k, m, BLOCK, &content);
            assert!(shards == expected, "{k}+{m}, {len} bytes");
            let shard_len = small_blocks(k, m).shard_len(len as u64);
            assert_eq!(shard_len, expected[0].len() as u64);
            assert_eq!(encoded.content.len, len as u64);
            assert_eq!(encoded.content.hash, xxh3_128(&content));
        }
    }
}

#[test]
fn the_frozen_set_is_as_specified() {
    let shards = frozen_shards();
    let set = shards[0][16..32].try_into().unwrap();
    let expected = specification::shards(set, 3, 2, BLOCK, &frozen("content"));
    assert!(shards == expected);
}

#[test]
fn any_three_frozen_shards_give_the_content_and_the_other_two() {
    let shards = frozen_shards();
    for (a, b) in (0..5).flat_map(|b| (0..b).map(move |a| (a, b))) {
        let mut kept = shards.clone();
        let lost = [(b, kept.remove(b)), (a, kept.remove(a))];
        assert_eq!(decode(&kept).unwrap().0, frozen("content"));

        let mut rebuilt = [(b, Vec::new()), (a, Vec::new())];
        stream::repair(open_all(&kept), &mut rebuilt).unwrap();
        assert!(rebuilt == lost, "shards {a} and {b}");
    }
}

#[test]
fn the_largest_codes_fit_the_header() {
    let content = random_bytes(100_000);
    for (k, m) in [(65536, 0), (65535, 1), (1, 65535)] {
        let content = &content[..k.min(70_000)];
        let format = Format::new(Code::new(k, m).unwrap());
        let shards = encode(format, content);
        let last_k = shards[m..]
            .iter()
            .map(|shard| ShardReader::new(&shard[..]).unwrap());
        let mut decoded = Vec::new();
        let report = stream::decode(last_k, &mut decoded).unwrap();
        assert_eq!((&decoded[..], report.format), (content, format));
    }
}

#[test]
fn default_blocks_shrink_to_keep_a_stripe_within_32_mib() {
    let cases = [
        (1, 65536),
        (512, 65536),
        (513, 32768),
        (2200, 8192),
        (65536, 512),
    ];
    for (shards, block_len) in cases {
        assert_eq!(
            Format::new(Code::new(shards, 0).unwrap()).block_len(),
            block_len
        );
    }
}

#[test]
fn a_set_prints_as_the_bytes_that_its_blocks_store() {
    let shard = encode(small_blocks(1, 0), b"hello").remove(0);
    let (reader, stored) = (open(&shard).unwrap(), hex::encode(&shard[16..32]));
    assert_eq!(reader.set().to_string(), stored);
    assert!(format!("{reader:?}").contains(&stored));
}

#[test]
fn a_set_gets_the_id_that_its_caller_chose() {
    let (id, content) = (*b"sixteen bytes ok", random_bytes(5000));
    let mut shards = vec![Vec::new(); 5];
    let encoded = stream::encode_with_id(id, small_blocks(3, 2), &content[..], &mut shards);
    assert_eq!(encoded.unwrap().set.to_bytes(), id);
    assert!(shards == specification::shards(id, 3, 2, BLOCK, &content));
}
