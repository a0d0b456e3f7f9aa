//! Every layout and packing goes into a stream, with the bytes specified, and stays so.

use reed_solomon_erasure::galois_8;
use reed_solomon_lch::stream::{self, Error, Format};
use reed_solomon_lch::{Code, Layout, Packing};

use crate::format::frozen;
use crate::specification::{self, Parity};
use crate::{BLOCK, decode, encode, falsify, open, open_all, random_bytes};

const LAYOUTS: [(Layout, u8); 6] = [
    (Layout::HighRate, 0),
    (Layout::LowRate, 1),
    (Layout::Sequential, 2),
    (Layout::Backblaze, 32),
    (Layout::Cauchy, 33),
    (Layout::Leopard8, 34),
];
const PACKINGS: [(Packing, u8); 3] = [
    (Packing::Split, 0),
    (Packing::LittleEndian, 4),
    (Packing::BigEndian, 64),
];
const FROZEN: [(&str, Layout, Packing); 4] = [
    ("backblaze", Layout::Backblaze, Packing::Split),
    ("cauchy", Layout::Cauchy, Packing::Split),
    ("leopard8", Layout::Leopard8, Packing::Split),
    ("big-endian", Layout::HighRate, Packing::BigEndian),
];

fn format(k: usize, m: usize, layout: Layout, packing: Packing) -> Format {
    let code = Code::with_layout(k, m, layout).unwrap();
    Format::with_block_len(code.with_packing(packing), BLOCK).unwrap()
}

fn frozen_set(name: &str) -> Vec<Vec<u8>> {
    let shard = |index| frozen(&format!("{name}/content.{index:03}.lch"));
    (0..5).map(shard).collect()
}

fn backblaze(data: &[Vec<u8>], m: usize) -> Vec<Vec<u8>> {
    let mut parity = vec![vec![0; data[0].len()]; m];
    let codec = galois_8::ReedSolomon::new(data.len(), m).unwrap();
    codec.encode_sep(data, &mut parity).unwrap();
    parity
}

/// Parity y is the sum over the data x of shard(x) / (x + y).
fn cauchy(data: &[Vec<u8>], m: usize) -> Vec<Vec<u8>> {
    let byte = |y: usize, at: usize| {
        let term = |(x, shard): (usize, &Vec<u8>)| galois_8::div(shard[at], (x ^ y) as u8);
        data.iter().enumerate().map(term).fold(0, |a, b| a ^ b)
    };
    let shard = |y| (0..data[0].len()).map(|at| byte(y, at)).collect();
    (data.len()..data.len() + m).map(shard).collect()
}

/// Each pair is coded alone, as a shard of one symbol with its low byte first.
fn big_endian(data: &[Vec<u8>], m: usize) -> Vec<Vec<u8>> {
    let mut parity = vec![Vec::new(); m];
    for at in (0..data[0].len()).step_by(2) {
        let symbols = data.iter().map(|shard| [shard[at + 1], shard[at]]);
        let coded = reed_solomon_simd::encode(data.len(), m, symbols).unwrap();
        for (shard, symbol) in parity.iter_mut().zip(coded) {
            shard.extend([symbol[1], symbol[0]]);
        }
    }
    parity
}

#[test]
fn every_layout_and_packing_is_recorded_decoded_and_repaired() {
    let content = random_bytes(5003);
    for (layout, layout_flags) in LAYOUTS {
        for (packing, packing_flags) in PACKINGS {
            let format = format(5, 3, layout, packing);
            let originals = encode(format, &content);
            assert_eq!(originals[0][39], layout_flags + packing_flags);
            // The last stripe has 523 bytes, and its payloads are even in every layout.
            assert_eq!(originals[0].len(), 2 * BLOCK + 64 + 106);

            let (decoded, report) = decode(&originals[3..]).unwrap();
            assert_eq!((decoded, report.format), (content.clone(), format));

            let mut shards = originals[1..].to_vec();
            falsify(&mut shards[0], 1, 100);
            let mut outputs = [0, 1, 7].map(|index| (index, Vec::new()));
            stream::repair(open_all(&shards), &mut outputs).unwrap();
            assert!(outputs.iter().all(|(index, it)| *it == originals[*index]));
        }
    }
}

#[test]
fn the_frozen_sets_of_other_codes_are_as_specified() {
    let codes: [(&str, u8, Parity); 3] = [
        ("backblaze", 32, backblaze),
        ("cauchy", 33, cauchy),
        ("big-endian", 64, big_endian),
    ];
    for (name, flags, parity) in codes {
        let (shards, content) = (frozen_set(name), frozen("content"));
        let set = shards[0][16..32].try_into().unwrap();
        let expected = specification::shards_of((flags, parity), set, 3, 2, BLOCK, &content);
        assert!(shards == expected, "{name}");
    }
}

#[test]
fn any_three_shards_of_each_frozen_set_give_the_content_and_the_other_two() {
    for (name, layout, packing) in FROZEN {
        for (a, b) in (0..5).flat_map(|b| (0..b).map(move |a| (a, b))) {
            let mut kept = frozen_set(name);
            let lost = [(b, kept.remove(b)), (a, kept.remove(a))];
            let (content, report) = decode(&kept).unwrap();
            assert_eq!(report.format, format(3, 2, layout, packing));
            assert_eq!(content, frozen("content"));

            let mut rebuilt = [(b, Vec::new()), (a, Vec::new())];
            stream::repair(open_all(&kept), &mut rebuilt).unwrap();
            assert!(rebuilt == lost, "{name}, shards {a} and {b}");
        }
    }
}

#[test]
fn a_header_with_more_shards_than_its_layout_has_points_is_refused() {
    let format = format(255, 1, Layout::Backblaze, Packing::Split);
    let mut shard = encode(format, b"content").remove(0);
    shard[34] = 2;
    specification::seal(&mut shard);
    assert!(matches!(open(&shard), Err(Error::Codec(_))));
}
