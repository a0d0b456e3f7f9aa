//! The format as docs/format.md states it, slow and plain: multiplication bit by bit, and Lagrange's
//! formula. From the crate it takes only the description of a code.

use std::ops::Range;
use std::sync::LazyLock;

use reed_solomon_lch::{Code, Layout, Packing};

const MODULUS: u32 = 0x1002D;

const CANTOR_BASIS: [u16; 16] = [
    0x0001, 0xACCA, 0x3C0E, 0x163E, 0xC582, 0xED2E, 0x914C, 0x4012, //
    0x6C98, 0x10D8, 0x6A72, 0xB900, 0xFDB8, 0xFB34, 0xFF38, 0x991E,
];

/// The polynomial over GF(2) that each symbol stands for.
static POLYNOMIALS: LazyLock<Vec<u16>> = LazyLock::new(|| {
    let sum = |symbol: u16| {
        let set_bits = (0..16).filter(|bit| symbol >> bit & 1 == 1);
        set_bits.fold(0, |sum, bit| sum ^ CANTOR_BASIS[bit])
    };
    (0..=u16::MAX).map(sum).collect()
});

/// The symbol for each polynomial.
static SYMBOLS: LazyLock<Vec<u16>> = LazyLock::new(|| {
    let mut symbols = vec![0; 1 << 16];
    for symbol in 0..=u16::MAX {
        symbols[usize::from(POLYNOMIALS[usize::from(symbol)])] = symbol;
    }
    symbols
});

static INVERSES: LazyLock<Vec<u16>> =
    LazyLock::new(|| (0..=u16::MAX).map(|symbol| pow(symbol, 65534)).collect());

pub fn mul(a: u16, b: u16) -> u16 {
    let a = u32::from(POLYNOMIALS[usize::from(a)]);
    let b = u32::from(POLYNOMIALS[usize::from(b)]);
    let mut product = 0;
    let mut bit = 16;
    while bit > 0 {
        bit -= 1;
        product = (product << 1) ^ ((product >> 15) * MODULUS) ^ ((b >> bit & 1) * a);
    }
    SYMBOLS[product as usize]
}

pub fn pow(base: u16, exponent: u64) -> u16 {
    if exponent == 0 {
        return 1;
    }
    let root = pow(base, exponent / 2);
    match exponent % 2 {
        0 => mul(root, root),
        _ => mul(mul(root, root), base),
    }
}

pub fn div(a: u16, b: u16) -> u16 {
    mul(a, INVERSES[usize::from(b)])
}

/// Where a layout puts the shards, and where it holds the polynomial at zero.
pub struct Points {
    pub data: Range<usize>,
    pub parity: Range<usize>,
    pub zeros: Range<usize>,
}

impl Points {
    pub fn of(code: Code) -> Self {
        let (k, m) = (code.data_shards(), code.parity_shards());
        let p2 = usize::next_power_of_two;
        let (data, parity, zeros) = match code.layout() {
            Layout::HighRate => (p2(m)..p2(m) + k, 0..m, p2(m) + k..p2(p2(m) + k)),
            Layout::LowRate => (0..k, p2(k)..p2(k) + m, k..p2(k)),
            Layout::Sequential => (0..k, k..k + m, 0..0),
            other => panic!("the oracle does not know {other:?}"),
        };
        Self {
            data,
            parity,
            zeros,
        }
    }

    /// The point of each shard, by index.
    pub fn of_shards(&self) -> impl Iterator<Item = u16> {
        let points = self.data.clone().chain(self.parity.clone());
        points.map(|point| point as u16)
    }

    pub fn allow_odd_len(&self) -> bool {
        self.of_shards().all(|point| point < 256)
    }
}

/// The parity shards' symbols, given the data shards'.
pub fn parity_symbols(code: Code, data: &[Vec<u16>]) -> Vec<Vec<u16>> {
    let points = Points::of(code);
    let fixed: Vec<usize> = points.data.clone().chain(points.zeros).collect();
    // The product of (x + p) over the fixed points p other than x.
    let product_at = |x: usize| {
        let others = fixed.iter().filter(|&&point| point != x);
        others.fold(1, |product, &point| mul(product, (x ^ point) as u16))
    };
    let denominators: Vec<u16> = points.data.clone().map(product_at).collect();

    let values_at = |y: usize| {
        let (mut values, numerator) = (vec![0; data[0].len()], product_at(y));
        for ((x, shard), &denominator) in points.data.clone().zip(data).zip(&denominators) {
            let weight = div(div(numerator, (y ^ x) as u16), denominator);
            for (value, &symbol) in values.iter_mut().zip(shard) {
                *value ^= mul(weight, symbol);
            }
        }
        values
    };
    points.parity.map(values_at).collect()
}

/// The parity shards of these data shards.
pub fn parity(code: Code, data: &[Vec<u8>]) -> Vec<Vec<u8>> {
    let packer = Packer::new(code.packing(), data[0].len());
    let symbols: Vec<Vec<u16>> = data.iter().map(|shard| packer.unpack(shard)).collect();
    let parity = parity_symbols(code, &symbols).into_iter();
    parity.map(|symbols| packer.pack(symbols)).collect()
}

/// For shards of one length, the offsets of each symbol's low and high byte.
pub struct Packer {
    offsets: Vec<(usize, Option<usize>)>,
    len: usize,
}

impl Packer {
    pub fn new(packing: Packing, len: usize) -> Self {
        let piece_len = match packing {
            Packing::Split => 64,
            Packing::LittleEndian => 2,
            other => panic!("the oracle does not know {other:?}"),
        };
        let even_len = len - len % 2;
        let mut offsets = Vec::new();
        for start in (0..even_len).step_by(piece_len) {
            let half = piece_len.min(even_len - start) / 2;
            offsets.extend((start..start + half).map(|low| (low, Some(low + half))));
        }
        offsets.extend((even_len..len).map(|last| (last, None)));
        Self { offsets, len }
    }

    pub fn unpack(&self, shard: &[u8]) -> Vec<u16> {
        let symbol = |&(low, high): &(usize, Option<usize>)| {
            u16::from_le_bytes([shard[low], high.map_or(0, |high| shard[high])])
        };
        self.offsets.iter().map(symbol).collect()
    }

    pub fn pack(&self, symbols: impl IntoIterator<Item = u16>) -> Vec<u8> {
        let mut shard = vec![0; self.len];
        for (&(low, high), symbol) in self.offsets.iter().zip(symbols) {
            shard[low] = symbol as u8;
            match high {
                Some(high) => shard[high] = (symbol >> 8) as u8,
                None => assert!(symbol < 256, "a lone byte left the subfield"),
            }
        }
        shard
    }
}
