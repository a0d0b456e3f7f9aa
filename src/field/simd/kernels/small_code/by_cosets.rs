//! A small code a coset of shards at a time, with the coefficients of each column in a tile.
//!
//! That suits a back end with few registers, which then holds just one coset and its twiddles.

use core::mem::MaybeUninit;

use super::TILE_BLOCKS;
use crate::field::simd::cpu::Cpu;
use crate::field::simd::kernels::butterfly::{Value, evaluate, interpolate};
use crate::field::simd::kernels::columns::{Columns, add};
use crate::field::simd::kernels::factor::Factor;
use crate::field::simd::kernels::kind::BYTES;
use crate::field::simd::kernels::routine::{Call, conjure};
use crate::field::simd::kernels::shard_values::ShardValues;
use crate::field::simd::kernels::{Segment, enter};
use crate::field::simd::shards::Address;
use crate::field::simd::{BLOCK_LEN, Block};

/// # Safety
///
/// The processor must have `C`. The call must have all of a code's shards, and factors of type `F`
/// for each of its cosets.
pub(super) unsafe fn run<C: Cpu, F: Factor<C>, const K: u8, const N: usize, const HIGH: bool>(
    call: &Call,
) {
    // SAFETY: the caller guarantees the processor.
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
            segment: call.symbols.segment(len),
            tile: tile.as_mut_ptr().cast(),
            streams: K == BYTES && N == 4 && call.batch.streams,
        };
        let (from, to) = (call.sources.offset + start, call.targets.offset + start);
        // SAFETY: the piece is within the shards and fits the tile, which the first coset fills.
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

/// As much of a segment as fits the tile.
#[derive(Clone, Copy)]
struct Piece<C: Cpu, const K: u8, const N: usize> {
    cpu: C,
    segment: Segment,
    tile: *mut [Value<C, 1>; N],
    streams: bool,
}

impl<C: Cpu, const K: u8, const N: usize> Piece<C, K, N> {
    /// Sets the tile to the coefficients of a coset of sources, or `adds` those to it.
    ///
    /// # Safety
    ///
    /// Each shard must be valid for reads of the piece from `offset`. If `adds`, an earlier call
    /// must have filled the tile.
    #[inline(always)]
    unsafe fn gather<F: Factor<C>>(
        self,
        twiddles: &[F; N],
        origin: bool,
        shards: &[Address],
        offset: usize,
        adds: bool,
    ) {
        let cpu = self.cpu;
        self.for_each_column(
            shards,
            offset,
            true,
            #[inline(always)]
            // SAFETY: the columns are from the piece.
            |shards, columns, column| unsafe {
                let input = ShardValues::new(shards, columns, F::IS_PLAIN);
                let mut sum: [_; N] = interpolate(cpu, twiddles, origin, &input);
                if adds {
                    for (value, term) in sum.iter_mut().zip(&*column) {
                        add(cpu, value, term);
                    }
                }
                *column = sum;
            },
        );
    }

    /// Writes a coset of targets from the coefficients in the tile.
    ///
    /// # Safety
    ///
    /// Each shard must be valid for writes of the piece from `offset`, and `gather` must have
    /// filled the tile.
    #[inline(always)]
    unsafe fn spread<F: Factor<C>>(
        self,
        twiddles: &[F; N],
        origin: bool,
        shards: &[Address],
        offset: usize,
    ) {
        self.for_each_column(
            shards,
            offset,
            !self.streams,
            #[inline(always)]
            // SAFETY: the columns are from the piece.
            |shards, columns, column| unsafe {
                let columns = Columns {
                    streams: self.streams,
                    ..columns
                };
                let mut output = ShardValues::new(shards, columns, F::IS_PLAIN);
                evaluate(self.cpu, twiddles, origin, *column, &mut output);
            },
        );
    }

    /// Visits each column with the shards from `offset` and its sums in the tile. Whole columns of
    /// a full coset of four get a copy of `visit` without branches.
    #[inline(always)]
    fn for_each_column(
        self,
        shards: &[Address],
        offset: usize,
        fetches: bool,
        mut visit: impl FnMut(&[Address], Columns<K>, *mut [Value<C, 1>; N]),
    ) {
        let (segment, tile) = (self.segment, self.tile);
        let coset = shards.first_chunk::<N>().filter(|_| const { N == 4 });
        let whole_len = coset.map_or(0, |_| segment.len - segment.len % BLOCK_LEN);
        macro_rules! visit {
            ($shards:expr) => {
                #[inline(always)]
                |columns: Columns<K>| {
                    let shifted = Columns {
                        is_long: true,
                        ..columns.offset(offset)
                    };
                    for i in 0..N {
                        if fetches && let Some(shard) = $shards.get(i) {
                            shifted.fetch_on::<C, 1>(shard.0);
                        }
                    }
                    visit(
                        $shards,
                        shifted,
                        tile.wrapping_add(columns.start / BLOCK_LEN),
                    );
                }
            };
        }
        segment.for_each_column(whole_len, visit!(shards));
        if const { N == 4 }
            && let Some(&coset) = coset
        {
            segment.for_each_step(false, 0, whole_len, 1, visit!(&coset));
        }
    }
}
