//! A small code a few slabs at a time, without leaving the registers.

use core::marker::PhantomData;
use core::slice;

use crate::field::simd::cpu::Cpu;
use crate::field::simd::kernels::butterfly::{evaluate, interpolate};
use crate::field::simd::kernels::factor::Factor;
use crate::field::simd::kernels::kind::BYTES;
use crate::field::simd::kernels::routine::{Call, SourceBatch, conjure};
use crate::field::simd::kernels::shard_values::ShardValues;
use crate::field::simd::kernels::slabs::{Slabs, add};
use crate::field::simd::kernels::sweep::{SlabKernel, sweep};

/// Whether the sources can be taken in batches, with their running sum in a tile.
pub(super) const fn is_batched(coset_len: usize, high_rate: bool) -> bool {
    high_rate && coset_len <= 8
}

/// # Safety
///
/// The processor must support `C`, and `call` must have factors of type `F` for every coset. The
/// side at the origin must have at most `N` shards; if `SQUARE`, both sides must have exactly `N`.
/// If the batch adds or has no targets, `call.tile` must hold `N` blocks for each slab.
pub(super) unsafe fn run<
    C: Cpu,
    F: Factor<C>,
    const K: u8,
    const N: usize,
    const HIGH: bool,
    const SQUARE: bool,
>(
    call: &Call,
) {
    // SAFETY: the caller guarantees the processor.
    let cpu = unsafe { conjure::<C>() };
    cpu.enter(
        #[inline(always)]
        // SAFETY: the caller guarantees the factors and the shards.
        move || unsafe {
            let kernel = Transforms::<F, N, HIGH, SQUARE>(*call, PhantomData);
            let adds = is_batched(N, HIGH) && !call.tile.is_null();
            sweep::<C, K, _>(
                cpu,
                &kernel,
                call.segment(),
                SourceBatch { adds, ..call.batch },
            );
        },
    );
}

/// The factors of the call are the twiddles of the origin's coset, and then of each other coset.
struct Transforms<'a, F, const N: usize, const HIGH: bool, const SQUARE: bool>(
    Call<'a>,
    PhantomData<F>,
);

impl<C: Cpu, F: Factor<C>, const K: u8, const N: usize, const HIGH: bool, const SQUARE: bool>
    SlabKernel<C, K> for Transforms<'_, F, N, HIGH, SQUARE>
{
    const WIDTH: usize = C::TRAITS.width(N);
    const IS_LIGHT: bool = N <= 4;

    #[inline(always)]
    fn sources(&self) -> usize {
        self.0.sources.starts.len()
    }

    #[inline(always)]
    unsafe fn run<const W: usize>(&self, cpu: C, slabs: Slabs<K>) {
        let (call, at_origin) = (&self.0, self.0.factors.cast::<[F; N]>());
        let others = at_origin.wrapping_add(1 + call.batch.first / N);
        if !SQUARE && let Some(ahead) = call.batch.ahead {
            ahead.fetch::<W>(slabs.start);
        }
        let from = slabs.offset(call.sources.offset);
        let to = slabs.offset(call.targets.offset);
        // SAFETY: there are twiddles for each coset, and the slabs are from the shards' segment.
        unsafe {
            // Knowing the counts takes away every branch.
            let (mut sources, mut targets) = (call.sources.starts, call.targets.starts);
            if SQUARE {
                sources = slice::from_raw_parts(sources.as_ptr(), N);
                targets = slice::from_raw_parts(targets.as_ptr(), N);
            }
            if HIGH {
                let mut sum = [[cpu.zero(); W]; N];
                let tile = call.tile.wrapping_byte_add(slabs.start * N).cast();
                if const { is_batched(N, HIGH) } && call.batch.adds {
                    sum = *tile;
                }
                for (coset, shards) in sources.chunks(N).enumerate() {
                    if const { N <= 4 && K == BYTES } {
                        for i in 0..N {
                            if let Some(shard) = shards.get(i) {
                                from.fetch_on::<C, W>(shard.0);
                            }
                        }
                    }
                    let input = ShardValues::new(shards, from, F::IS_PLAIN);
                    let terms: [_; N] = interpolate(cpu, &*others.add(coset), false, &input);
                    for point in 0..N {
                        add(cpu, &mut sum[point], &terms[point]);
                    }
                }
                if const { is_batched(N, HIGH) } && targets.is_empty() {
                    return *tile = sum;
                }
                let mut output = ShardValues::new(targets, to, F::IS_PLAIN);
                evaluate(cpu, &*at_origin, true, sum, &mut output);
            } else {
                let input = ShardValues::new(sources, from, F::IS_PLAIN);
                let sum: [[_; W]; N] = interpolate(cpu, &*at_origin, true, &input);
                for (coset, shards) in targets.chunks(N).enumerate() {
                    let mut output = ShardValues::new(shards, to, F::IS_PLAIN);
                    evaluate(cpu, &*others.add(coset), false, sum, &mut output);
                }
            }
        }
    }
}
