//! The loop of the kernels that go straight from sources to targets, a few columns at a time.

use smallvec::SmallVec;

use super::Stripe;
use super::stripe::{Place, Places};
use crate::field::simd::cpu::Cpu;
use crate::field::simd::{BLOCK_LEN, Block};

/// How far ahead to fetch each shard. Further hides more latency, and wastes more at the end.
pub(super) const AHEAD: usize = 256;

/// The shards whose partial columns are copied without an allocation.
const STACK_SHARDS: usize = 72;

/// Computes some columns of the targets from the same columns of the sources.
pub(super) trait ColumnKernel<C: Cpu> {
    /// How many columns it has the registers for: 1, 2 or 4. They share each look-up of a shard.
    const WIDTH: usize;

    /// Whether it depends on what the targets held, so that no column may be done twice.
    fn adds(&self) -> bool;

    /// # Safety
    ///
    /// `place` must be one of `W` columns from the stripe that the kernel was made for.
    unsafe fn run<const W: usize>(&mut self, cpu: C, place: Place);
}

type Kernel<'a> = dyn FnMut(&[&[u8]], &mut [&mut [u8]], Stripe) + 'a;

/// Runs `kernel` on the stripe, and apart from that on a copy of a partial column that cannot
/// overlap the one before. A kernel that adds gives its `adding_width`: it can overlap only columns
/// that it takes at once.
#[inline(always)]
pub(super) fn with_tail(
    sources: &[&[u8]],
    targets: &mut [&mut [u8]],
    stripe: Stripe,
    adding_width: Option<usize>,
    kernel: &mut Kernel,
) {
    let is_too_narrow = adding_width.is_some_and(|width| width == 1 || stripe.width() < width);
    let whole = stripe.whole_columns();
    if whole.len == stripe.len || !(is_too_narrow || stripe.needs_copy()) {
        return kernel(sources, targets, stripe);
    } else if whole.len > 0 {
        kernel(sources, targets, whole);
    }
    on_copied_tail(sources, targets, stripe, adding_width.is_some(), kernel);
}

fn on_copied_tail(
    sources: &[&[u8]],
    targets: &mut [&mut [u8]],
    stripe: Stripe,
    adds: bool,
    kernel: &mut Kernel,
) {
    let (symbols, whole) = (stripe.symbols, stripe.whole_columns().len);
    let tail = |start: usize| start + whole..start + stripe.len;
    let mut blocks = SmallVec::<[Block; STACK_SHARDS]>::new();
    blocks.resize(sources.len() + targets.len(), Block::ZERO);
    let (inputs, outputs) = blocks.split_at_mut(sources.len());

    let mut copies = SmallVec::<[&[u8]; STACK_SHARDS]>::new();
    copies.extend(inputs.iter_mut().zip(sources).map(|(block, source)| {
        symbols.widen(&source[tail(stripe.from)], &mut block.0);
        &block.0[..]
    }));
    let mut results = SmallVec::<[&mut [u8]; STACK_SHARDS]>::new();
    results.extend(outputs.iter_mut().zip(&*targets).map(|(block, target)| {
        if adds {
            symbols.widen(&target[tail(stripe.to)], &mut block.0);
        }
        &mut block.0[..]
    }));
    kernel(&copies, &mut results, Stripe::new(BLOCK_LEN, symbols));
    for (result, target) in results.iter().zip(targets) {
        symbols.narrow(&result.as_chunks().0[0], &mut target[tail(stripe.to)]);
    }
}

/// Runs `kernel` over the stripe that it was made for, which comes from [`with_tail`].
#[inline(always)]
pub(super) fn for_each_place<C: Cpu, K: ColumnKernel<C>>(cpu: C, mut kernel: K, stripe: Stripe) {
    macro_rules! run {
        ($width:literal, $places:expr) => {
            for place in $places {
                // SAFETY: the places come from the stripe, and have this width.
                unsafe { kernel.run::<$width>(cpu, place) };
            }
        };
    }
    // The end of the stripe is one more wide place if what is left over is worth it. That may cover
    // columns a second time, unless the kernel adds. The rest goes a column at a time.
    let (width, whole) = (stripe.width(), stripe.len / BLOCK_LEN);
    let left_over = width - whole / K::WIDTH * K::WIDTH;
    let has_wide_end = K::WIDTH > 1
        && width >= K::WIDTH
        && if kernel.adds() {
            whole < width
        } else {
            left_over > 1
        };
    let rest = match has_wide_end {
        true if kernel.adds() => width - K::WIDTH,
        true => width - left_over,
        false => whole,
    };
    let wide = if K::WIDTH > 1 { rest / K::WIDTH } else { 0 };
    let tail = (whole < width && !has_wide_end).then(|| stripe.end(1));
    let mut singles = Places::new(tail, wide * K::WIDTH, rest - wide * K::WIDTH, 1);
    let whole_singles = singles.split_off(C::TRAITS.specialises() && K::WIDTH == 1);
    run!(1, singles);
    if const { C::TRAITS.specialises() && K::WIDTH == 1 } {
        run!(1, whole_singles);
    }
    let places = Places::new(
        has_wide_end.then(|| stripe.end(K::WIDTH)),
        0,
        wide,
        K::WIDTH,
    );
    // Blocks of constants, so that only one of these is compiled.
    if const { K::WIDTH == 4 } {
        run!(4, places);
    } else if const { K::WIDTH == 2 } {
        run!(2, places);
    }
}

/// `sums += terms`.
#[inline(always)]
pub(super) fn add<C: Cpu, const N: usize>(cpu: C, sums: &mut [C::Block; N], terms: &[C::Block; N]) {
    for i in 0..N {
        sums[i] = cpu.xor(sums[i], terms[i]);
    }
}
