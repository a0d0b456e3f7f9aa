//! A small code a block of shards at a time, with the coefficients of each column in a tile.
//!
//! That suits a back end with few registers, which then holds just one block and its twiddles.

use core::mem::MaybeUninit;

use super::TILE_BLOCKS;
use crate::field::simd::cpu::Cpu;
use crate::field::simd::kernels::butterfly::{Row, evaluate, interpolate};
use crate::field::simd::kernels::ends::Columns;
use crate::field::simd::kernels::factor::Factor;
use crate::field::simd::kernels::place::{Place, add};
use crate::field::simd::kernels::routine::{Call, conjure};
use crate::field::simd::kernels::{Stripe, enter};
use crate::field::simd::shards::Start;
use crate::field::simd::{BLOCK_LEN, Block};

/// # Safety
///
/// The processor must have `C`. The call must have all of a code's shards, and factors of type `F`
/// for each of its blocks.
pub(super) unsafe fn run<C: Cpu, F: Factor<C>, const K: u8, const N: usize, const HIGH: bool>(
    call: &Call,
) {
    // SAFETY: the caller vouches for the processor.
    let cpu = unsafe { conjure::<C>() };
    let mut tile = MaybeUninit::<[Block; TILE_BLOCKS]>::uninit();
    let (twiddles, most) = (call.factors.cast::<[F; N]>(), TILE_BLOCKS / N * BLOCK_LEN);
    let mut start = 0;
    while start < call.sources.len {
        // No piece may be less than a column.
        let len = match call.sources.len - start {
            rest if rest <= most => rest,
            rest => most.min(rest / BLOCK_LEN * BLOCK_LEN - BLOCK_LEN),
        };
        let piece = Piece::<C, K, N> {
            cpu,
            stripe: call.symbols.stripe(len),
            tile: tile.as_mut_ptr().cast(),
        };
        let (from, to) = (call.sources.offset + start, call.targets.offset + start);
        // SAFETY: the piece is within the shards and fits the tile, which the first block fills.
        unsafe {
            let (mut factors, mut adds) = (twiddles.add(HIGH.into()), false);
            for shards in call.sources.starts.chunks(N) {
                enter!(
                    cpu,
                    piece.gather(&*factors, !HIGH, shards, from, HIGH && adds)
                );
                (factors, adds) = (factors.add(1), true);
            }
            factors = twiddles.add((!HIGH).into());
            for shards in call.targets.starts.chunks(N) {
                enter!(cpu, piece.spread(&*factors, HIGH, shards, to));
                factors = factors.add(1);
            }
        }
        start += len;
    }
}

/// As much of a stripe as fits the tile.
#[derive(Clone, Copy)]
struct Piece<C: Cpu, const K: u8, const N: usize> {
    cpu: C,
    stripe: Stripe,
    tile: *mut [Row<C, 1>; N],
}

impl<C: Cpu, const K: u8, const N: usize> Piece<C, K, N> {
    /// Sets the tile to the coefficients of a block of sources, or `adds` those to it.
    ///
    /// # Safety
    ///
    /// The shards must hold the piece at `offset`. To add, the tile must be filled for it.
    #[inline(always)]
    unsafe fn gather<F: Factor<C>>(
        self,
        twiddles: &[F; N],
        origin: bool,
        shards: &[Start],
        offset: usize,
        adds: bool,
    ) {
        let cpu = self.cpu;
        self.for_each_column(
            shards,
            offset,
            #[inline(always)]
            // SAFETY: the place is from the piece.
            |shards, place, column| unsafe {
                let input = Columns::new(shards, place, F::IS_PLAIN);
                let mut sum: [_; N] = interpolate(cpu, twiddles, origin, &input);
                if adds {
                    for (row, term) in sum.iter_mut().zip(&*column) {
                        add(cpu, row, term);
                    }
                }
                *column = sum;
            },
        );
    }

    /// Writes a block of targets from the coefficients in the tile.
    ///
    /// # Safety
    ///
    /// The shards must be targets that hold the piece at `offset`, and the tile filled for it.
    #[inline(always)]
    unsafe fn spread<F: Factor<C>>(
        self,
        twiddles: &[F; N],
        origin: bool,
        shards: &[Start],
        offset: usize,
    ) {
        self.for_each_column(
            shards,
            offset,
            #[inline(always)]
            // SAFETY: the place is from the piece.
            |shards, place, column| unsafe {
                let mut output = Columns::new(shards, place, F::IS_PLAIN);
                evaluate(self.cpu, twiddles, origin, *column, &mut output);
            },
        );
    }

    /// Visits each column with the shards from `offset` and its place in the tile. Whole columns of
    /// a full block of four get a copy of `visit` without branches.
    #[inline(always)]
    fn for_each_column(
        self,
        shards: &[Start],
        offset: usize,
        mut visit: impl FnMut(&[Start], Place<K>, *mut [Row<C, 1>; N]),
    ) {
        let (stripe, tile) = (self.stripe, self.tile);
        let block = shards.first_chunk::<N>().filter(|_| const { N == 4 });
        let whole_len = block.map_or(0, |_| stripe.len - stripe.len % BLOCK_LEN);
        macro_rules! visit {
            ($shards:expr) => {
                #[inline(always)]
                |place: Place<K>| {
                    let shifted = place.offset(offset);
                    for i in 0..N {
                        if let Some(shard) = $shards.get(i) {
                            shifted.fetch_on::<C, 1>(shard.0);
                        }
                    }
                    visit($shards, shifted, tile.wrapping_add(place.start / BLOCK_LEN));
                }
            };
        }
        stripe.for_each_column(whole_len, visit!(shards));
        if const { N == 4 }
            && let Some(&block) = block
        {
            stripe.for_each_place(false, 0, whole_len, 1, visit!(&block));
        }
    }
}
