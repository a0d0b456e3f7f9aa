//! Stored bytes must decode for ever, so these values never change.

use std::hash::Hasher;

use fnv::FnvHasher;
use reed_solomon_lch::Layout::{HighRate, LowRate, Sequential};
use reed_solomon_lch::field::Gf16;
use reed_solomon_lch::{Backend, Code, Layout, Packing};

use crate::codeword::{
    BYTE_LAYOUTS, Codeword, PACKINGS, WIDE_LAYOUTS, encoder, formats, seeded, stale,
};
use crate::oracle::{self, Field};
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.on_every_backend(parity_has_the_frozen_digests);
    suite.once(the_oracles_parity_has_the_frozen_digests);
    suite.on_every_backend(the_documented_shards_encode_and_decode);
    suite.once(the_documented_products_hold);
    suite.once(the_documented_products_of_bytes_are_the_oracles);
}

/// k, m, shard length, layout, and the 64-bit FNV-1a of the parity of [`frozen_data`] in `Split` and
/// in `LittleEndian`.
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

/// k, m and shard length, and the same digest in each of three layouts.
type Digests = ((usize, usize, usize), [u64; 3]);

/// In [`WIDE_LAYOUTS`].
#[rustfmt::skip]
const BIG_ENDIAN_DIGESTS: [Digests; 6] = [
    ((4, 2, 64), [0x44fc0d08339baee8, 0x469b9e8960ceeaa5, 0x469b9e8960ceeaa5]),
    ((10, 4, 201), [0xb16f6f1e7b7efcd2, 0x73ac28653c9c3017, 0xf93f7d88973927ce]),
    ((10, 20, 130), [0x095233189461652a, 0x6e5042462b9f0bfb, 0x8ae480d6422218fd]),
    ((128, 128, 7), [0x3253f64fd13b5a30, 0x3253f64fd13b5a30, 0x3253f64fd13b5a30]),
    ((342, 681, 6), [0xab3d82bbc510a8ca, 0x458dd0c590dd325b, 0xdc4b53b40446e62f]),
    ((300, 5, 70), [0xb2259f086f05d89c, 0x8aefe3c2b21af0e2, 0x98d60cb26a31927c]),
];

/// In [`BYTE_LAYOUTS`], whatever the packing.
#[rustfmt::skip]
const BYTE_DIGESTS: [Digests; 8] = [
    ((4, 2, 64), [0x6f6e2e3ea5867148, 0x621103a34737ac5a, 0x1d18233d7c96aeb8]),
    ((6, 3, 1), [0xb714a61b2d3ca190, 0x1804fc19b27011a5, 0x1ca21b19b3e7b3d5]),
    ((10, 4, 201), [0x797f40a1eba0d9f3, 0x34d27b3220bbccc6, 0xd446ecd463a04798]),
    ((10, 20, 130), [0xf95a88eb5a3df990, 0x5e297ecb2bea91e8, 0x919d993207bf3b6f]),
    ((32, 32, 987), [0xcfc474226d6e5c13, 0xd73ada5f3a2e3c5f, 0xce71f1c2932a8373]),
    ((29, 51, 65), [0xd21f750ff4d9e6f5, 0xbcd54fcec22b0275, 0x026c3e882891dae0]),
    ((128, 128, 7), [0x971ec08f01d56854, 0x99b00e30adab8a9f, 0xa8857a3801a551d6]),
    ((252, 4, 70), [0xca440fa58f7e2d7e, 0x94fc200c9e46f407, 0x1a44a670f0d06b46]),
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
    let assert_digest = |(k, m, len), layout, packing, digest| {
        let code = Code::with_layout(k, m, layout)
            .unwrap()
            .with_packing(packing);
        let mut hasher = FnvHasher::default();
        hasher.write(&parity(code, &frozen_data(k, len)).concat());
        assert_eq!(hasher.finish(), digest, "{code:?}");
    };
    for (k, m, len, layout, [split, little_endian]) in DIGESTS {
        assert_digest((k, m, len), layout, Packing::Split, split);
        assert_digest((k, m, len), layout, Packing::LittleEndian, little_endian);
    }
    for (shape, digests) in BIG_ENDIAN_DIGESTS {
        for (layout, digest) in WIDE_LAYOUTS.into_iter().zip(digests) {
            assert_digest(shape, layout, Packing::BigEndian, digest);
        }
    }
    for (shape, digests) in BYTE_DIGESTS {
        for (layout, digest) in BYTE_LAYOUTS.into_iter().zip(digests) {
            for packing in PACKINGS {
                assert_digest(shape, layout, packing, digest);
            }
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
pub fn documented(header: &str) -> Vec<Vec<&'static str>> {
    let lines = include_str!("../../docs/format.md").lines();
    let rows = lines.skip_while(|&line| line != header).skip(2);
    let table: Vec<Vec<&str>> = rows
        .take_while(|line| line.starts_with('|'))
        .map(|row| {
            row[1..]
                .split_terminator('|')
                .map(|cell| cell.trim_matches([' ', '`']))
                .collect()
        })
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
            format!("{:?}", code.layout()) == row[0]
                && (row[1] == "any" || format!("{:?}", code.packing()) == row[1])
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

fn the_documented_products_of_bytes_are_the_oracles() {
    for row in documented("| a | b | a · b in `Backblaze` and `Cauchy` | a · b in `Leopard8` |") {
        let [a, b, plain, leopard] = [0, 1, 2, 3].map(|i| u16::from_str_radix(row[i], 16).unwrap());
        let field = |layout| Field::of(Code::with_layout(1, 1, layout).unwrap());
        let products = BYTE_LAYOUTS.map(|layout| field(layout).mul(a, b));
        assert_eq!(products, [plain, plain, leopard]);
    }
}
