//! The ways to write an element as a number.
//!
//! The GF(2^8) of other libraries is the subfield of our GF(2^16), written in another basis. So all
//! constants and logarithms stay our own, and a notation only says what the numbers in shards, and
//! the numbers of points, stand for.

use super::Gf16;
use super::tables::{add_logs, exp, log, logs_below};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Notation {
    /// Coordinates in our Cantor basis, as [`Gf16`] stores them.
    Cantor,
    /// Bytes as polynomials modulo 0x11D.
    Polynomial,
    /// Bytes as coordinates in Leopard's Cantor basis.
    Leopard,
}

/// The powers of 98, a root of 0x11D.
static POLYNOMIAL: ByteTables = ByteTables::new([1, 98, 83, 111, 122, 227, 88, 17]);
/// The polynomials 1, 214, 152, 146, 86, 200, 88 and 230 at that root.
static LEOPARD: ByteTables = ByteTables::new([1, 2, 4, 9, 19, 38, 77, 155]);

impl Notation {
    /// The element that a number stands for.
    pub(crate) const fn element(self, number: u16) -> Gf16 {
        Gf16::new(match self.tables() {
            None => number,
            Some(tables) => tables.elements[number as usize] as u16,
        })
    }

    /// The inverse of [`Self::element`].
    pub(crate) const fn number(self, element: Gf16) -> u16 {
        match self.tables() {
            None => element.get(),
            Some(tables) => tables.numbers[element.get() as usize] as u16,
        }
    }

    /// The logarithm of the product of (x + u) over the u ≠ x in an aligned run of 2^`log_len`
    /// points from `start`, at the index `(x ^ start) >> log_len`.
    ///
    /// In a Cantor basis that product is the index itself, or 1 within the run.
    #[inline]
    pub(crate) fn run_logs(self, log_len: u32) -> &'static [u16] {
        match self.tables() {
            None => logs_below(1 << 16),
            Some(tables) => &tables.run_logs[256 >> log_len..512 >> log_len],
        }
    }

    /// What the butterflies of half-width h = 2^`layer` multiply by, in the 2h points from `run`·h.
    ///
    /// In a Cantor basis that is the element `run`.
    #[inline(always)]
    pub(crate) fn twiddle(self, layer: u32, run: usize) -> u16 {
        match self.tables() {
            None => run as u16,
            Some(tables) => tables.twiddles[((run + 1) << layer) % 256].into(),
        }
    }

    /// For each LCH coefficient, the logarithm of the product of the derivatives of the factors of
    /// its basis polynomial. `None` in a Cantor basis, where every such derivative is 1.
    pub(crate) fn slope_logs(self) -> Option<&'static [u16; 256]> {
        (self == Self::Polynomial).then_some(&POLYNOMIAL.slope_logs)
    }

    /// Whether the first 16 points are the subfield GF(2^4).
    pub(crate) fn has_nibble_field(self) -> bool {
        self != Self::Polynomial
    }

    #[inline(always)]
    const fn tables(self) -> Option<&'static ByteTables> {
        match self {
            Self::Cantor => None,
            Self::Polynomial => Some(&POLYNOMIAL),
            Self::Leopard => Some(&LEOPARD),
        }
    }
}

struct ByteTables {
    elements: [u8; 256],
    numbers: [u8; 256],
    /// A binary tree: runs of 2^b points have the entries from `256 >> b`.
    run_logs: [u16; 512],
    /// At the first point of each run's second half.
    twiddles: [u8; 256],
    slope_logs: [u16; 256],
}

impl ByteTables {
    /// For bytes whose bits stand for these elements.
    const fn new(basis: [u8; 8]) -> Self {
        let (mut elements, mut numbers, mut run_logs) = ([0; 256], [0; 256], [0; 512]);
        let mut byte = 1_usize;
        while byte < 256 {
            let bit = byte.trailing_zeros() as usize;
            elements[byte] = elements[byte ^ (1 << bit)] ^ basis[bit];
            numbers[elements[byte] as usize] = byte as u8;
            run_logs[256 + byte] = log(elements[byte] as u16);
            byte += 1;
        }
        let mut run = 255;
        while run > 0 {
            run_logs[run] = add_logs(run_logs[2 * run], run_logs[2 * run + 1]);
            run -= 1;
        }

        // The factor of half-width h vanishes on the first run of h points, and is 1 on the second.
        let (mut twiddles, mut slope_logs) = ([0; 256], [0; 256]);
        let mut at = 1_usize;
        while at < 256 {
            let layer = at.trailing_zeros();
            let (first, base) = (256 >> layer, at ^ (1 << layer));
            let normalise = !run_logs[first + 1];
            if base > 0 {
                twiddles[at] = exp(add_logs(run_logs[first + (base >> layer)], normalise)) as u8;
            }
            slope_logs[at] = add_logs(slope_logs[base], add_logs(run_logs[first], normalise));
            at += 1;
        }
        Self {
            elements,
            numbers,
            run_logs,
            twiddles,
            slope_logs,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Multiplication modulo 0x11D, bit by bit.
    fn times(a: u16, b: u16) -> u16 {
        let double = |x: u16| (x << 1) ^ ((x >> 7) * 0x11D);
        (0..8)
            .rev()
            .fold(0, |sum, bit| double(sum) ^ ((b >> bit & 1) * a))
    }

    #[test]
    fn polynomials_multiply_as_their_elements_do() {
        let element = |byte| Notation::Polynomial.element(byte);
        for (a, b) in (0..256).flat_map(|a| (0..256).map(move |b| (a, b))) {
            assert_eq!(element(a) * element(b), element(times(a, b)));
        }
    }

    #[test]
    fn leopards_bits_stand_for_its_basis() {
        for (bit, polynomial) in [1, 214, 152, 146, 86, 200, 88, 230].into_iter().enumerate() {
            let expected = Notation::Polynomial.element(polynomial);
            assert_eq!(Notation::Leopard.element(1 << bit), expected);
        }
    }
}
