//! Kernels as function pointers, and their factors in the back end's own form, so that a call has
//! nothing left to look up or to choose.

use alloc::vec::Vec;
use core::mem::MaybeUninit;
use core::ops::Range;
use core::slice;

use super::factor::Factor;
use super::{Ahead, Segment};
use crate::field::Notation;
use crate::field::simd::cpu::{Cpu, fence};
use crate::field::simd::{Block, RawShards, Symbols};

/// A unit of memory for factors of any type.
#[derive(Clone, Copy)]
#[repr(align(16))]
pub(super) struct FactorUnit(
    #[expect(dead_code, reason = "read as factors")] MaybeUninit<[u8; 16]>,
);

impl FactorUnit {
    pub(super) const UNINIT: Self = Self(MaybeUninit::uninit());

    pub(super) fn reserve(count: usize) -> Vec<Self> {
        let mut units = Vec::with_capacity(count);
        // SAFETY: a unit needs no value.
        unsafe { units.set_len(count) };
        units
    }
}

/// How a kernel takes part in a larger job.
// In this order, the stores that clear a batch do not cut through `first`, whose load would wait.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct SourceBatch<'a> {
    /// How many shards the batches before it have taken.
    pub(crate) first: usize,
    pub(crate) ahead: Option<&'a Ahead<'a>>,
    /// Whether it adds to the targets, rather than replaces them.
    pub(crate) adds: bool,
    /// Whether it may write past the caches. Only a segment that [can](crate::field::simd::Targets::can_stream) does.
    pub(crate) streams: bool,
}

/// The arguments of a kernel. The windows have one length, which needs no copy.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Call<'a> {
    pub(super) batch: SourceBatch<'a>,
    pub(super) factors: *const FactorUnit,
    pub(super) sources: RawShards<'a>,
    pub(super) targets: RawShards<'a>,
    pub(super) symbols: Symbols,
    /// Where a small code's sums wait between batches, or null.
    pub(super) tile: *mut Block,
}

impl Call<'_> {
    #[inline(always)]
    pub(super) fn segment(&self) -> Segment {
        self.symbols.segment(self.sources.len)
    }
}

/// Some of a matrix of constants: `part` of each row of `row_len`.
pub(super) struct Constants<'a> {
    pub(super) rows: &'a [u16],
    pub(super) row_len: usize,
    pub(super) part: Range<usize>,
}

impl<'a> Constants<'a> {
    pub(super) fn all(constants: &'a [u16]) -> Self {
        Self {
            rows: constants,
            row_len: constants.len(),
            part: 0..constants.len(),
        }
    }
}

/// A loop that is compiled for one back end, kind of symbols and size.
#[derive(Debug)]
pub(crate) struct Routine {
    /// It is safe only with factors from `prepare`, and on the symbols that it was made for.
    pub(super) run: unsafe fn(&Call),
    /// Writes the factors for the constants, one after another.
    pub(super) prepare: fn(&Constants, Notation, &mut [FactorUnit]),
    factor_len: usize,
    /// The shortest segment that it takes.
    pub(super) min_len: usize,
}

impl Routine {
    /// For a kernel that takes `width` columns at a time. It may be handed out only by a value of `C`.
    pub(super) const fn new<C: Cpu, F: Factor<C>>(run: unsafe fn(&Call), width: usize) -> Self {
        Self {
            run,
            prepare: prepare::<C, F>,
            factor_len: size_of::<F>(),
            min_len: C::TRAITS.min_len(width),
        }
    }

    /// Runs it, and then makes any streaming stores visible.
    ///
    /// # Safety
    ///
    /// The call must have the shards that the routine was made for, and factors from its `prepare`.
    #[inline(always)]
    pub(super) unsafe fn call(&self, call: &Call) {
        // SAFETY: the caller vouches for the call.
        unsafe { (self.run)(call) };
        if call.batch.streams {
            fence();
        }
    }

    /// The units that this many factors take.
    #[inline]
    pub(super) fn units(&self, factors: usize) -> usize {
        (factors * self.factor_len).div_ceil(size_of::<FactorUnit>())
    }
}

fn prepare<C: Cpu, F: Factor<C>>(
    constants: &Constants,
    notation: Notation,
    units: &mut [FactorUnit],
) {
    const { assert!(align_of::<F>() <= align_of::<FactorUnit>()) };
    let count = size_of_val(units) / size_of::<F>();
    // SAFETY: the units are aligned for factors, and have room for this many.
    let mut slots: &mut [MaybeUninit<F>] =
        unsafe { slice::from_raw_parts_mut(units.as_mut_ptr().cast(), count) };
    // Whole rows are one run of constants.
    let (mut rows, row_len, part) = match constants.part.len() == constants.row_len {
        true => (
            constants.rows,
            constants.rows.len(),
            0..constants.rows.len(),
        ),
        false => (constants.rows, constants.row_len, constants.part.clone()),
    };
    // SAFETY: only a routine of this back end holds this function.
    let cpu = unsafe { conjure::<C>() };
    while !rows.is_empty() {
        let filled = slots
            .split_off_mut(..part.len())
            .expect("room for every factor");
        for (slot, &constant) in filled.iter_mut().zip(&rows[part.clone()]) {
            slot.write(F::new(cpu, constant, notation));
        }
        rows = &rows[row_len..];
    }
}

/// The back end of a routine, which as a bare function has nowhere to keep it.
///
/// # Safety
///
/// A value of `C` must have existed.
#[inline(always)]
pub(super) unsafe fn conjure<C: Cpu>() -> C {
    const { assert!(size_of::<C>() == 0) };
    // SAFETY: the type has no bytes, and the caller says that it has a value.
    unsafe { core::mem::zeroed() }
}
