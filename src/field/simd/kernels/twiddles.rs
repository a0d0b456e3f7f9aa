//! What the butterflies of one transform in registers multiply by.
//!
//! The butterfly of half-width h in the run of points at `base` has a twiddle that depends on those
//! two alone. So the number of a coset, among those of its size, fixes all of its twiddles.

use core::ops::Range;

use super::factor::{Factor, General, Subfield};
use super::{Prefetch, enter};
use crate::field::Notation;
use crate::field::simd::cpu::Cpu;

/// Which layers of a transform some rows take part in.
#[derive(Clone, Copy)]
pub(crate) struct Level {
    pub(crate) notation: Notation,
    /// The layers below them: neighbouring rows are 2^`below` points apart.
    pub(crate) below: u32,
}

impl Level {
    /// The twiddle between the halves of the run of rows whose second half starts at row `middle`.
    #[inline(always)]
    pub(super) fn twiddle(self, middle: usize, half: usize) -> u16 {
        self.notation
            .twiddle(self.below + half.ilog2(), middle / half - 1)
    }
}

pub(super) trait Twiddles<C: Cpu> {
    /// Multiplies by the twiddle of the run whose second half, of `half` rows, starts at `middle`.
    fn times(&self, cpu: C, middle: usize, half: usize, block: C::Block) -> C::Block;
}

/// A factor at each `middle`. The first is unused.
impl<C: Cpu, F: Factor<C>, const N: usize> Twiddles<C> for [F; N] {
    #[inline(always)]
    fn times(&self, cpu: C, middle: usize, _: usize, block: C::Block) -> C::Block {
        self[middle].times(cpu, block)
    }
}

/// A layer's twiddles are twice the size of those above it, so the lower layers leave the subfield
/// first. Here they are those of a half-width below `GENERAL`.
struct Mixed<C: Cpu, const N: usize, const GENERAL: usize> {
    general: [General<C>; N],
    subfield: [Subfield<C>; N],
}

impl<C: Cpu, const N: usize, const GENERAL: usize> Mixed<C, N, GENERAL> {
    #[inline(always)]
    fn new(cpu: C, coset: usize, level: Level) -> Self {
        let mut twiddles = Self {
            general: [General::new(cpu, 0, level.notation); N],
            subfield: [Subfield::new(cpu, 0, level.notation); N],
        };
        twiddles.fill::<1>(cpu, coset, level);
        twiddles.fill::<2>(cpu, coset, level);
        twiddles.fill::<4>(cpu, coset, level);
        twiddles.fill::<8>(cpu, coset, level);
        twiddles
    }

    #[inline(always)]
    fn fill<const HALF: usize>(&mut self, cpu: C, coset: usize, level: Level) {
        if const { HALF >= N } {
            return;
        }
        for run in 0..N / HALF / 2 {
            let middle = (2 * run + 1) * HALF;
            if const { HALF < GENERAL } {
                // Only our own notation has points beyond the subfield.
                let level = Level {
                    notation: Notation::Cantor,
                    ..level
                };
                self.general[middle] =
                    General::new(cpu, level.twiddle(coset * N + middle, HALF), level.notation);
            } else {
                self.subfield[middle] =
                    Subfield::new(cpu, level.twiddle(coset * N + middle, HALF), level.notation);
            }
        }
    }
}

impl<C: Cpu, const N: usize, const GENERAL: usize> Twiddles<C> for Mixed<C, N, GENERAL> {
    #[inline(always)]
    fn times(&self, cpu: C, middle: usize, half: usize, block: C::Block) -> C::Block {
        if const { GENERAL > 1 } && half < GENERAL {
            self.general[middle].times(cpu, block)
        } else {
            self.subfield[middle].times(cpu, block)
        }
    }
}

/// A loop that transforms the columns of one coset of `N` points. In coset 0, the `origin`, each
/// layer's first twiddle is zero.
pub(super) trait CosetKernel<C: Cpu, const N: usize>: Clone {
    /// Whether coset 0 is common enough for a copy that skips those.
    const KNOWS_ORIGIN: bool;

    fn run(
        &self,
        cpu: C,
        coset: usize,
        twiddles: &impl Twiddles<C>,
        origin: bool,
        ahead: &mut Prefetch,
    );
}

/// Runs `kernel` on each coset, compiled for the cheapest twiddles that the coset allows.
#[inline(always)]
pub(super) fn for_each_coset<C: Cpu, K: CosetKernel<C, N>, const N: usize>(
    cpu: C,
    mut cosets: Range<usize>,
    level: Level,
    kernel: &K,
    ahead: &mut Prefetch,
) {
    macro_rules! run_below {
        ($point:expr, $general:tt, $origin:literal) => {
            let some = cosets.start..cosets.end.min($point / N);
            if !some.is_empty() {
                cosets.start = some.end;
                enter!(cpu, {
                    // Copies, since the compiler must assume that each store may change the originals.
                    let (kernel, mut cursor) = (kernel.clone(), ahead.clone());
                    for coset in some {
                        let twiddles = Mixed::<C, N, $general>::new(cpu, coset, level);
                        kernel.run(cpu, coset, &twiddles, $origin, &mut cursor);
                    }
                    *ahead = cursor;
                });
            }
        };
    }
    if const { K::KNOWS_ORIGIN } {
        run_below!(N, 1, true);
    }
    run_below!(256, 1, false);
    if const { N > 2 } {
        run_below!(512, 2, false);
    }
    if const { N > 4 } {
        run_below!(1024, 4, false);
    }
    run_below!(usize::MAX, N, false);
    debug_assert!(cosets.is_empty());
}
