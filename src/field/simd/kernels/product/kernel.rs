//! A few targets as weighted sums of the sources, with all of those sums in registers.

use core::marker::PhantomData;
use core::slice;

use crate::field::simd::cpu::Cpu;
use crate::field::simd::kernels::butterfly::Value;
use crate::field::simd::kernels::factor::{Factor, Subfield};
use crate::field::simd::kernels::kind::{BYTES, SPLIT};
use crate::field::simd::kernels::opaque::opaque;
use crate::field::simd::kernels::routine::{Call, conjure};
use crate::field::simd::kernels::slabs::{Slabs, add};
use crate::field::simd::kernels::sweep::{SlabKernel, sweep};
use crate::field::simd::shards::Address;

/// # Safety
///
/// The processor must support `C`. `call` must have as many targets as `T` computes, and factors of
/// `T`'s type for every source.
pub(super) unsafe fn run<C: Cpu, const K: u8, T: Sums>(call: &Call)
where
    for<'a> Kernel<'a, T>: SlabKernel<C, K>,
{
    // SAFETY: the caller guarantees the processor.
    let cpu = unsafe { conjure::<C>() };
    cpu.enter(
        #[inline(always)]
        move || {
            // A copy, since the compiler must assume that each store may change the original.
            let kernel = Kernel::<T>(*call, PhantomData);
            // SAFETY: the caller guarantees the lists and their length.
            unsafe { sweep::<C, K, _>(cpu, &kernel, call.segment(), call.batch) };
        },
    );
}

pub(super) struct Kernel<'a, T>(Call<'a>, PhantomData<T>);

/// How a kernel computes its sums.
pub(super) trait Sums {}

/// `N` targets, with a factor `F` for each source and target. `B` is the [dyadic](super::dyadic)
/// size.
pub(super) struct Weighted<F, const N: usize, const B: usize>(PhantomData<F>);
impl<F, const N: usize, const B: usize> Sums for Weighted<F, N, B> {}

/// For one target in `Split`, and for each source a [`Carrying`](super::super::factor::Carrying) factor.
///
/// A subfield constant in plain form multiplies both bytes of a symbol, and carries a term from the
/// high byte to the low. The products and the carries are summed apart, so that the carries move to
/// the low half once, and not once for each source.
pub(super) struct Carried;
impl Sums for Carried {}

impl<C: Cpu, F: Factor<C>, const K: u8, const N: usize, const B: usize> SlabKernel<C, K>
    for Kernel<'_, Weighted<F, N, B>>
{
    const WIDTH: usize = match C::TRAITS.width(N) {
        // The tables of such a factor take as many registers as two more slabs.
        4 if size_of::<F>() > 64 => 2,
        width => width,
    };
    const IS_LIGHT: bool = true;

    #[inline(always)]
    fn sources(&self) -> usize {
        self.0.sources.starts.len()
    }

    #[inline(always)]
    unsafe fn run<const W: usize>(&self, cpu: C, slabs: Slabs<K>) {
        // SAFETY: the caller guarantees the slabs, and the caller of the function `run`
        // guarantees that the call has `N` targets and their factors.
        unsafe {
            let mut sums = sum_up::<C, F, K, N, B, W, false>(cpu, &self.0, slabs);
            if const { B > 1 } {
                add_subsets::<C, N, B, W>(cpu, &mut sums);
            }
            slabs.kind.export(cpu, sums.as_flattened_mut(), F::IS_PLAIN);
            write(cpu, &self.0, slabs, sums);
        }
    }
}

impl<C: Cpu> SlabKernel<C, SPLIT> for Kernel<'_, Carried> {
    const WIDTH: usize = C::TRAITS.width(2);

    #[inline(always)]
    unsafe fn run<const W: usize>(&self, cpu: C, slabs: Slabs<SPLIT>) {
        // SAFETY: the caller guarantees the slabs. The call has one target, and each `Carrying`
        // factor has the layout of two `Subfield` factors.
        unsafe {
            let [mut sum, carries] =
                sum_up::<C, Subfield<C>, SPLIT, 2, 1, W, true>(cpu, &self.0, slabs);
            for (sum, carries) in sum.iter_mut().zip(carries) {
                *sum = cpu.xor(*sum, cpu.high_to_low(carries));
            }
            write(cpu, &self.0, slabs, [sum]);
        }
    }
}

/// The `N` sums over all sources. Unless `STORED`, it first converts each source to the form that
/// `F` multiplies.
///
/// # Safety
///
/// The slabs must be from the call's segment, and the call must have `N` factors for each source.
#[inline(always)]
unsafe fn sum_up<
    C: Cpu,
    F: Factor<C>,
    const K: u8,
    const N: usize,
    const B: usize,
    const W: usize,
    const STORED: bool,
