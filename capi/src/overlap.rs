//! Whether an output shares memory with another shard, which Rust's types rule out and C's do not.
//!
//! All shards of a call have one length, so two overlap when their starts are less than that apart.
//! Sorting the outputs finds such a pair in n log n steps. Sorting would slow small calls, so
//! those compare all pairs instead, and sort only if a pair may overlap.

use std::array;

use wide::i32x4;

use crate::failure::Failure;
use crate::list_buffer::ListBuffer;

/// Up to this many outputs, comparing each with every shard is quicker than sorting them.
const FEW_OUTPUTS: usize = 64;

/// The start address of a shard.
pub(crate) trait HasAddress {
    fn address(&self) -> usize;
}

impl<T: HasAddress> HasAddress for (usize, T) {
    #[inline(always)]
    fn address(&self) -> usize {
        self.1.address()
    }
}

/// The range of start addresses at which a shard would overlap one output. One wrapping subtraction
/// and comparison tests both ends.
#[derive(Clone, Copy)]
pub(crate) struct OverlapRange {
    output: usize,
    first: usize,
    count: usize,
}

impl OverlapRange {
    /// For shards of `len` bytes. Both lengths are at most `isize::MAX`.
    #[inline(always)]
    pub(crate) fn new(output: usize, output_len: usize, len: usize) -> Self {
        let is_empty = output_len == 0 || len == 0;
        Self {
            output,
            first: output.wrapping_sub(len).wrapping_add(1),
            count: if is_empty { 0 } else { output_len + len - 1 },
        }
    }

    #[inline(always)]
    fn contains(self, shard: &impl HasAddress) -> bool {
        shard.address().wrapping_sub(self.first) < self.count
    }

    #[inline(always)]
    pub(crate) fn check(self, shard: &impl HasAddress) -> Result<(), Failure> {
        let (output, other) = (self.output, shard.address());
        match self.contains(shard) {
            true => Err(Failure::Overlap { output, other }),
            false => Ok(()),
        }
    }
}

/// Refuses an output that overlaps another, or an input. `len` is at most `isize::MAX`.
#[inline(always)]
pub(crate) fn check(
    outputs: &[impl HasAddress],
    inputs: &[impl HasAddress],
    len: usize,
) -> Result<(), Failure> {
    let range = |output: usize| OverlapRange::new(output, len, len);
    let is_clear = match outputs {
        [] => true,
        _ if len == 0 => true,
        [only] => {
            let only = range(only.address());
            !inputs.iter().any(|input| only.contains(input))
        }
        [first, second] => {
            let (one, other) = (range(first.address()), range(second.address()));
            let is_near = |input| one.contains(input) || other.contains(input);
            !one.contains(second) && !inputs.iter().any(is_near)
        }
        _ if outputs.len() <= 4 => is_clear_in_low_bits::<1>(outputs, inputs, len),
        _ => outputs.len() <= FEW_OUTPUTS && is_clear_in_low_bits::<4>(outputs, inputs, len),
    };
    match is_clear {
        true => Ok(()),
        false => check_by_sorting(outputs, inputs, len),
    }
}

/// A quick filter: true proves that no output overlaps another shard, and false proves nothing.
///
/// It compares only the low 32 bits of addresses, so that four fit in a 128-bit vector. The vector
/// comparison is signed, so distances are biased to start at `i32::MIN`.
#[inline(always)]
fn is_clear_in_low_bits<const VECTORS: usize>(
    outputs: &[impl HasAddress],
    inputs: &[impl HasAddress],
    len: usize,
) -> bool {
    let Ok(len @ 1..) = i32::try_from(len) else {
        return false;
    };
    let (bias, end) = (
        i32::MIN + (len - 1),
        i32x4::splat(i32::MIN + len + (len - 1)),
    );
    let mut rest = outputs;
    while let Some(last) = rest.last() {
        // Spare lanes repeat the last output.
        let lane = |lane: usize| rest.get(lane).unwrap_or(last).address() as i32;
        let group: [i32x4; VECTORS] = array::from_fn(|vector| {
            i32x4::splat(bias) - i32x4::new([0, 1, 2, 3].map(|at| lane(4 * vector + at)))
        });
        let mut near = i32x4::ZERO;
        let mut count = |start: usize| {
            for offsets in group {
                near -= (i32x4::splat(start as i32) + offsets).simd_lt(end);
            }
        };
        for input in inputs {
            count(input.address());
        }
        for output in rest {
            count(output.address());
        }
        if near != i32x4::splat(VECTORS as i32) {
            return false;
        }
        rest = rest.get(4 * VECTORS..).unwrap_or_default();
    }
    true
}

