//! The columns of the matrix, each in registers: the top of L2X, the sum over cosets, and the top
//! of X2L.

use core::marker::PhantomData;
use core::ops::Range;

use super::super::butterfly::{Value, evaluate, interpolate};
use super::super::enter;
use super::super::factor::{Factor, One, Subfield};
use super::super::twiddles::Level;
use super::pass::{Mask, Parts, by_depth, full, unmasked_if_full};
use super::{PointRange, Transform};
use crate::field::simd::Block;
use crate::field::simd::cpu::Cpu;
use crate::field::tables::exp;

/// The steps that one pass applies to each column, in the order of the fields. It reads the
/// sources' grid and writes the targets' grid.
#[derive(Clone, Copy, Default)]
pub(crate) struct ColumnSteps<'a> {
    /// L2X on the rows of this coset. Without one, the sources' grid holds coefficients.
    pub(crate) interpolate: Option<&'a PointRange<'a>>,
    /// Takes the formal derivative. It needs two grids, and the same coset on both sides.
    pub(crate) differentiates: bool,
    /// Adds the coefficients in the targets' grid.
    pub(crate) adds: bool,
    /// Writes the coefficients back to the sources' grid. It is ignored with a derivative.
    pub(crate) keeps: bool,
    /// X2L to the rows of this coset. Without one, the targets' grid gets the coefficients.
    pub(crate) evaluate: Option<&'a PointRange<'a>>,
}

/// One thread's share of the columns: the same range of leaves in every row. The two grids may be
/// the same memory. They are pointers because threads write different columns of the same rows.
pub(crate) struct Strip<'a> {
    pub(super) transform: &'a Transform<'a>,
    pub(super) steps: &'a ColumnSteps<'a>,
    pub(super) sources: *mut Block,
    pub(super) targets: *mut Block,
    pub(super) leaves: Range<usize>,
    pub(super) borrow: PhantomData<&'a mut [Block]>,
}

// SAFETY: `Transform::strips` borrows the grids mutably, and gives each strip different columns. A
// derivative also reads other columns of the sources' grid, but then no strip writes that grid.
unsafe impl Send for Strip<'_> {}

/// The twiddles of L2X or X2L, which are the same for every column of a coset.
struct ColumnTwiddles<C: Cpu, const N: usize> {
    twiddles: [Subfield<C>; N],
    is_origin: bool,
}

