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
        // SAFETY: the capacity is `count`, and a `FactorUnit` is valid when uninitialised.
        unsafe { units.set_len(count) };
        units
    }
}

/// Which of a job's sources one kernel call takes, and how it writes the targets.
// With this field order, no store that initialises the struct covers only part of `first`, which
// would stall its load.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct SourceBatch<'a> {
    /// How many shards the batches before it have taken.
    pub(crate) first: usize,
    pub(crate) ahead: Option<&'a Ahead<'a>>,
    /// Whether it adds to the targets, rather than replaces them.
    pub(crate) adds: bool,
    /// Whether to use non-temporal stores. The targets must [allow
    /// it](crate::field::simd::Targets::can_stream).
    pub(crate) streams: bool,
    /// Whether the job outgrows the second-level cache, so that every back end should prefetch.
    pub(crate) is_large: bool,
}

/// The arguments of a kernel. Sources and targets have one length, which needs no copy.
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
    /// Safety: the factors must come from `prepare`, and the symbols and the counts of shards must
    /// be those that the routine was chosen for.
    pub(super) run: unsafe fn(&Call),
    /// Writes the factors for the constants, one after another.
    pub(super) prepare: fn(&Constants, Notation, &mut [FactorUnit]),
    factor_len: usize,
    /// The shortest segment that it takes.
    pub(super) min_len: usize,
}

impl Routine {
    /// For a kernel that takes `width` slabs at a time. Only code that holds a value of `C`,
    /// which proves that the processor has its instructions, may hand out the routine.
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
        // SAFETY: the caller guarantees the call.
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
    // SAFETY: this function is reached only through a routine, which a value of `C` handed out.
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

/// Makes a value of the back end's type, for a routine, which as a function pointer cannot hold
/// one.
///
/// # Safety
///
/// The processor must have the instructions of `C`.
#[inline(always)]
pub(super) unsafe fn conjure<C: Cpu>() -> C {
    const { assert!(size_of::<C>() == 0) };
    // SAFETY: `C` is zero-sized, and the caller guarantees that the processor supports it.
    unsafe { core::mem::zeroed() }
}
