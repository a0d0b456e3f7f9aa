//! What the butterflies of one transform in registers multiply by.
//!
//! The butterfly of half-width h in the run of points at `base` has a twiddle that depends on those
//! two alone. So the number of a coset, among those of its size, fixes all of its twiddles.

use super::factor::{Factor, General, Subfield};
use crate::field::Notation;
use crate::field::simd::cpu::Cpu;

/// Which layers of a transform some points take part in.
#[derive(Clone, Copy)]
pub(crate) struct Level {
    pub(crate) notation: Notation,
    /// The layers below them: neighbouring points are 2^`below` points apart.
    pub(crate) below: u32,
}

impl Level {
    /// The twiddle between the halves of the run of points whose second half starts at point `middle`.
    #[inline(always)]
    pub(super) fn twiddle(self, middle: usize, half: usize) -> u16 {
        self.notation
            .twiddle(self.below + half.ilog2(), middle / half - 1)
    }
}

pub(super) trait Twiddles<C: Cpu> {
    /// Whether any of them may lie outside the subfield.
    const HAS_GENERAL: bool = false;

    /// Multiplies by the twiddle of the run whose second half, of `half` points, starts at `middle`.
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
            // Only our own notation has points beyond the subfield. There, a layer's twiddles differ
            // only in their lowest bits, so the compiler can look up what they share once.
            let twiddle = (coset * (N / HALF)) as u16 ^ (2 * run) as u16;
            if const { HALF < GENERAL } {
                self.general[middle] = General::new(cpu, twiddle, Notation::Cantor);
            } else if const { GENERAL > 1 } {
                self.subfield[middle] = Subfield::new(cpu, twiddle, Notation::Cantor);
            } else {
                self.subfield[middle] =
                    Subfield::new(cpu, level.twiddle(coset * N + middle, HALF), level.notation);
            }
        }
    }
}

impl<C: Cpu, const N: usize, const GENERAL: usize> Twiddles<C> for Mixed<C, N, GENERAL> {
    const HAS_GENERAL: bool = GENERAL > 1;

    #[inline(always)]
    fn times(&self, cpu: C, middle: usize, half: usize, block: C::Block) -> C::Block {
        if const { GENERAL > 1 } && half < GENERAL {
            self.general[middle].times(cpu, block)
        } else {
            self.subfield[middle].times(cpu, block)
        }
    }
}

/// A loop that transforms one group of `N` parts.
pub(super) trait GroupKernel<C: Cpu, const N: usize>: Copy {
    /// Whether it takes enough of the time to repay a copy for each mix of twiddles.
    const IS_HOT: bool;
    /// Whether it repays a copy for group 0, the `origin`, where each layer's first twiddle is zero.
    const KNOWS_ORIGIN: bool = false;

    /// Takes the group's position among the masks, and its mask.
    fn run(&self, cpu: C, group: usize, mask: u16, twiddles: &impl Twiddles<C>, origin: bool);
}

/// Runs `kernel` on each group whose mask is not zero, compiled for the cheapest twiddles that the
/// group allows. The groups are numbered from `first`.
#[inline(always)]
pub(super) fn for_each_group<C: Cpu, K: GroupKernel<C, N>, const N: usize>(
    cpu: C,
    first: usize,
    masks: &[u16],
    level: Level,
    kernel: &K,
) {
    let mut end = 0;
    macro_rules! run_below {
        ($point:expr, $general:tt, $origin:literal) => {
            let groups = end..masks.len().min(($point / N).saturating_sub(first));
            if !groups.is_empty() {
                end = groups.end;
                cpu.enter(
                    #[inline(always)]
                    move || {
                        // A copy, since the compiler must assume that each store may change the original.
                        let kernel = *kernel;
                        for (group, &mask) in groups.clone().zip(&masks[groups]) {
                            if mask != 0 {
                                let twiddles = Mixed::<C, N, $general>::new(cpu, first + group, level);
                                kernel.run(cpu, group, mask, &twiddles, $origin);
                            }
                        }
                    },
                );
            }
        };
    }
    if const { K::KNOWS_ORIGIN } {
        run_below!(N, 1, true);
    }
    run_below!(256, 1, false);
    if const { K::IS_HOT && N > 2 } {
        run_below!(512, 2, false);
    }
    if const { K::IS_HOT && N > 4 } {
        run_below!(1024, 4, false);
    }
    run_below!(usize::MAX, N, false);
    debug_assert!(end == masks.len());
}
