//! One shard, or the sum of an old and a new one, added to every target at its weight.

use super::factor::{Factor, Plain, Subfield, Triangular};
use super::kind::{BYTES, PAIRS, SPLIT};
use super::slabs::{Slabs, add};
use super::sweep::{SlabKernel, sweep};
use super::{Segment, SourceBatch, enter};
use crate::field::simd::cpu::Cpu;
use crate::field::simd::{RawShards, Sources, Symbols, Targets};

/// The targets of one pass over the sources. Long shards tend to share their offset in a page, so
/// more would crowd one set of the first-level cache.
const GROUP_LEN: usize = 6;

pub(super) fn run<C: Cpu>(
    cpu: C,
    weights: &[u16],
    sources: &Sources,
    targets: &mut Targets,
    symbols: Symbols,
) {
    let segment = symbols.segment(sources.len());
    assert!(
        !segment.needs_copy(C::TRAITS.min_len(C::TRAITS.width(2))) && targets.len() == segment.len
    );
    assert!((1..=2).contains(&sources.count()) && targets.count() == weights.len());
    macro_rules! with {
        ($factor:ident, $kinds:expr) => {
            // SAFETY: the shards are the segment, which needs no copy, and each target has a weight.
            enter!(cpu, unsafe {
                in_groups::<C, $factor<C>, { $kinds }>(cpu, weights, sources.raw(), targets.raw(), segment)
            })
        };
    }
    // Each product goes to a target of its own, so tower form would save nothing.
    if symbols.are_bytes() {
        with!(Subfield, BYTES);
    } else if const { !C::TRAITS.is_fallback } && weights.iter().all(|&weight| weight < 256) {
        with!(Triangular, SPLIT | PAIRS);
    } else {
        with!(Plain, SPLIT | PAIRS);
    }
}

/// # Safety
///
/// The checks of [`run`] must hold.
#[inline(always)]
unsafe fn in_groups<C: Cpu, F: Factor<C>, const K: u8>(
    cpu: C,
    weights: &[u16],
    sources: RawShards,
    targets: RawShards,
    segment: Segment,
) {
    let notation = segment.symbols.notation();
    let batch = SourceBatch {
        adds: true,
        ..SourceBatch::default()
    };
    let mut factors = [F::new(cpu, 0, notation); GROUP_LEN];
    for (weights, starts) in weights
        .chunks(GROUP_LEN)
        .zip(targets.starts.chunks(GROUP_LEN))
    {
        for (factor, &weight) in factors.iter_mut().zip(weights) {
            *factor = F::new(cpu, weight, notation);
        }
        let group = Group {
            first: sources.start(0),
            second: (sources.starts.len() > 1).then(|| sources.start(1)),
            targets: RawShards { starts, ..targets },
            factors: &factors,
        };
        // SAFETY: the caller vouches for the segment.
        unsafe { sweep::<C, K, _>(cpu, &group, segment, batch) };
    }
}

struct Group<'a, F> {
    first: *mut u8,
    second: Option<*mut u8>,
    targets: RawShards<'a>,
    factors: &'a [F; GROUP_LEN],
}

impl<C: Cpu, F: Factor<C>, const K: u8> SlabKernel<C, K> for Group<'_, F> {
    const WIDTH: usize = C::TRAITS.width(2);

    #[inline(always)]
    unsafe fn run<const W: usize>(&self, cpu: C, slabs: Slabs<K>) {
        // SAFETY: the slabs are from the segment of the sources and of the targets.
        unsafe {
            let mut change: [_; W] = slabs.load(cpu, self.first);
            if let Some(second) = self.second {
                add(cpu, &mut change, &slabs.load(cpu, second));
            }
            slabs.kind.import(cpu, &mut change, F::IS_PLAIN);
            let to = slabs.offset(self.targets.offset);
            for (target, factor) in self.targets.starts.iter().zip(self.factors) {
                let mut sum = change;
                for block in &mut sum {
                    *block = factor.times(cpu, *block);
                }
                to.kind.export(cpu, &mut sum, F::IS_PLAIN);
                add(cpu, &mut sum, &to.load(cpu, target.0));
                match const { W == 1 } && to.overlaps() {
                    true => to.store_exactly(cpu, sum[0], target.0),
                    false => to.store(cpu, &sum, target.0),
                }
            }
        }
    }
}
