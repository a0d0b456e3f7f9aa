//! Interpolation through only the first k points of a coset.
//!
//! L2X with zeros at the other points gives a polynomial that has the right values, but too high a
//! degree. Its remainder by the polynomial that vanishes at the k points has both right.
//!
//! Write it as a + X·b, where X is the twiddle t on the first half of the points. If the k points
//! lie within that half, the remainder is that of a + t·b. If they cover it, the remainder is
//! a + t·b + (X + t)·r, where r is the remainder of b by the points in the second half. That takes
//! at most one product for each point in all.

use core::ops::Range;

use super::super::factor::{Factor, with_factor};
use super::super::twiddles::Level;
use super::Transform;
use crate::field::simd::Block;
use crate::field::simd::cpu::Cpu;

/// `a += t·b` within one run of points, where b is its second half.
pub(crate) struct Fold<'a> {
    transform: &'a Transform<'a>,
    blocks: &'a mut [Block],
    /// The points of a, from the start of the run.
    points: Range<usize>,
    half: usize,
    /// Whether b then becomes zero.
    clears: bool,
}

impl Transform<'_> {
    /// Reduces the coefficients in `blocks` to the first `k`, keeping the values at the first `k`
    /// points.
    pub(crate) fn reduce(&self, blocks: &mut [Block], k: usize) {
        let halves = (k.trailing_zeros()..self.passes.layers()).map(|layer| 1_usize << layer);
        let has_rest = |half: usize| k % (2 * half) > half;
        let mut fold = |half: usize, len: usize, clears: bool| {
            let start = k - k % (2 * half);
            // The first run's twiddle is zero.
            if start > 0 || clears {
                self.kernels.fold(Fold {
                    transform: self,
                    blocks,
                    points: start..start + len,
                    half,
                    clears,
                });
            }
        };
        for half in halves.clone().rev() {
            fold(half, half, !has_rest(half));
        }
        for half in halves.filter(|&half| has_rest(half)) {
            fold(half, k % half, false);
        }
    }
}

impl Fold<'_> {
    #[inline(always)]
    pub(super) fn run<C: Cpu>(self, cpu: C) {
        let (grid, notation) = (self.transform.grid, self.transform.notation());
        let (leaf, width) = (
            1 << self.transform.passes.depth(0),
            self.transform.segment.width(),
        );
        let twiddle =
            Level { notation, below: 0 }.twiddle(self.points.start + self.half, self.half);
        // Whole leaves are runs of blocks. Where the points end within a leaf, the rest of b is zero.
        let (points_at_once, step) = if self.half < leaf {
            (1, leaf)
        } else {
            (leaf, 1)
        };
        with_factor!(twiddle = (cpu, twiddle, notation) => for point in self.points.step_by(points_at_once) {
            let [mut a, mut b] = [point, point + self.half].map(|at| grid.start(at) + (at & (leaf - 1)));
            for _ in 0..width * points_at_once {
                let product = twiddle.times(cpu, cpu.load(&self.blocks[b].0));
                cpu.store(cpu.xor(cpu.load(&self.blocks[a].0), product), &mut self.blocks[a].0);
                if self.clears {
                    self.blocks[b] = Block::ZERO;
                }
                (a, b) = (a + step, b + step);
            }
        });
    }
}
