//! Fewer products for the matrices that stores use.
//!
//! In the encodes of `Backblaze` and `Cauchy`, the matrix is made of *dyadic* submatrices of two or
//! four sources and as many targets: the weight of source i in target j depends only on `i ^ j`.
//! For size two,
//!
//! ```text
//! y₀ = a·x₀ + b·x₁        y₀      = (a + b)·x₀ + b·(x₀ + x₁)
//! y₁ = b·x₀ + a·x₁        y₀ + y₁ =        (a + b)·(x₀ + x₁)
//! ```
//!
//! So sums of the sources give sums of the targets with three products instead of four. Size four
//! does that twice over, with nine instead of sixteen.

use core::ops::Range;

use super::Weights;

/// The targets in a group: a multiple of both dyadic sizes, whose sums fit in registers.
pub(super) const GROUP_LEN: usize = 4;

/// The size of the largest dyadic submatrices that the weights are made of: 4, 2 or 1.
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

/// The weight of each sum of sources in each sum of a `group` of targets, for dyadic size `len`.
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