impl Strip<'_> {
    /// The strip of the same width that lies `n` strips further on.
    pub(super) fn nth(&self, n: usize) -> Self {
        let leaves = n * self.leaves.end..(n + 1) * self.leaves.end;
        Self { leaves, ..*self }
    }

    pub(crate) fn run(self) {
        self.transform.kernels.columns(self);
    }

    pub(super) fn run_on<C: Cpu>(&self, cpu: C) {
        let passes = self.transform.passes;
        by_depth!(passes.depth(passes.top), 0..=C::TRAITS.fused_layers, N, W => {
            // SAFETY: `by_depth` sets `N` to the number of rows. `W` is at most `MAX_STEP` and
            // at most the parts of a full pass, and `Grid::new` pads each leaf to a multiple of that.
            unsafe {
                // A derivative takes one block of each row at a time. With few registers, its
                // branches and values would also slow the usual case.
                if const { W == 1 && (C::TRAITS.has_many_registers() || C::TRAITS.is_fallback) } || self.steps.differentiates {
                    enter!(cpu, self.run_as::<C, N, 1, true>(cpu));
                } else {
                    enter!(cpu, self.run_as::<C, N, W, false>(cpu));
                }
            }
        });
    }

    /// The twiddles of a coset's columns, and the mask of its rows that have shards.
    #[inline(always)]
    fn twiddles<C: Cpu, const N: usize>(
        &self,
        cpu: C,
        coset: Option<&PointRange>,
    ) -> (Option<ColumnTwiddles<C, N>>, Mask) {
        let Some(coset) = coset else {
            return (None, full(N));
        };
        let (passes, notation) = (self.transform.passes, self.transform.notation());
        let (below, (masks, number)) = (passes.below(passes.top), coset.masks(passes.top));
        let mut twiddles = [Subfield::new(cpu, 0, notation); N];
        for (middle, twiddle) in twiddles.iter_mut().enumerate().skip(1) {
            let half = 1 << middle.trailing_zeros();
            let constant = Level { notation, below }.twiddle(number * N + middle, half);
            *twiddle = Subfield::new(cpu, constant, notation);
        }
        let is_origin = number == 0;
        (
            (N > 1).then_some(ColumnTwiddles {
                twiddles,
                is_origin,
            }),
            masks[0],
        )
    }

    /// # Safety
    ///
    /// A column must have `N` rows, and `W` must divide the blocks of a leaf.
    #[inline(always)]
    unsafe fn run_as<C: Cpu, const N: usize, const W: usize, const MAY_DIFFERENTIATE: bool>(
        &self,
        cpu: C,
    ) {
        let (grid, passes, steps) = (self.transform.grid, self.transform.passes, *self.steps);
        let (inverse, input_mask) = self.twiddles::<C, N>(cpu, steps.interpolate);
        let (forward, output_mask) = self.twiddles::<C, N>(cpu, steps.evaluate);
        let (leaf_layers, stride) = (passes.depth(0), grid.start(1 << passes.below(passes.top)));
        let (sources, targets) = (
            Parts::new(self.sources, stride),
            Parts::new(self.targets, stride),
        );
        let derivative = (MAY_DIFFERENTIATE && steps.differentiates)
            .then(|| Derivative::new(cpu, self.transform));
        for first_point in self.leaves.clone().map(|leaf| leaf << leaf_layers) {
            let start = grid.start(first_point);
            let (mut input, mut output) = (sources.offset(start), targets.offset(start));
            for block in (0..grid.leaf_len / W).map(|step| step * W) {
                // SAFETY: `Transform::strips` has checked that both grids hold a whole coset, and
                // these `W` blocks lie within one of the strip's leaves.
                unsafe {
                    let mut values = unmasked_if_full!(input_mask of N => input.load::<C, N, W>(cpu, input_mask));
                    match &inverse {
                        Some(column) if const { knows_origin::<C>(N, W) } && column.is_origin => {
                            values = interpolate(cpu, &column.twiddles, true, &values)
                        }
                        Some(column) => values = interpolate(cpu, &column.twiddles, false, &values),
                        None => {}
                    }
                    if MAY_DIFFERENTIATE && let Some(derivative) = &derivative {
                        derivative.between_rows(cpu, &mut values);
                    }
                    if steps.adds {
                        output.add_to(cpu, &mut values, full(N), &One);
                    }
                    if steps.keeps && derivative.is_none() {
                        input.store(cpu, &values, full(N));
                    }
                    match &forward {
                        Some(column) if const { knows_origin::<C>(N, W) } && column.is_origin => {
                            evaluate(cpu, &column.twiddles, true, values, &mut values)
                        }
                        Some(column) => evaluate(cpu, &column.twiddles, false, values, &mut values),
                        None => {}
                    }
                    if MAY_DIFFERENTIATE && let Some(derivative) = &derivative {
                        let point = first_point + block % (1 << leaf_layers);
                        derivative.add_within_rows(
                            cpu,
                            &mut values,
                            point,
                            input,
                            input_mask & output_mask,
                        );
                    }
                    unmasked_if_full!(output_mask of N => output.store(cpu, &values, output_mask));
                }
                (input, output) = (input.next(W), output.next(W));
            }
        }
    }
}

/// Whether to compile a copy of the pass that skips the zero twiddles of the coset at the origin.
/// Where products are cheap, only the most common size of pass is worth that code.
const fn knows_origin<C: Cpu>(parts: usize, width: usize) -> bool {
    !C::TRAITS.has_cheap_products || parts * width >= 1 << C::TRAITS.fused_layers
}

