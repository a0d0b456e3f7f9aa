//! Planning within the subfield GF(2^8), whose tables take a few lines of the cache.

use super::tables::{exp, log};

/// The subfield's logarithms are the multiples of this.
const STEP: u16 = 257;

/// The size of its multiplicative group.
pub(crate) const ORDER: u16 = 255;

/// Stands for the logarithm of zero: any sum with it lands among the zeros of [`POWERS`].
const LOG_OF_ZERO: u16 = 3 * ORDER;

static LOGS: [u16; 256] = {
    let (mut logs, mut element) = ([LOG_OF_ZERO; 256], 1);
    while element < 256 {
        logs[element as usize] = log(element) / STEP;
        element += 1;
    }
    logs
};

static POWERS: [u8; 1024] = {
    let (mut powers, mut power) = ([0; 1024], 0);
    while power < LOG_OF_ZERO {
        powers[power as usize] = exp(power % ORDER * STEP) as u8;
        power += 1;
    }
    powers
};

/// The element with a logarithm below three times the [`ORDER`].
#[inline(always)]
pub(crate) fn power(log: u16) -> u8 {
    POWERS[usize::from(log) % POWERS.len()]
}

/// `sum += factor · terms`.
pub(crate) fn add_multiple(sum: &mut [u8], factor: u8, terms: &[u8]) {
    if factor == 0 {
        return;
    }
    let at_factor = LOGS[usize::from(factor)];
    for (sum, &term) in sum.iter_mut().zip(terms) {
        *sum ^= power(at_factor + LOGS[usize::from(term)]);
    }
}

/// Adds to `vector` the multiple of `pivot` that clears its entry `at`, where the pivot is not zero.
pub(crate) fn eliminate(vector: &mut [u8], pivot: &[u8], at: usize) {
    let quotient = LOGS[usize::from(vector[at])] + ORDER - LOGS[usize::from(pivot[at])];
    add_multiple(vector, power(quotient), pivot);
}
