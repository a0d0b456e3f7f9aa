//! Weighted sums by Horner's rule: add a shard to a running sum, multiply that, and go on.
//!
//! One sum at a time leaves the registers for many slabs. Adding needs no unpacking, and each
//! product is in plain form. Only back ends whose products are expensive have this kernel.

use core::mem::MaybeUninit;
use core::slice;

use super::factor::{Factor, Subfield, Triangular};
use super::kind::{BYTES, PAIRS, SPLIT, specialise};
use super::slabs::{Slabs, add};
use super::sweep::{SlabKernel, sweep};
use super::{SourceBatch, enter};
use crate::field::Notation;
use crate::field::simd::cpu::Cpu;
use crate::field::simd::{BLOCK_LEN, Sources, Symbols, Targets};

/// The program for one call of `Kernels::horner`. Its last sum goes to the last target.
#[derive(Clone, Copy)]
pub(crate) struct Horner<'a> {
    /// The shard of each step. The targets are numbered after the sources.
    pub(crate) shards: &'a [u8],
    /// The subfield constant that each step multiplies by after adding its shard, or [`Self::FINISH`].
    pub(crate) factors: &'a [u8],
}

impl Horner<'_> {
    /// Writes the sum to the step's shard, a target, and starts another from zero.
    pub(crate) const FINISH: u8 = 0;

    /// Enough to add each of 64 shards twice, or each of 16 twice for each of five targets.
    const MAX_STEPS: usize = 160;
}

/// Where the segment starts in a step's shard, and the step's factor.
type Step = (*mut u8, u8);

pub(super) fn run<C: Cpu>(
    cpu: C,
    program: Horner,
    sources: Sources,
    targets: Targets,
    symbols: Symbols,
) {
    let segment = symbols.segment(sources.len());
    assert!(!segment.needs_copy(BLOCK_LEN));
    assert!(targets.len() == segment.len && program.shards.len() == program.factors.len());
    let (sources, targets) = (sources.raw(), targets.raw());
    let mut slots = [MaybeUninit::<Step>::uninit(); Horner::MAX_STEPS];
    let slots = &mut slots[..program.shards.len()];
    for ((slot, &shard), &factor) in slots.iter_mut().zip(program.shards).zip(program.factors) {
        let start = match usize::from(shard) {
            source if source < sources.starts.len() && factor != Horner::FINISH => {
                sources.start(source)
            }
            shard => targets.start(shard.wrapping_sub(sources.starts.len())),
        };
        slot.write((start, factor));
    }
    let kernel = Kernel {
        // SAFETY: the loop has initialised every slot.
        steps: unsafe { slice::from_raw_parts(slots.as_ptr().cast(), slots.len()) },
        last: targets.start(targets.starts.len() - 1),
    };
    // SAFETY: every step's shard holds the segment, which needs no copy.
    unsafe {
        specialise!(symbols, K in BYTES, SPLIT, PAIRS => enter!(cpu, sweep::<C, K, _>(cpu, &kernel, segment, SourceBatch::default())));
    }
}

/// It writes only through `last` and the `FINISH` steps, which all point to targets.
struct Kernel<'a> {
    steps: &'a [Step],
    last: *mut u8,
}

impl<C: Cpu, const K: u8> SlabKernel<C, K> for Kernel<'_> {
    const WIDTH: usize = C::TRAITS.width(1);

    #[inline(always)]
    unsafe fn run<const W: usize>(&self, cpu: C, slabs: Slabs<K>) {
        let (mut sum, kind) = ([cpu.zero(); W], slabs.kind);
        for &(shard, factor) in self.steps {
            if factor == Horner::FINISH {
                // SAFETY: a `FINISH` step holds the start of a target's segment.
                unsafe { slabs.store(cpu, &sum, shard) };
                sum = [cpu.zero(); W];
                continue;
            }
            // SAFETY: every step holds the start of a shard's segment.
            add(cpu, &mut sum, &unsafe { slabs.load(cpu, shard) });
            if factor == 1 {
                continue;
            }
            kind.import(cpu, &mut sum, true);
            for block in &mut sum {
                *block = match kind.is(BYTES) {
                    true => Subfield::new(cpu, factor.into(), kind.0.notation()).times(cpu, *block),
                    false => {
                        Triangular::new(cpu, factor.into(), Notation::Cantor).times(cpu, *block)
                    }
                };
            }
            kind.export(cpu, &mut sum, true);
        }
        // SAFETY: `last` is the start of the last target's segment.
        unsafe { slabs.store(cpu, &sum, self.last) };
    }
}
