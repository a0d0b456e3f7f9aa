//! Logarithms and powers in GF(2^16), computed by the compiler so that nothing runs at start-up.

/// The field is GF(2)\[x\] modulo this polynomial, and x generates its multiplicative group.
const POLYNOMIAL: u32 = 0x1002D;

/// The Cantor basis, as polynomials in x: β₀ = 1 and βᵢ² + βᵢ = βᵢ₋₁.
const CANTOR: [u16; 16] = [
    0x0001, 0xACCA, 0x3C0E, 0x163E, 0xC582, 0xED2E, 0x914C, 0x4012, //
    0x6C98, 0x10D8, 0x6A72, 0xB900, 0xFDB8, 0xFB34, 0xFF38, 0x991E,
];

/// The size of the multiplicative group: logarithms are residues modulo this.
pub(crate) const ORDER: u32 = 65535;

struct Tables {
    log: [u16; 65536],
    exp: [u16; 65536],
}

static TABLES: Tables = Tables::new();

/// The logarithm of `element`. Zero gets 0, so a sum of logarithms skips a zero factor.
#[inline]
pub(crate) const fn log(element: u16) -> u16 {
    TABLES.log[element as usize]
}

/// The logarithms of the elements below `end`.
pub(crate) fn logs_below(end: usize) -> &'static [u16] {
    &TABLES.log[..end]
}

/// The generator raised to `power`.
#[inline]
pub(crate) const fn exp(power: u16) -> u16 {
    TABLES.exp[power as usize]
}

/// `power` modulo [`ORDER`], where zero may come out as `ORDER`. Negating the result is then `!`.
#[inline]
pub(crate) const fn reduce(power: u32) -> u16 {
    let folded = (power & ORDER) + (power >> 16);
    (folded + (folded >> 16)) as u16
}

/// Addition modulo [`ORDER`], with the same two forms of zero.
#[inline(always)]
pub(crate) const fn add_logs(a: u16, b: u16) -> u16 {
    let sum = a.wrapping_add(b);
    sum + (sum < a) as u16
}

/// The product of two elements.
#[inline]
pub(crate) const fn mul(a: u16, b: u16) -> u16 {
    if a == 0 || b == 0 {
        return 0;
    }
    exp(add_logs(log(a), log(b)))
}

impl Tables {
    const fn new() -> Self {
        // Multiplying by x is linear, so one look-up per byte steps from a power to the next.
        let (low, high) = (times_x(0), times_x(8));
        let (mut log, mut exp) = ([0; 65536], [1; 65536]);
        let (mut power, mut element) = (0, 1);
        while power < ORDER as usize {
            exp[power] = element as u16;
            log[element] = power as u16;
            element = low[element & 255] ^ high[element >> 8];
            power += 1;
        }
        Self { log, exp }
    }
}

/// x times each element `byte << shift`, all in Cantor coordinates.
const fn times_x(shift: usize) -> [usize; 256] {
    let mut products = [0; 256];
    let mut byte = 1_usize;
    while byte < 256 {
        let bit = byte.ilog2() as usize;
        products[byte] = if byte == 1 << bit {
            let doubled = (CANTOR[shift + bit] as u32) << 1;
            coordinates((doubled ^ ((doubled >> 16) * POLYNOMIAL)) as u16)
        } else {
            products[1 << bit] ^ products[byte ^ (1 << bit)]
        };
        byte += 1;
    }
    products
}

/// The Cantor coordinates of a polynomial in x, by Gaussian elimination.
const fn coordinates(polynomial: u16) -> usize {
    // A row is a polynomial above the coordinates of the basis vectors that were added to it.
    let mut pivots = [0_u32; 32];
    let mut i = 0;
    while i < 16 {
        let row = eliminate((CANTOR[i] as u32) << 16 | 1 << i, &pivots);
        pivots[row.ilog2() as usize] = row;
        i += 1;
    }
    eliminate((polynomial as u32) << 16, &pivots) as usize
}

const fn eliminate(mut row: u32, pivots: &[u32; 32]) -> u32 {
    while row != 0 && pivots[row.ilog2() as usize] != 0 {
        row ^= pivots[row.ilog2() as usize];
    }
    row
}
