//! A whole encode for a code whose transforms, of at most 8 points, each fit in registers.
//!
//! It takes a block of shards at a time, and keeps the
//! coefficients in a tile on the stack: long shards tend to share their place in a page, so a column
//! of all of them would overflow a set of the cache.

use core::mem::MaybeUninit;
use core::{array, ptr, slice};

use super::butterfly::{Level, Twiddles};
use super::columns::{AHEAD, add, with_tail};
use super::factor::{Factor, Subfield, Triangular};
use super::prefetch::{Cache, prefetch};
use super::stripe::Place;
use super::{Stripe, enter, two_parity};
use crate::field::simd::cpu::Cpu;
use crate::field::simd::{BLOCK_LEN, Symbols};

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
    with_tail(
        sources,
        targets,
        stripe,
        None,
        &mut |sources, targets, stripe| match layers {
            1 if high_rate => two_parity::encode(cpu, sources, targets, stripe),
            1 => run::<C, 2>(cpu, high_rate, sources, targets, stripe),
            2 => run::<C, 4>(cpu, high_rate, sources, targets, stripe),
            3 if const { C::TRAITS.small_code_layers() >= 3 } => {
                run::<C, 8>(cpu, high_rate, sources, targets, stripe)
            }
            _ => unreachable!("a small code of {layers} layers"),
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
    // Each sweep is compiled for the origin and for other groups, and for the kinds of symbols.
    macro_rules! sweep {
        ($function:ident($group:ident, $piece:ident, $($argument:expr),*)) => {
            match $group {
                0 => sweep!($function, true, $piece, $group, $($argument),*),
                _ => sweep!($function, false, $piece, $group, $($argument),*),
            }
        };
        ($function:ident, $origin:literal, $piece:ident, $($argument:expr),*) => {
            match $piece.symbols {
                Symbols::Split if const { C::TRAITS.specialises() } => enter!(cpu, {
                    let piece = Stripe { symbols: Symbols::Split, ..$piece };
// Two layers have too few products to be worth tower form.
$function::<C, Triangular<C>, N, $origin>(cpu, piece, $($argument),*)
                }),
                _ => enter!(cpu, $function::<C, Subfield<C>, N, $origin>(cpu, $piece, $($argument),*)),
            }
        };
    }
    for piece in stripe.pieces(tile.len()) {
        for (block, shards) in sources.chunks(N).enumerate() {
            let group = block + usize::from(high_rate);
            // SAFETY: the piece is within the checked stripe, and the first block fills the tile.
            unsafe { sweep!(interpolate(group, piece, shards, tile, block > 0)) };
        }
        for (block, shards) in targets.chunks_mut(N).enumerate() {
            let group = block + usize::from(!high_rate);
            // SAFETY: as above.
            unsafe { sweep!(evaluate(group, piece, tile, shards)) };
        }
    }
}

/// Sets the tile to the coefficients of up to `N` shards, or `adds` those to it.
///
/// # Safety
///
/// The shards must hold the piece, which needs no copy. To add, the tile must be filled for it.
#[inline(always)]
unsafe fn interpolate<C: Cpu, F: Factor<C>, const N: usize, const ORIGIN: bool>(
    cpu: C,
    piece: Stripe,
    group: usize,
    shards: &[&[u8]],
    tile: &mut Tile<C, N>,
    adds: bool,
) {
    let twiddles = twiddles::<C, F, N>(cpu, group, piece);
    let tile = &mut tile[..piece.width()];
    let starts: [_; N] = array::from_fn(|i| {
        shards
            .get(i)
            .map_or(ptr::null(), |shard| shard.as_ptr().wrapping_add(piece.from))
    });
    for_each_column::<C, N>(
        piece,
        shards.len(),
        #[inline(always)]
        |place, live| {
            let mut rows = [cpu.zero(); N];
            for i in 0..N {
                if i < live {
                    prefetch(starts[i].wrapping_add(place.start + AHEAD), Cache::First);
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
        },
    );
}

/// Writes up to `N` shards from the coefficients in the tile.
///
/// # Safety
///
/// The shards must hold the piece, which needs no copy, and the tile must be filled for it.
#[inline(always)]
unsafe fn evaluate<C: Cpu, F: Factor<C>, const N: usize, const ORIGIN: bool>(
    cpu: C,
    piece: Stripe,
    group: usize,
    tile: &Tile<C, N>,
    shards: &mut [&mut [u8]],
) {
    let twiddles = twiddles::<C, F, N>(cpu, group, piece);
    let tile = &tile[..piece.width()];
    let starts: [_; N] = array::from_fn(|i| {
        shards.get_mut(i).map_or(ptr::null_mut(), |shard| {
            shard.as_mut_ptr().wrapping_add(piece.to)
        })
    });
    for_each_column::<C, N>(
        piece,
        shards.len(),
        #[inline(always)]
        |place, live| {
            // SAFETY: the caller says that it is filled.
            let mut rows = unsafe { tile[place.start / BLOCK_LEN].assume_init() };
            twiddles.evaluate(cpu, piece.symbols, &mut rows, live, ORIGIN);
            for i in 0..N {
                if i < live {
                    prefetch(starts[i].wrapping_add(place.start + AHEAD), Cache::First);
                    // SAFETY: the piece starts here in a shard that holds it.
                    unsafe { place.store(cpu, &[rows[i]], starts[i]) };
                }
            }
        },
    );
}

#[inline(always)]
fn twiddles<C: Cpu, F: Factor<C>, const N: usize>(
    cpu: C,
    group: usize,
    piece: Stripe,
) -> Twiddles<F, F, F> {
    Twiddles::new::<C, N>(cpu, group, Level::lowest(piece.symbols.notation()))
}

/// Calls `body` with each column and the number of shards. Whole columns of a full block of four get a copy
/// of it without branches.
#[inline(always)]
fn for_each_column<C: Cpu, const N: usize>(
    piece: Stripe,
    shards: usize,
    mut body: impl FnMut(Place, usize),
) {
    let mut places = piece.columns();
    let is_plain = const { C::TRAITS.specialises() && N == 4 } && shards == N;
    let whole = places.split_off(is_plain);
    for place in places {
        body(place, shards);
    }
    if const { C::TRAITS.specialises() && N == 4 } {
        for place in whole {
            body(place, N);
        }
    }
}