>(
    cpu: C,
    call: &Call,
    slabs: Slabs<K>,
) -> [Value<C, W>; N] {
    if let Some(ahead) = call.batch.ahead {
        ahead.fetch::<W>(slabs.start);
    }
    let (mut sources, first) = (call.sources.starts, call.factors.cast::<[F; N]>());
    // SAFETY: the caller guarantees the factors.
    let mut factors = unsafe { slice::from_raw_parts(first.add(call.batch.first), sources.len()) };
    let mut slabs = slabs.offset(call.sources.offset);
    if const { B > 1 && W == 1 } {
        // One offset for all sources, which the prefetches may share.
        slabs.low = opaque(slabs.low);
        slabs.start = slabs.low;
    }
    let mut terms = Terms::<C, K, N, W, STORED> {
        cpu,
        slabs,
        sums: [[cpu.zero(); W]; N],
    };
    // SAFETY: the slabs are from the sources' segment.
    unsafe {
        if const { B > 1 } {
            terms.add_all::<F, B, true>(&mut sources, &mut factors);
            return terms.sums;
        }
        if const { C::TRAITS.has_many_registers() && !F::IS_PLAIN } {
            // Where one instruction adds three blocks, it serves two products.
            terms.add_all::<F, 2, false>(&mut sources, &mut factors);
        } else if const { K == BYTES && C::TRAITS.has_cheap_products && W == C::TRAITS.width(N) }
            && let Some((source, factor)) = sources.split_off_first().zip(factors.split_off_first())
        {
            // Here the first products start the sums, which saves clearing them and adding to them.
            terms.add::<F, 1, false>(&[*source], core::array::from_ref(factor));
        }
        terms.add_all::<F, 1, false>(&mut sources, &mut factors);
    }
    terms.sums
}

struct Terms<C: Cpu, const K: u8, const N: usize, const W: usize, const STORED: bool> {
    cpu: C,
    slabs: Slabs<K>,
    sums: [Value<C, W>; N],
}

impl<C: Cpu, const K: u8, const N: usize, const W: usize, const STORED: bool>
    Terms<C, K, N, W, STORED>
{
    /// Adds the sources `B` at a time, and leaves any that are over.
    ///
    /// # Safety
    ///
    /// The slabs must be from the sources' segment.
    #[inline(always)]
    unsafe fn add_all<F: Factor<C>, const B: usize, const IS_DYADIC: bool>(
        &mut self,
        sources: &mut &[Address],
        factors: &mut &[[F; N]],
    ) {
        let (whole_sources, whole_factors);
        ((whole_sources, *sources), (whole_factors, *factors)) =
            (sources.as_chunks(), factors.as_chunks());
        for i in 0..whole_sources.len().min(whole_factors.len()) {
            // SAFETY: the caller guarantees the slabs.
            unsafe { self.add::<F, B, IS_DYADIC>(&whole_sources[i], &whole_factors[i]) };
        }
    }

    /// # Safety
    ///
    /// The slabs must be from the sources' segment.
    #[inline(always)]
    unsafe fn add<F: Factor<C>, const B: usize, const IS_DYADIC: bool>(
        &mut self,
        sources: &[Address; B],
        factors: &[[F; N]; B],
    ) {
        let (cpu, slabs) = (self.cpu, self.slabs);
        let mut values = [[cpu.zero(); W]; B];
        for j in 0..B {
            let source = sources[j];
            slabs.fetch_on::<C, W>(source.0);
            // SAFETY: the caller guarantees the slabs.
            values[j] = unsafe {
                match STORED {
                    true => slabs.load(cpu, source.0),
                    false => slabs.read(cpu, source.0, F::IS_PLAIN),
                }
            };
        }
        if IS_DYADIC {
            add_subsets::<C, B, B, W>(cpu, &mut values);
        }
        for j in 0..B {
            for n in 0..N {
                if !IS_DYADIC || (n % B) & !j == 0 {
                    for w in 0..W {
                        let product = factors[j][n].times(cpu, values[j][w]);
                        self.sums[n][w] = cpu.xor(self.sums[n][w], product);
                    }
                }
            }
        }
    }
}

/// Within each group of `B`, replaces value i with the sum of all values j whose bits are a subset
/// of the bits of i.
#[inline(always)]
fn add_subsets<C: Cpu, const N: usize, const B: usize, const W: usize>(
    cpu: C,
    values: &mut [Value<C, W>; N],
) {
    for bit in [1, 2] {
        for i in 0..N {
            if bit < B && i & bit != 0 {
                let term = values[i ^ bit];
                add(cpu, &mut values[i], &term);
            }
        }
    }
}

/// Stores the sums in the call's targets, or adds them.
///
/// # Safety
///
/// The slabs must be from the call's segment, and the call must have `N` targets.
#[inline(always)]
unsafe fn write<C: Cpu, const K: u8, const N: usize, const W: usize>(
    cpu: C,
    call: &Call,
    slabs: Slabs<K>,
    mut sums: [Value<C, W>; N],
) {
    let to = slabs.offset(call.targets.offset);
    // SAFETY: the caller guarantees the targets and the slabs.
    unsafe {
        let targets = &*call.targets.starts.as_ptr().cast::<[Address; N]>();
        // All loads come first, as one that follows a store to the same offset in another page waits.
        if call.batch.adds {
            for n in 0..N {
                add(cpu, &mut sums[n], &to.load(cpu, targets[n].0));
            }
            if const { W == 1 } && to.overlaps() {
                for n in 0..N {
                    to.store_exactly(cpu, sums[n][0], targets[n].0);
                }
                return;
            }
        }
        for n in 0..N {
            to.store(cpu, &sums[n], targets[n].0);
        }
    }
}
