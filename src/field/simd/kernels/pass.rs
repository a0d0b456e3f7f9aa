//! One trip through scratch memory that runs a few layers of a transform.

use core::marker::PhantomData;
use core::ops::Range;
use core::ptr;

use super::Prefetch;
use super::butterfly::{evaluate, interpolate};
use super::twiddles::{CosetKernel, Level, Twiddles, for_each_coset};
use crate::field::simd::cpu::Cpu;
use crate::field::simd::{BLOCK_LEN, Block};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    /// X2L: from LCH coefficients to values.
    Forward,
    /// L2X: from values to LCH coefficients.
    Inverse,
}

/// The blocks that a pass covers: consecutive cosets, each of 2^`layers` parts of `span` blocks.
/// The butterflies join the blocks at the same column of a coset's parts.
///
/// It holds pointers, not slices, because the input may be the output, and because two threads may
/// hold different columns of the same parts. Both pointers are valid for all of the cosets, and
/// nothing else touches these `columns` of the output during `'a`.
pub(crate) struct Pass<'a> {
    input: *const Block,
    output: *mut Block,
    /// See [`Self::adding`].
    add: bool,
    layers: u32,
    cosets: Range<usize>,
    level: Level,
    span: usize,
    columns: Range<usize>,
    borrow: PhantomData<&'a mut [Block]>,
}

// SAFETY: a pass is a shared borrow of its input and a unique one of its columns of the output.
unsafe impl Send for Pass<'_> {}

impl<'a> Pass<'a> {
    /// A pass that overwrites `rows`, which hold exactly `cosets`.
    pub(crate) fn in_place(
        rows: &'a mut [Block],
        layers: u32,
        cosets: Range<usize>,
        level: Level,
    ) -> Self {
        let output = rows.as_mut_ptr();
        let span = match cosets.len() {
            1 => rows.len() >> layers,
            count => (rows.len() >> layers) / count,
        };
        Self {
            input: output,
            output,
            add: false,
            layers,
            cosets,
            level,
            span,
            columns: 0..span,
            borrow: PhantomData,
        }
    }

    /// Takes the input from `input` instead.
    pub(crate) fn reading(self, input: &'a [Block]) -> Self {
        assert!(input.len() >= (self.span << self.layers) * self.cosets.len());
        let input = input.as_ptr();
        Self { input, ..self }
    }

    /// Makes an inverse pass add its result to the output. A forward pass of one layer first adds
    /// each pair, as an inverse one does.
    pub(crate) fn adding(self) -> Self {
        Self { add: true, ..self }
    }

    /// The columns of each part that the pass covers.
    pub(crate) fn width(&self) -> usize {
        self.columns.len()
    }

    /// The passes over the first `width` columns and over the rest.
    pub(crate) fn split_at(self, width: usize) -> (Self, Self) {
        assert!(width <= self.width());
        let middle = self.columns.start + width;
        (
            self.columns(self.columns.start..middle),
            self.columns(middle..self.columns.end),
        )
    }

    #[inline(always)]
    fn columns(&self, columns: Range<usize>) -> Self {
        Self {
            cosets: self.cosets.clone(),
            columns,
            ..*self
        }
    }

    pub(super) fn run<C: Cpu>(&self, cpu: C, direction: Direction, ahead: &mut Prefetch) {
        match direction {
            Direction::Forward => self.run_layers::<C, true>(cpu, ahead),
            Direction::Inverse => self.run_layers::<C, false>(cpu, ahead),
        }
    }

    fn run_layers<C: Cpu, const FORWARD: bool>(&self, cpu: C, ahead: &mut Prefetch) {
        let (cosets, level) = (self.cosets.clone(), self.level);
        let kernel = &Kernel::<FORWARD>(self.columns(self.columns.clone()));
        match self.layers {
            1 => for_each_coset::<C, _, 2>(cpu, cosets, level, kernel, ahead),
            2 if const { C::TRAITS.fused_layers >= 2 } => {
                for_each_coset::<C, _, 4>(cpu, cosets, level, kernel, ahead)
            }
            3 if const { C::TRAITS.fused_layers >= 3 } => {
                for_each_coset::<C, _, 8>(cpu, cosets, level, kernel, ahead)
            }
            4 if const { C::TRAITS.fused_layers >= 4 } => {
                for_each_coset::<C, _, 16>(cpu, cosets, level, kernel, ahead)
            }
            layers => unreachable!("a pass of {layers} layers"),
        }
    }
}

/// A [`Pass`] in one direction.
struct Kernel<'a, const FORWARD: bool>(Pass<'a>);

impl<const FORWARD: bool> Clone for Kernel<'_, FORWARD> {
    #[inline(always)]
    fn clone(&self) -> Self {
        Self(self.0.columns(self.0.columns.clone()))
    }
}

impl<C: Cpu, const N: usize, const FORWARD: bool> CosetKernel<C, N> for Kernel<'_, FORWARD> {
    const KNOWS_ORIGIN: bool = true;

    #[inline(always)]
    fn run(
        &self,
        cpu: C,
        coset: usize,
        twiddles: &impl Twiddles<C>,
        origin: bool,
        ahead: &mut Prefetch,
    ) {
        let pass = &self.0;
        let start = (coset - pass.cosets.start) * N * pass.span + pass.columns.start;
        let mut input = pass.input.wrapping_add(start);
        let mut output = pass.output.wrapping_add(start);
        let stride = opaque(pass.span * BLOCK_LEN);
        let end = output.wrapping_add(pass.columns.len());
        while output != end {
            ahead.advance(N / 2);
            let mut rows = [[cpu.zero()]; N];
            for (part, [row]) in rows.iter_mut().enumerate() {
                // SAFETY: this is one of the pass's columns, in a part of one of its cosets.
                *row = cpu.load(unsafe { &(*input.byte_add(part * stride)).0 });
            }
            if FORWARD && N == 2 && pass.add {
                rows[1] = [cpu.xor(rows[0][0], rows[1][0])];
            }
            if FORWARD {
                evaluate(cpu, twiddles, origin, rows, &mut rows);
            } else {
                rows = interpolate(cpu, twiddles, origin, &rows);
            }
            if !FORWARD && pass.add {
                for (part, [row]) in rows.iter_mut().enumerate() {
                    // SAFETY: as above.
                    let sum = cpu.load(unsafe { &(*output.byte_add(part * stride)).0 });
                    *row = cpu.xor(*row, sum);
                }
            }
            for (part, &[row]) in rows.iter().enumerate() {
                // SAFETY: as above, and no other reference to the block is alive.
                cpu.store(row, unsafe { &mut (*output.byte_add(part * stride)).0 });
            }
            (input, output) = (next(input.cast_mut()), next(output));
        }
    }
}

/// The next block. The optimiser would otherwise keep a running pointer for every part, which is
/// more than x86-64 has registers for.
#[inline(always)]
fn next(block: *mut Block) -> *mut Block {
    ptr::with_exposed_provenance_mut(opaque(block.wrapping_add(1).expose_provenance()))
}

/// The same number, by a step that the optimiser cannot see through.
#[inline(always)]
fn opaque(number: usize) -> usize {
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    let number = {
        let mut number = number;
        // SAFETY: the assembly is empty.
        unsafe {
            core::arch::asm!("/* {} */", inout(reg) number, options(pure, nomem, nostack, preserves_flags))
        };
        number
    };
    number
}
