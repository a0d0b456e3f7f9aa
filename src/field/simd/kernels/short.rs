//! Shards that the kernels cannot take as they are, since they are shorter than a block or end in
//! half a pair. Those bytes go through a copy, of one block for each shard.
//!
//! Every lane of a block is coded by itself, so the copy may hold a symbol twice. It is four pieces
//! of one size that may overlap, two from each half of the shard. That takes no loop over bytes.

use core::mem::MaybeUninit;
use core::slice;

use super::{Kernels, Segment};
use crate::Error;
use crate::field::simd::cpu::Cpu;
use crate::field::simd::{AddressList, BLOCK_LEN, Block, Sources, StackList, Symbols, Targets};

/// The shards that are copied without an allocation.
const STACK_SHARDS: usize = 64;

/// The bytes of a block that each piece has to itself.
const QUARTER: usize = BLOCK_LEN / 4;

/// Has `work` compute the targets of a segment that [needs a copy](Segment::needs_copy), or add to
/// them if it `adds`. If `work` fails before it writes, then so does this.
#[inline(always)]
pub(crate) fn through_copy(
    kernels: &dyn Kernels,
    symbols: Symbols,
    sources: Sources,
    mut targets: Targets,
    adds: bool,
    mut work: impl FnMut(Sources, Targets) -> Result<(), Error>,
) -> Result<(), Error> {
    let (len, count) = (sources.len(), sources.count() + targets.count());
    if len == 0 {
        return Ok(());
    }
    let start = if symbols.end_in_half_a_pair(len) {
        len - 1
    } else {
        0
    };
    let mut stack = [const { MaybeUninit::uninit() }; STACK_SHARDS];
    let mut heap = alloc::vec::Vec::<u8>::new();
    let blocks = match stack.get_mut(..count) {
        Some(blocks) => blocks,
        None => {
            let refusal = |_| Error::OutOfMemory {
                len: count * BLOCK_LEN,
            };
            // Allocators are slow to give aligned memory, so it asks for one block more.
            heap.try_reserve_exact((count + 1) * BLOCK_LEN)
                .map_err(refusal)?;
            // SAFETY: any bytes are a block that may be uninitialised.
            unsafe { &mut heap.spare_capacity_mut().align_to_mut().1[..count] }
        }
    };
    let (inputs, outputs) = blocks.split_at_mut(sources.count());
    kernels.widen(sources.bytes(start..len), inputs, symbols);
    match adds {
        true => kernels.widen(targets.as_sources().bytes(start..len), outputs, symbols),
        false => outputs.fill_with(MaybeUninit::zeroed),
    }
    // SAFETY: `widen` or `fill_with` has just initialised all `count` blocks.
    let blocks: &mut [Block] =
        unsafe { slice::from_raw_parts_mut(blocks.as_mut_ptr().cast(), count) };

    let mut list = StackList::new();
    let copies = list.targets(blocks.iter_mut().map(|block| &mut block.0[..]), BLOCK_LEN);
    let copies = copies.expect("blocks have one length");
    let (inputs, outputs) = copies.split_shards(sources.count());
    work(inputs.as_sources(), outputs)?;
    if start > 0 {
        work(sources.bytes(0..start), targets.bytes(0..start))?;
    }
    narrow(
        &blocks[sources.count()..],
        targets.bytes(start..len),
        symbols,
    );
    Ok(())
}

/// Calls `$function::<N>(starts, ..)` with the size of a short segment's pieces, and their starts.
///
/// The halves overlap if the length is odd. In `Split` the odd byte then goes in the high half,
/// where a subfield constant multiplies it separately, and that half is written last.
macro_rules! by_pieces {
    ($segment:expr, $function:ident($($argument:expr),*)) => {{
        let Segment { len, symbols } = $segment;
        assert!((1..BLOCK_LEN).contains(&len));
        let half = match symbols {
            Symbols::Pairs { .. } => len.min(len.div_ceil(4) * 2),
            _ => len.div_ceil(2),
        };
        let starts = |size: usize| [0, half - size, len - half, len - size];
        match half {
            16.. => $function::<16>(starts(16), $($argument),*),
            8.. => $function::<8>(starts(8), $($argument),*),
            4.. => $function::<4>(starts(4), $($argument),*),
            2.. => $function::<2>(starts(2), $($argument),*),
            _ => $function::<1>(starts(1), $($argument),*),
        }
    }};
}

/// Writes every one of the blocks, each from its shard.
#[inline(always)]
pub(super) fn widen<C: Cpu>(
    cpu: C,
    shards: Sources,
    blocks: &mut [MaybeUninit<Block>],
    symbols: Symbols,
) {
    assert!(blocks.len() == shards.count());
    let len = shards.len();
    by_pieces!(Segment { len, symbols }, gather(cpu, shards, blocks));
}

/// A block is put together in registers, since a load of several recent stores would wait for them.
#[inline(always)]
fn gather<const N: usize>(
    starts: [usize; 4],
    cpu: impl Cpu,
    shards: Sources,
    blocks: &mut [MaybeUninit<Block>],
) {
    for (i, block) in blocks.iter_mut().enumerate() {
        let (shard, mut bytes) = (shards.get(i), [0; BLOCK_LEN]);
        for piece in 0..4 {
            bytes[piece * QUARTER..][..N].copy_from_slice(&shard[starts[piece]..][..N]);
        }
        cpu.store(cpu.load(&bytes), &mut block.write(Block::ZERO).0);
    }
}

/// The inverse of [`widen`].
fn narrow(blocks: &[Block], shards: Targets, symbols: Symbols) {
    let len = shards.len();
    by_pieces!(Segment { len, symbols }, scatter(blocks, shards));
}

#[inline(always)]
fn scatter<const N: usize>(starts: [usize; 4], blocks: &[Block], mut shards: Targets) {
    for (i, block) in blocks.iter().enumerate() {
        let shard = shards.get(i);
        for piece in 0..4 {
            shard[starts[piece]..][..N].copy_from_slice(&block.0[piece * QUARTER..][..N]);
        }
    }
}
