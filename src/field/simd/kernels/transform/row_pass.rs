//! The passes within rows, above the leaves.

use super::super::butterfly::{evaluate, interpolate};
use super::super::factor::One;
use super::super::twiddles::{GroupKernel, Level, Twiddles, for_each_group};
use super::pass::{Direction, Mask, Parts, by_depth, full, unmasked_if_full};
use super::{Grid, PointRange, Transform};
use crate::field::simd::Block;
use crate::field::simd::cpu::Cpu;

/// One pass over a range of points, in place.
pub(crate) struct RowPass<'a> {
    pub(super) transform: &'a Transform<'a>,
    pub(super) direction: Direction,
    pub(super) range: &'a PointRange<'a>,
    pub(super) pass: usize,
    pub(super) blocks: &'a mut [Block],
    /// Set only if each group is a whole coset. L2X then adds its results to these coefficients,
    /// and X2L starts from them.
    pub(super) sum: Option<&'a mut [Block]>,
}

impl RowPass<'_> {
    pub(super) fn run<C: Cpu>(self, cpu: C) {
        let (grid, passes) = (self.transform.grid, self.transform.passes);
        let ((masks, first), below) = (self.range.masks(self.pass), passes.below(self.pass));
        assert!(self.blocks.len() >= grid.start(masks.len() << passes.below(self.pass + 1)));
        let notation = self.transform.notation();
        let (level, blocks) = (Level { notation, below }, self.blocks.as_mut_ptr());
        let sum = self
            .sum
            .map(|sum| sum[..grid.start(1 << passes.below(self.pass + 1))].as_mut_ptr());
        by_depth!(passes.depth(self.pass), 1..=C::TRAITS.fused_layers, N, W => match self.direction {
            Direction::Forward => {
                let kernel = Kernel::<W, true> { blocks, sum, grid, below };
                for_each_group::<C, _, N>(cpu, first, masks, level, &kernel);
            }
            Direction::Inverse => {
                let kernel = Kernel::<W, false> { blocks, sum, grid, below };
                for_each_group::<C, _, N>(cpu, first, masks, level, &kernel);
            }
        });
    }
}

/// X2L if `FORWARD`, and else L2X.
#[derive(Clone, Copy)]
struct Kernel<const W: usize, const FORWARD: bool> {
    blocks: *mut Block,
    sum: Option<*mut Block>,
    grid: Grid,
    below: u32,
}

impl<C: Cpu, const N: usize, const W: usize, const FORWARD: bool> GroupKernel<C, N>
    for Kernel<W, FORWARD>
{
    const IS_HOT: bool = !C::TRAITS.has_many_registers() && !C::TRAITS.is_fallback;
    const KNOWS_ORIGIN: bool = !C::TRAITS.has_cheap_products && N == 1 << C::TRAITS.fused_layers;

    #[inline(always)]
    fn run(&self, cpu: C, group: usize, mask: Mask, twiddles: &impl Twiddles<C>, origin: bool) {
        let first = (self.blocks).wrapping_add(self.grid.start((group * N) << self.below));
        let stride = self.grid.start(1 << self.below);
        let (parts, sum) = (
            Parts::new(first, stride),
            self.sum.map(|sum| Parts::new(sum, stride)),
        );
        // SAFETY: the group and the sum lie within their blocks, which `RowPass::run` has checked.
        unsafe {
            // In a shallow pass, the usual case repays a loop without branches.
            if const { N == 4 && !C::TRAITS.has_many_registers() && !C::TRAITS.is_fallback }
                && mask == full(N)
                && sum.is_none()
            {
                Self::sweep::<C, N>(cpu, parts, None, stride, full(N), twiddles, origin);
            } else {
                Self::sweep::<C, N>(cpu, parts, sum, stride, mask, twiddles, origin);
            }
        }
    }
}

impl<const W: usize, const FORWARD: bool> Kernel<W, FORWARD> {
    /// Transforms a group in place, or between its parts and a `sum`.
    ///
    /// # Safety
    ///
    /// Each of the `N` parts of `parts` and of `sum` must be valid for reads and writes of `stride`
    /// blocks.
    #[inline(always)]
    unsafe fn sweep<C: Cpu, const N: usize>(
        cpu: C,
        mut parts: Parts,
        sum: Option<Parts>,
        stride: usize,
        mask: Mask,
        twiddles: &impl Twiddles<C>,
        origin: bool,
    ) {
        let mut upper = sum.unwrap_or(parts);
        // Rounding down skips only the padding after a short row. Parts of several short rows occur
        // only in passes of full depth, where `W` is 1.
        for _ in 0..stride / W {
            // SAFETY: the caller guarantees the blocks.
            unsafe {
                if FORWARD {
                    let mut values = upper.load::<C, N, W>(cpu, full(N));
                    evaluate(cpu, twiddles, origin, values, &mut values);
                    unmasked_if_full!(mask of N => parts.store(cpu, &values, mask));
                } else {
                    let values = unmasked_if_full!(mask of N => parts.load::<C, N, W>(cpu, mask));
                    let mut values: [_; N] = interpolate(cpu, twiddles, origin, &values);
                    if sum.is_some() {
                        upper.add_to(cpu, &mut values, full(N), &One);
                    }
                    upper.store(cpu, &values, full(N));
                }
            }
            parts = parts.next(W);
            upper = if sum.is_some() { upper.next(W) } else { parts };
        }
    }
}
