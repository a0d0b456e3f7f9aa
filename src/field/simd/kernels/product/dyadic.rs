//! Fewer products for the matrices that stores use.
//!
//! In the encodes of `Backblaze` and `Cauchy`, the weight of source i in target j depends only on
//! `i ^ j`, within each aligned *block* of two or four sources and as many targets. For a block of two,
//!
//! ```text
//! y₀ = a·x₀ + b·x₁        y₀      = (a + b)·x₀ + b·(x₀ + x₁)
//! y₁ = b·x₀ + a·x₁        y₀ + y₁ =        (a + b)·(x₀ + x₁)
//! ```
//!
//! So sums of the sources give sums of the targets with three products for four. A block of four
//! does that twice over, with nine for sixteen.

use core::ops::Range;

use super::Weights;

/// The targets in a group. It starts a block of either size, and its sums fit in registers.
pub(super) const GROUP_LEN: usize = 4;

/// The size of the largest blocks that the weights come in: 4, 2 or 1.
pub(super) fn len(weights: &[u16], targets: usize) -> usize {
    let (sources, weight) = (weights.len() / targets, |i: usize, j: usize| {
        weights[i * targets + j]
    });
    let repeats = |bit: usize| {
        let is_like = |i, j: usize| j & bit == 0 || weight(i, j) == weight(i ^ bit, j ^ bit);
        targets >= 2 * bit
            && sources.is_multiple_of(2 * bit)
            && (0..sources).all(|i| (0..targets).all(|j| is_like(i, j)))
    };
    1 << [1, 2].into_iter().take_while(|&bit| repeats(bit)).count()
}

/// The weights of the sums of sources in the sums of a `group` of targets, for blocks of `len`.
pub(super) fn weights(weights: &[u16], targets: usize, group: Range<usize>, len: usize) -> Weights {
    let rows = weights.chunks(targets).flat_map(|row| &row[group.clone()]);
    let (mut sums, width): (Weights, _) = (rows.copied().collect(), group.len());
    for bit in [1, 2].into_iter().filter(|&bit| bit < len) {
        for at in (0..sums.len()).filter(|at| (at / width) & bit == 0) {
            sums[at] ^= sums[at + bit * width];
        }
        for at in (0..sums.len()).filter(|at| (at % width) & bit != 0) {
            sums[at] ^= sums[at - bit];
        }
    }
    sums
}