/// The formal derivative in the LCH basis.
///
/// Its coefficient i is the sum of the coefficients `i | bit` for each bit that i lacks, each times
/// a constant of that bit, its slope. The bits of a row's number give terms of the same column. The
/// bits within a row give terms of other columns. Every column has the same transform, so those
/// terms can skip both L2X and X2L.
struct Derivative<C: Cpu> {
    row_layers: u32,
    /// For each bit within a row, the blocks between two columns that differ in it.
    strides: [usize; 16],
    /// For each bit. The first is 1. Over a Cantor basis they all are, and are left out.
    slopes: Option<[Subfield<C>; 8]>,
}

impl<C: Cpu> Derivative<C> {
    #[inline(always)]
    fn new(cpu: C, transform: &Transform) -> Self {
        let (passes, notation) = (transform.passes, transform.notation());
        let mut strides = [0; 16];
        for (bit, stride) in (0..passes.below(passes.top)).zip(&mut strides) {
            *stride = if bit < passes.depth(0) {
                1 << bit
            } else {
                transform.grid.start(1 << bit)
            };
        }
        let mut slopes = None;
        if let Some(logs) = notation.slope_logs() {
            let slopes = slopes.insert([Subfield::new(cpu, 0, notation); 8]);
            for (bit, slope) in slopes.iter_mut().enumerate() {
                *slope = Subfield::new(cpu, exp(logs[1 << bit]), notation);
            }
        }
        Self {
            row_layers: passes.below(passes.top),
            strides,
            slopes,
        }
    }

    #[inline(always)]
    fn between_rows<const N: usize, const W: usize>(&self, cpu: C, values: &mut [Value<C, W>; N]) {
        match &self.slopes {
            None => differentiate(cpu, values, &[One; 8], 0),
            Some(slopes) => differentiate(cpu, values, slopes, self.row_layers as usize),
        }
    }

    /// Adds the terms from other columns to the column of a `point` in the first row.
    ///
    /// # Safety
    ///
    /// `sources` must point to the column of `point` in the sources' grid. The rows in `mask` must
    /// be valid for reads.
    #[inline(always)]
    unsafe fn add_within_rows<const N: usize, const W: usize>(
        &self,
        cpu: C,
        values: &mut [Value<C, W>; N],
        point: usize,
        sources: Parts,
        mask: Mask,
    ) {
        let mut lacking = !point & ((1 << self.row_layers) - 1);
        while lacking != 0 && mask != 0 {
            let bit = lacking.trailing_zeros() as usize;
            let column = sources.offset(self.strides[bit % 16]);
            // SAFETY: the column of `point | 1 << bit` lies in the same rows.
            unsafe {
                match &self.slopes {
                    Some(slopes) if bit > 0 => column.add_to(cpu, values, mask, &slopes[bit % 8]),
                    _ => unmasked_if_full!(mask of N => column.add_to(cpu, values, mask, &One)),
                }
            }
            lacking &= lacking - 1;
        }
    }
}

/// The derivative over the bits from `first_bit` on.
#[inline(always)]
fn differentiate<C: Cpu, const N: usize, const W: usize>(
    cpu: C,
    values: &mut [Value<C, W>; N],
    slopes: &[impl Factor<C>; 8],
    first_bit: usize,
) {
    let terms = core::mem::replace(values, [[cpu.zero(); W]; N]);
    macro_rules! add_bits {
        ($($bit:literal)+) => {$(
            if const { 1 << $bit < N } {
                for pair in 0..N / 2 {
                    let i = pair + (pair >> $bit << $bit);
                    let slope = &slopes[(first_bit + $bit) % 8];
                    for w in 0..W {
                        values[i][w] = cpu.xor(values[i][w], slope.times(cpu, terms[i + (1 << $bit)][w]));
                    }
                }
            }
        )+};
    }
    add_bits!(0 1 2 3);
}