/// Sorts the outputs by address, so that each shard is compared only with the nearest two.
#[inline(never)]
fn check_by_sorting(
    outputs: &[impl HasAddress],
    inputs: &[impl HasAddress],
    len: usize,
) -> Result<(), Failure> {
    let mut buffer = ListBuffer::new();
    let starts = buffer.fill(outputs, |_, output| Ok(Some(output.address())))?;
    starts.sort_unstable();
    let apart = |output: usize, other: usize| match output.abs_diff(other) < len {
        true => Err(Failure::Overlap { output, other }),
        false => Ok(()),
    };
    for pair in starts.windows(2) {
        apart(pair[0], pair[1])?;
    }
    for input in inputs.iter().map(HasAddress::address) {
        let next = starts.partition_point(|&start| start < input);
        apart(starts[next.saturating_sub(1)], input)?;
        apart(starts[next.min(starts.len() - 1)], input)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    impl HasAddress for usize {
        fn address(&self) -> usize {
            *self
        }
    }

    /// The slow reference: puts every byte's address in a set.
    fn shares_a_byte(outputs: &[usize], inputs: &[usize], len: usize) -> bool {
        let bytes = |&start: &usize| start..start + len;
        let mut taken: HashSet<usize> = inputs.iter().flat_map(bytes).collect();
        !outputs.iter().flat_map(bytes).all(|at| taken.insert(at))
    }

    #[test]
    fn exactly_the_lists_that_share_a_byte_are_refused() {
        let (mut rng, mut refused) = (fastrand::Rng::with_seed(1), 0);
        for most in [4, 20, 2 * FEW_OUTPUTS].repeat(3000) {
            let (len, count) = (rng.usize(..5), rng.usize(..most));
            let mut starts: Vec<usize> = (0..count + 6).map(|at| 1 + 2 * at * len).collect();
            rng.shuffle(&mut starts);
            starts[rng.usize(..count + 6)] = rng.usize(1..2 + 2 * len * (count + 7));
            let (outputs, inputs) = starts.split_at(count);
            let expected = shares_a_byte(outputs, inputs, len);
            let found = check(outputs, inputs, len).is_err();
            assert_eq!(found, expected, "{outputs:?} {inputs:?} of {len}");
            refused += usize::from(found);
        }
        assert!((2000..8000).contains(&refused), "{refused} were refused");
    }

    #[test]
    #[cfg(target_pointer_width = "64")]
    fn all_bits_of_addresses_and_lengths_count() {
        const WRAP: usize = 1 << 32;
        for (other, len, overlaps) in [
            (2 * WRAP, 64, false),
            (WRAP - 63, 64, true),
            (WRAP - 64, 64, false),
            (WRAP + WRAP / 2 - 2, WRAP / 2 - 1, true),
            (WRAP + WRAP / 2 - 1, WRAP / 2, true),
            (2 * WRAP + 63, WRAP + 64, true),
            (2 * WRAP + 64, WRAP + 64, false),
        ] {
            assert_eq!(check(&[WRAP], &[other], len).is_err(), overlaps, "{other}");
            let outputs = [WRAP, 5 * WRAP + 256, 9 * WRAP + 512];
            assert_eq!(check(&outputs, &[other], len).is_err(), overlaps, "{other}");
        }
    }
}
