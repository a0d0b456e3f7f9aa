//! A whole encode for a code whose transforms, of at most 16 points, each fit in registers.
//!
//! It takes a block of shards at a time, and keeps the coefficients on the stack. Long shards tend
//! to share their place in a page, so a column of all of them would overflow a set of the cache.

use core::mem::MaybeUninit;
use core::{array, ptr, slice};

use super::butterfly::{Level, SubfieldTwiddles};
use super::columns::{AHEAD, add, with_tail};
use super::prefetch::{Cache, prefetch_columns};
use super::{Stripe, enter, specialise};
use crate::field::simd::BLOCK_LEN;
use crate::field::simd::cpu::Cpu;

/// The blocks in a tile. More make longer runs of each shard, and take more of the cache.
const TILE_BLOCKS: usize = 512;

/// The coefficients of each column of a piece of the stripe.
type Tile<C, const N: usize> = [MaybeUninit<[<C as Cpu>::Block; N]>];

pub(super) fn encode<C: Cpu>(
    cpu: C,
    layers: u32,
    high_rate: bool,
    sources: &[&[u8]],
    targets: &mut [&mut [u8]],
    stripe: Stripe,
) {
    let run = match layers {
        1 => run::<C, 2>,
        2 => run::<C, 4>,
        3 if const { C::TRAITS.fused_layers >= 2 } => run::<C, 8>,
        4 if const { C::TRAITS.fused_layers >= 3 } => run::<C, 16>,
        _ => unreachable!("a small code of {layers} layers"),
    };
    with_tail(
        sources,
        targets,
        stripe,
        None,
        &mut |sources, targets, stripe| {
            run(cpu, high_rate, sources, targets, stripe);
        },
    );
}

fn run<C: Cpu, const N: usize>(
    cpu: C,
    high_rate: bool,
    sources: &[&[u8]],
    targets: &mut [&mut [u8]],
    stripe: Stripe,
) {
    stripe.check(sources, targets);
    assert!(!sources.is_empty());
    let mut blocks = MaybeUninit::<[C::Block; TILE_BLOCKS]>::uninit();
    // SAFETY: the columns take up the same memory, and are as uninitialised.
    let tile: &mut Tile<C, N> =
        unsafe { slice::from_raw_parts_mut(blocks.as_mut_ptr().cast(), TILE_BLOCKS / N) };
    for piece in stripe.pieces(tile.len()) {
        for (block, shards) in sources.chunks(N).enumerate() {
            let (group, adds) = (block + usize::from(high_rate), block > 0);
            macro_rules! run {
                ($origin:literal) => {
                    // SAFETY: the piece is within the checked stripe, and the first block fills the tile.
                    specialise!(cpu, piece, [Split], unsafe {
                        interpolate::<C, N, $origin>(cpu, group, shards, tile, adds, piece)
                    })
                };
            }
            if group == 0 { run!(true) } else { run!(false) }
        }
        for (block, shards) in targets.chunks_mut(N).enumerate() {
            let group = block + usize::from(!high_rate);
            macro_rules! run {
                ($origin:literal) => {
                    // SAFETY: as above.
                    specialise!(cpu, piece, [Split], unsafe {
                        evaluate::<C, N, $origin>(cpu, group, tile, shards, piece)
                    })
                };
            }
            if group == 0 { run!(true) } else { run!(false) }
        }
    }
}

/// Sets the tile to the coefficients of up to `N` shards, or `adds` those to it.
///
/// # Safety
///
/// The shards must hold the piece, which needs no copy. To add, the tile must be filled for it.
#[inline(always)]
unsafe fn interpolate<C: Cpu, const N: usize, const ORIGIN: bool>(
    cpu: C,
    group: usize,
    shards: &[&[u8]],
    tile: &mut Tile<C, N>,
    adds: bool,
    piece: Stripe,
) {
    let twiddles =
        SubfieldTwiddles::new::<C, N>(cpu, group, Level::lowest(piece.symbols.notation()));
    let live = shards.len();
    let starts: [_; N] =
        array::from_fn(|i| shards[i.min(live - 1)].as_ptr().wrapping_add(piece.from));
    for place in piece.columns() {
        let mut rows = [cpu.zero(); N];
        for i in 0..N {
            if i < live {
                prefetch_columns::<1>(starts[i].wrapping_add(place.start + AHEAD), Cache::First);
                // SAFETY: the piece starts here in a shard that holds it.
                [rows[i]] = unsafe { place.load(cpu, starts[i]) };
            }
        }
        twiddles.interpolate(cpu, piece.symbols, &mut rows, live, ORIGIN);
        let column = &mut tile[place.start / BLOCK_LEN];
        if adds {
            // SAFETY: the caller says that it is filled.
            add(cpu, &mut rows, unsafe { column.assume_init_ref() });
        }
        column.write(rows);
    }
}

/// Writes up to `N` shards from the coefficients in the tile.
///
/// # Safety
///
/// The shards must hold the piece, which needs no copy, and the tile must be filled for it.
#[inline(always)]
unsafe fn evaluate<C: Cpu, const N: usize, const ORIGIN: bool>(
    cpu: C,
    group: usize,
    tile: &Tile<C, N>,
    shards: &mut [&mut [u8]],
    piece: Stripe,
) {
    let twiddles =
        SubfieldTwiddles::new::<C, N>(cpu, group, Level::lowest(piece.symbols.notation()));
    let live = shards.len();
    let starts: [_; N] = array::from_fn(|i| {
        shards.get_mut(i).map_or(ptr::null_mut(), |shard| {
            shard.as_mut_ptr().wrapping_add(piece.to)
        })
    });
    for place in piece.columns() {
        // SAFETY: the caller says that it is filled.
        let mut rows = unsafe { tile[place.start / BLOCK_LEN].assume_init() };
        twiddles.evaluate(cpu, piece.symbols, &mut rows, live, ORIGIN);
        for i in 0..N {
            if i < live {
                prefetch_columns::<1>(starts[i].wrapping_add(place.start + AHEAD), Cache::First);
                // SAFETY: the piece starts here in a shard that holds it.
                unsafe { place.store(cpu, &[rows[i]], starts[i]) };
            }
        }
    }
}
