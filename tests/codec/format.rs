//! Stored bytes must decode for ever, so these values never change.

use std::hash::Hasher;

use fnv::FnvHasher;
use reed_solomon_lch::Layout::{HighRate, LowRate, Sequential};
use reed_solomon_lch::field::Gf16;
use reed_solomon_lch::{Backend, Code, Layout};

use crate::codeword::{Codeword, PACKINGS, encoder, formats, seeded, stale};
use crate::oracle;
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.on_every_backend(parity_has_the_frozen_digests);
    suite.once(the_oracles_parity_has_the_frozen_digests);
    suite.on_every_backend(the_documented_shards_encode_and_decode);
    suite.once(the_documented_products_hold);
}

/// k, m, shard length, layout, and the 64-bit FNV-1a of the parity of [`frozen_data`] in each of
/// [`PACKINGS`].
const DIGESTS: [(usize, usize, usize, Layout, [u64; 2]); 21] = [
    (4, 2, 64, HighRate, [0x565b3b3048b11304, 0x78bf09388d5393e0]),
    (4, 2, 64, LowRate, [0x6d26ba9eee197423, 0xacd12e1942c30f7e]),
    (
        4,
        2,
        64,
        Sequential,
        [0x6d26ba9eee197423, 0xacd12e1942c30f7e],
    ),
    (
        10,
        4,
        201,
        HighRate,
        [0xcb3b2d1cd8975396, 0xf6add5d3e3d5bacc],
    ),
    (
        10,
        4,
        201,
        LowRate,
        [0x7cd6642a74f7136f, 0x73023e5146770608],
    ),
    (
        10,
        4,
        201,
        Sequential,
        [0x3a3c9cae512a96e5, 0x3573175866bda2f8],
    ),
    (
        10,
        20,
        130,
        HighRate,
        [0x76f1fdc546d1571e, 0x4f18b7c5efe30dd7],
    ),
    (
        10,
        20,
        130,
        LowRate,
        [0x6a5fe8a83ece7400, 0x2056fd18b1c3dde1],
    ),
    (
        10,
        20,
        130,
        Sequential,
        [0xbb233193f233e8bd, 0x3790d75be33819ec],
    ),
    (
        128,
        128,
        7,
        HighRate,
        [0x54c5c3447cfc9d6e, 0x8153fcd8a5c68328],
    ),
    (
        128,
        128,
        7,
        LowRate,
        [0x54c5c3447cfc9d6e, 0x8153fcd8a5c68328],
    ),
    (
        128,
        128,
        7,
        Sequential,
        [0x54c5c3447cfc9d6e, 0x8153fcd8a5c68328],
    ),
    (
        342,
        681,
        6,
        HighRate,
        [0x9879613bb49af07e, 0xf60d7e154af768ba],
    ),
    (
        342,
        681,
        6,
        LowRate,
        [0x1ab6015b889bdb10, 0x6ff230f40e4b4b42],
    ),
    (
        342,
        681,
        6,
        Sequential,
        [0xea56d399fd8b07a1, 0x751335589ff54bb3],
    ),
    (
        1000,
        200,
        6,
        HighRate,
        [0x009925b1279fbaee, 0xed6a44023d00ae80],
    ),
    (
        1000,
        200,
        6,
        LowRate,
        [0x864ae879773ab205, 0x1b94e093dacbe33e],
    ),
    (
        1000,
        200,
        6,
        Sequential,
        [0x3187a0f87eec0575, 0x6d18811eda207233],
    ),
    (
        300,
        5,
        70,
        HighRate,
        [0x08357becfe09f74b, 0xe3655e38ade7c0ac],
    ),
    (
        300,
        5,
        70,
        LowRate,
        [0x5738a1c660bd469e, 0xebd54f7dd5f80b5a],
    ),
    (
        300,
        5,
        70,
        Sequential,
        [0x7c828f451e05d20e, 0x94bdb12991256da2],
    ),
];

/// The top bytes of a linear congruential generator, since `rand`'s streams may change.
fn frozen_data(k: usize, len: usize) -> Vec<Vec<u8>> {
    let mut state = 1_u32;
    let mut byte = || {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        (state >> 24) as u8
    };
    (0..k).map(|_| (0..len).map(|_| byte()).collect()).collect()
}

fn assert_frozen_digests(parity: impl Fn(Code, &[Vec<u8>]) -> Vec<Vec<u8>>) {
    for (k, m, len, layout, digests) in DIGESTS {
        for (packing, digest) in PACKINGS.into_iter().zip(digests) {
            let code = Code::with_layout(k, m, layout)
                .unwrap()
                .with_packing(packing);
            let mut hasher = FnvHasher::default();
            hasher.write(&parity(code, &frozen_data(k, len)).concat());
            assert_eq!(hasher.finish(), digest, "{code:?}");
        }
    }
}

fn parity_has_the_frozen_digests(backend: Backend) {
    assert_frozen_digests(|code, data| {
        let mut parity = stale(code.parity_shards(), data[0].len());
        encoder(code, backend).encode(data, &mut parity).unwrap();
        parity
    });
}

fn the_oracles_parity_has_the_frozen_digests() {
    assert_frozen_digests(oracle::parity);
}

/// The cells of the table in docs/format.md whose first line is `header`.
fn documented(header: &str) -> Vec<Vec<&'static str>> {
    let lines = include_str!("../../docs/format.md").lines();
    let rows = lines.skip_while(|&line| line != header).skip(2);
    let table: Vec<Vec<&str>> = rows
        .take_while(|line| line.starts_with('|'))
        .map(|row| row.split('`').skip(1).step_by(2).collect())
        .collect();
    assert!(!table.is_empty(), "no table starts with {header}");
    table
}

fn the_documented_shards_encode_and_decode(backend: Backend) {
    let shards = |cell: &str| -> Vec<Vec<u8>> {
        cell.split(' ')
            .map(|shard| hex::decode(shard).unwrap())
            .collect()
    };
    for row in documented("| Layout | Packing | Data shards | Parity shards |") {
        let (data, parity) = (shards(row[2]), shards(row[3]));
        let is_named = |code: &Code| {
            format!("{:?}", code.layout()) == row[0] && format!("{:?}", code.packing()) == row[1]
        };
        let code = formats(data.len(), parity.len()).find(is_named).unwrap();
        let shards = [data, parity].concat();
        Codeword { code, shards }.assert_round_trip(&mut seeded(0), backend);
    }
}

fn the_documented_products_hold() {
    for row in documented("| a | b | a · b |") {
        let [a, b, product] = [0, 1, 2].map(|i| u16::from_str_radix(row[i], 16).unwrap());
        assert_eq!((Gf16::new(a) * Gf16::new(b)).get(), product);
    }
}
