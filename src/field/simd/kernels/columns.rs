//! The loop of the kernels that go straight from sources to targets, a few columns at a time.

use smallvec::SmallVec;

use super::Stripe;
use super::place::Place;
use crate::field::simd::cpu::Cpu;
use crate::field::simd::{BLOCK_LEN, Block, Room, Slots, Sources, Symbols, Targets};

/// The shards whose partial columns are copied without an allocation.
const STACK_SHARDS: usize = 72;

/// Computes some columns of the targets from the same columns of the sources.
pub(super) trait ColumnKernel<C: Cpu, const K: u8> {
    /// How many columns it has the registers for: 1, 2 or 4.
    const WIDTH: usize;

    /// # Safety
    ///
    /// `place` must be one of `W` columns from the stripe that the kernel was made for.
    unsafe fn run<const W: usize>(&self, cpu: C, place: Place<K>);
}

/// Runs `kernel` over a stripe, on each column just once if it `adds`.
///
/// # Safety
///
/// The kernel must have been made for the stripe, which must need no copy.
#[inline(always)]
pub(super) unsafe fn sweep<C: Cpu, const K: u8, T: ColumnKernel<C, K>>(
    cpu: C,
    kernel: &T,
    stripe: Stripe,
    adds: bool,
) {
    // What is left over after the wide places is one more of those if that is worth it, which may
    // cover some columns again. Otherwise it goes a column at a time.
    let step = T::WIDTH * BLOCK_LEN;
    let wide_len = if T::WIDTH > 1 {
        stripe.len / step * step
    } else {
        0
    };
    let is_enough = |len: usize| len > step - BLOCK_LEN;
    let left_over = stripe.len - wide_len;
    let has_wide_end =
        T::WIDTH > 1 && (is_enough(left_over) || !adds && wide_len > 0 && left_over > step / 2);
    if !has_wide_end {
        stripe.for_each_column(
            wide_len,
            #[inline(always)]
            // SAFETY: the place is one column of the stripe.
            |place| unsafe { kernel.run::<1>(cpu, place) },
        );
    }
    // Blocks of constants, so that only one width is compiled.
    if const { T::WIDTH > 1 } {
        stripe.for_each_place(
            has_wide_end,
            0,
            wide_len,
            T::WIDTH,
            #[inline(always)]
            // SAFETY: the place is from the stripe, and has this width.
            |place| unsafe {
                match const { T::WIDTH == 4 } {
                    true => kernel.run::<4>(cpu, place),
                    false => kernel.run::<2>(cpu, place),
                }
            },
        );
    }
}

/// For a stripe that [needs a copy](Stripe::needs_copy): runs `kernel` on the whole columns, and
/// then on a copy of the partial one.
#[inline(never)]
pub(super) fn with_copied_tail(
    symbols: Symbols,
    sources: Sources,
    mut targets: Targets,
    adds: bool,
    kernel: &mut dyn FnMut(Sources, Targets),
) {
    let (len, count) = (sources.len(), sources.count());
    let whole_len = len - len % BLOCK_LEN;
    if whole_len > 0 {
        kernel(sources.bytes(0..whole_len), targets.bytes(0..whole_len));
    }
    let mut blocks = SmallVec::<[Block; STACK_SHARDS]>::new();
    blocks.resize(count + targets.count(), Block::ZERO);
    let (inputs, outputs) = blocks.split_at_mut(count);
    for (i, block) in inputs.iter_mut().enumerate() {
        symbols.widen(&sources.get(i)[whole_len..], &mut block.0);
    }
    for (i, block) in outputs.iter_mut().enumerate().filter(|_| adds) {
        symbols.widen(&targets.get(i)[whole_len..], &mut block.0);
    }

    let mut room = Room::new();
    let copies = room.targets(blocks.iter_mut().map(|block| &mut block.0[..]), BLOCK_LEN);
    let (inputs, results) = copies.expect("blocks have one length").split_shards(count);
    kernel(inputs.as_sources(), results);
    for (i, block) in blocks[count..].iter().enumerate() {
        symbols.narrow(&block.0, &mut targets.get(i)[whole_len..]);
    }
}
