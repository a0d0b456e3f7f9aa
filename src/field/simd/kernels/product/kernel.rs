//! A few targets as weighted sums of the sources, with all of those sums in registers.

use core::slice;

use crate::field::simd::cpu::Cpu;
use crate::field::simd::kernels::columns::{Columns, add};
use crate::field::simd::kernels::factor::{Factor, General, Plain, Subfield, Triangular};
use crate::field::simd::kernels::kind::{BYTES, PAIRS, SPLIT, specialise};
use crate::field::simd::kernels::routine::{Call, Routine, conjure};
use crate::field::simd::kernels::sweep::{ColumnKernel, sweep};
use crate::field::simd::shards::Address;
use crate::field::simd::{RawShards, Symbols};

/// For up to [`max_targets`](crate::field::simd::Traits::max_targets). Its factors are, for each
/// source, that in each target.
pub(in crate::field::simd::kernels) fn routine<C: Cpu>(
    _: C,
    symbols: Symbols,
    in_subfield: bool,
    targets: usize,
) -> &'static Routine {
    macro_rules! by_count {
        ($($count:literal)+) => {
            match targets {
                $($count if const { $count <= C::TRAITS.max_targets(true) } => {
                    of_count::<C, $count>(symbols, in_subfield)
                })+
                _ => unreachable!("a product of {targets} targets"),
            }
        };
    }
    by_count!(1 2 3 4 5)
}

fn of_count<C: Cpu, const N: usize>(symbols: Symbols, in_subfield: bool) -> &'static Routine {
    macro_rules! kernel {
        ($factor:ident, $($set:expr),+) => {
            specialise!(symbols, K in $($set),+ => const {
                &Routine::new::<C, $factor<C>>(run::<C, $factor<C>, K, N>, C::TRAITS.width(N))
            })
        };
    }
    if in_subfield && symbols != Symbols::Split {
        kernel!(Subfield, BYTES, PAIRS)
    } else if in_subfield {
        // A symbol with one product is not worth converting.
        match const { N == 1 && !C::TRAITS.is_fallback } {
            true => kernel!(Triangular, SPLIT),
            false => kernel!(Subfield, SPLIT),
        }
    } else if const { N > C::TRAITS.max_targets(false) } {
        unreachable!("a product of {N} targets")
    } else if const { N > 2 && !C::TRAITS.has_cheap_products } {
        // Tower form saves a quarter of each product, which with this many repays converting.
        kernel!(General, SPLIT, PAIRS)
    } else {
        kernel!(Plain, SPLIT, PAIRS)
    }
}

/// # Safety
///
/// The processor must have `C`, and the call `N` targets and factors of type `F` for its sources.
unsafe fn run<C: Cpu, F: Factor<C>, const K: u8, const N: usize>(call: &Call) {
    // SAFETY: the caller vouches for the processor.
    let cpu = unsafe { conjure::<C>() };
    cpu.enter(
        #[inline(always)]
        // SAFETY: the caller vouches for the lists and their length.
        move || unsafe {
            let (sources, factors) = (call.sources, call.factors.cast::<[F; N]>());
            let sums = Sums::<F, N> {
                factors: slice::from_raw_parts(factors.add(call.batch.first), sources.starts.len()),
                sources,
                targets: &*call.targets.starts.as_ptr().cast(),
                call,
            };
            sweep::<C, K, _>(cpu, &sums, call.segment(), call.batch.adds);
        },
    );
}

struct Sums<'a, F, const N: usize> {
    factors: &'a [[F; N]],
    sources: RawShards<'a>,
    targets: &'a [Address; N],
    call: &'a Call<'a>,
}

impl<C: Cpu, F: Factor<C>, const K: u8, const N: usize> ColumnKernel<C, K> for Sums<'_, F, N> {
    const WIDTH: usize = match C::TRAITS.width(N) {
        // The tables of such a factor take as many registers as two more columns.
        4 if size_of::<F>() > 64 => 2,
        width => width,
    };

    #[inline(always)]
    unsafe fn run<const W: usize>(&self, cpu: C, columns: Columns<K>) {
        if let Some(ahead) = self.call.batch.ahead {
            ahead.fetch::<W>(columns.start);
        }
        let from = columns.offset(self.sources.offset);
        let to = columns.offset(self.call.targets.offset);
        let mut sums = [[cpu.zero(); W]; N];
        let (mut sources, mut factors) = (self.sources.starts, self.factors);
        // Where one instruction adds three blocks, it serves two products.
        if const { C::TRAITS.has_many_registers() && !F::IS_PLAIN } {
            let (pairs, pair_factors);
            ((pairs, sources), (pair_factors, factors)) =
                (sources.as_chunks::<2>(), factors.as_chunks::<2>());
            for ([a, b], [a_factors, b_factors]) in pairs.iter().zip(pair_factors) {
                // SAFETY: the columns are from the sources' segment.
                let [a, b]: [[_; W]; 2] = unsafe {
                    [
                        from.read(cpu, a.0, F::IS_PLAIN),
                        from.read(cpu, b.0, F::IS_PLAIN),
                    ]
                };
                for n in 0..N {
                    for w in 0..W {
                        let sum = cpu.xor(sums[n][w], a_factors[n].times(cpu, a[w]));
                        sums[n][w] = cpu.xor(sum, b_factors[n].times(cpu, b[w]));
                    }
                }
            }
        }
        for (source, factors) in sources.iter().zip(factors) {
            from.fetch_on::<C, W>(source.0);
            // SAFETY: as above.
            let blocks: [_; W] = unsafe { from.read(cpu, source.0, F::IS_PLAIN) };
            for n in 0..N {
                for w in 0..W {
                    sums[n][w] = cpu.xor(sums[n][w], factors[n].times(cpu, blocks[w]));
                }
            }
        }

        for sum in &mut sums {
            to.kind.export(cpu, sum, F::IS_PLAIN);
        }
        // All loads come first, as one that follows a store to the same offset in another page waits.
        if self.call.batch.adds {
            for (sum, target) in sums.iter_mut().zip(self.targets) {
                // SAFETY: the columns are from the targets' segment.
                add(cpu, sum, &unsafe { to.load(cpu, target.0) });
            }
        }
        if const { W == 1 } && self.call.batch.adds && to.overlaps() {
            for (sum, target) in sums.iter().zip(self.targets) {
                // SAFETY: it is a partial column of the targets' segment.
                unsafe { to.store_exactly(cpu, sum[0], target.0) };
            }
            return;
        }
        for (sum, target) in sums.iter().zip(self.targets) {
            to.fetch_on::<C, W>(target.0);
            // SAFETY: the columns are from the targets' segment.
            unsafe { to.store(cpu, sum, target.0) };
        }
    }
}
