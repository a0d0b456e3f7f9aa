//! The format as docs/format.md states it, slow and plain: multiplication bit by bit, and Lagrange's
//! formula. From the crate it takes only the description of a code.

use std::ops::Range;
use std::sync::LazyLock;

use reed_solomon_lch::{Code, Layout, Packing};

pub static GF16: LazyLock<Field> = LazyLock::new(|| {
    let cantor_basis = [
        0x0001, 0xACCA, 0x3C0E, 0x163E, 0xC582, 0xED2E, 0x914C, 0x4012, //
        0x6C98, 0x10D8, 0x6A72, 0xB900, 0xFDB8, 0xFB34, 0xFF38, 0x991E,
    ];
    Field::new(0x1002D, &cantor_basis)
});

static GF8: LazyLock<Field> =
    LazyLock::new(|| Field::new(0x11D, &[0x01, 0x02, 0x04, 0x08, 0x10, 0x20, 0x40, 0x80]));

static LEOPARDS_GF8: LazyLock<Field> =
    LazyLock::new(|| Field::new(0x11D, &[0x01, 0xD6, 0x98, 0x92, 0x56, 0xC8, 0x58, 0xE6]));

/// The polynomials over GF(2) modulo one of them, with bit i of a symbol standing for basis vector i.
pub struct Field {
    modulus: usize,
    /// The polynomial that each symbol stands for, and the symbol of each polynomial.
    polynomials: Vec<usize>,
    symbols: Vec<u16>,
    /// 1, x, x² and so on, twice over, and each symbol's first place there. They save time.
    powers: Vec<u16>,
    exponents: Vec<usize>,
}

impl Field {
    fn new(modulus: usize, basis: &[usize]) -> Self {
        let size = 1 << basis.len();
        let polynomial = |symbol: usize| {
            let set_bits = (0..basis.len()).filter(|bit| symbol >> bit & 1 == 1);
            set_bits.fold(0, |sum, bit| sum ^ basis[bit])
        };
        let mut field = Self {
            modulus,
            polynomials: (0..size).map(polynomial).collect(),
            symbols: vec![0; size],
            powers: vec![1],
            exponents: vec![0; size],
        };
        for symbol in 0..size {
            field.symbols[field.polynomials[symbol]] = symbol as u16;
        }
        for exponent in 1..size - 1 {
            let power = field.mul_bit_by_bit(field.powers[exponent - 1], field.symbols[0b10]);
            assert_ne!(power, 1, "x does not generate the field");
            field.powers.push(power);
            field.exponents[usize::from(power)] = exponent;
        }
        field.powers.extend_from_within(..);
        field
    }

    pub fn mul_bit_by_bit(&self, a: u16, b: u16) -> u16 {
        let [a, b] = [a, b].map(|symbol| self.polynomials[usize::from(symbol)]);
        let (degree, mut product) = (self.modulus.ilog2(), 0);
        for bit in (0..degree).rev() {
            product =
                (product << 1) ^ ((product >> (degree - 1)) * self.modulus) ^ ((b >> bit & 1) * a);
        }
        self.symbols[product]
    }

    pub fn of(code: Code) -> &'static Self {
        match code.layout() {
            Layout::Backblaze | Layout::Cauchy => &GF8,
            Layout::Leopard8 => &LEOPARDS_GF8,
            _ => &GF16,
        }
    }

    pub fn mul(&self, a: u16, b: u16) -> u16 {
        if a == 0 || b == 0 {
            return 0;
        }
        self.powers[self.exponents[usize::from(a)] + self.exponents[usize::from(b)]]
    }

    pub fn div(&self, a: u16, b: u16) -> u16 {
        assert_ne!(b, 0);
        let inverse = self.powers[self.powers.len() / 2 - self.exponents[usize::from(b)]];
        self.mul(a, inverse)
    }

    pub fn pow(&self, base: u16, exponent: u64) -> u16 {
        if exponent == 0 {
            return 1;
        }
        let root = self.pow(base, exponent / 2);
        match exponent % 2 {
            0 => self.mul(root, root),
            _ => self.mul(self.mul(root, root), base),
        }
    }
}

/// Whether each byte is a symbol.
pub fn is_bytewise(code: Code) -> bool {
    matches!(
        code.layout(),
        Layout::Backblaze | Layout::Cauchy | Layout::Leopard8
    )
}

/// Where a layout puts the shards, and where it holds the polynomial at zero.
pub struct Points {
    pub data: Range<usize>,
    pub parity: Range<usize>,
    pub zeros: Range<usize>,
}

impl Points {
    pub fn of(code: Code) -> Self {
        Self::new(code.data_shards(), code.parity_shards(), code.layout())
    }

    pub fn new(k: usize, m: usize, layout: Layout) -> Self {
        let p2 = usize::next_power_of_two;
        let (data, parity, zeros) = match layout {
            Layout::HighRate | Layout::Leopard8 => {
                (p2(m)..p2(m) + k, 0..m, p2(m) + k..p2(p2(m) + k))
            }
            Layout::LowRate => (0..k, p2(k)..p2(k) + m, k..p2(k)),
            Layout::Sequential | Layout::Backblaze | Layout::Cauchy => (0..k, k..k + m, 0..0),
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

    pub fn are_below_256(&self) -> bool {
        self.data.end.max(self.parity.end) <= 256
    }
}

/// The parity shards' symbols, given the data shards'.
pub fn parity_symbols(code: Code, data: &[Vec<u16>]) -> Vec<Vec<u16>> {
    let (field, points) = (Field::of(code), Points::of(code));
    let fixed: Vec<usize> = points.data.clone().chain(points.zeros).collect();
    // The product of (x + p) over the fixed points p other than x.
    let product_at = |x: usize| {
        let others = fixed.iter().filter(|&&point| point != x);
        others.fold(1, |product, &point| field.mul(product, (x ^ point) as u16))
    };
    let denominators: Vec<u16> = points.data.clone().map(product_at).collect();

    let values_at = |y: usize| {
        let (mut values, numerator) = (vec![0; data[0].len()], product_at(y));
        for ((x, shard), &denominator) in points.data.clone().zip(data).zip(&denominators) {
            let weight = match code.layout() {
                Layout::Cauchy => field.div(1, (y ^ x) as u16),
                _ => field.div(field.div(numerator, (y ^ x) as u16), denominator),
            };
            for (value, &symbol) in values.iter_mut().zip(shard) {
                *value ^= field.mul(weight, symbol);
            }
        }
        values
    };
    points.parity.map(values_at).collect()
}

/// The parity shards of these data shards.
pub fn parity(code: Code, data: &[Vec<u8>]) -> Vec<Vec<u8>> {
    let packer = Packer::new(code, data[0].len());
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
    pub fn new(code: Code, len: usize) -> Self {
        let paired_len = if is_bytewise(code) { 0 } else { len - len % 2 };
        let pair = |i: usize| match code.packing() {
            Packing::Split => {
                let start = i / 32 * 64;
                let (low, half) = (start + i % 32, (paired_len - start).min(64) / 2);
                (low, Some(low + half))
            }
            Packing::LittleEndian => (2 * i, Some(2 * i + 1)),
            Packing::BigEndian => (2 * i + 1, Some(2 * i)),
            other => panic!("the oracle does not know {other:?}"),
        };
        let mut offsets: Vec<_> = (0..paired_len / 2).map(pair).collect();
        offsets.extend((paired_len..len).map(|lone| (lone, None)));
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
