//! As much of a segment as fits a tile, and the transforms of 4 or 8 points between the two.

use core::mem::MaybeUninit;

use super::TILE_BLOCKS;
use crate::field::simd::cpu::Cpu;
use crate::field::simd::kernels::butterfly::{Value, evaluate, interpolate};
use crate::field::simd::kernels::factor::Factor;
use crate::field::simd::kernels::kind::BYTES;
use crate::field::simd::kernels::routine::Call;
use crate::field::simd::kernels::shard_values::ShardValues;
use crate::field::simd::kernels::slabs::{Slabs, add};
use crate::field::simd::kernels::{Segment, enter};
use crate::field::simd::shards::Address;
use crate::field::simd::{BLOCK_LEN, Block};

#[derive(Clone, Copy)]
pub(super) struct Piece<C: Cpu, const K: u8, const N: usize> {
    cpu: C,
    pub(super) segment: Segment,
    /// One or more rows, each with `N` coefficients for every slab.
    pub(super) tile: *mut [Value<C, 1>; N],
    /// Where the piece starts in the sources and in the targets.
    from: usize,
    to: usize,
    streams: bool,
}

/// Cuts a call's segment into pieces that fit a tile of this many `rows`.
#[inline(always)]
pub(super) fn for_each_piece<C: Cpu, const K: u8, const N: usize>(
    cpu: C,
    call: &Call,
    rows: usize,
    mut visit: impl FnMut(Piece<C, K, N>),
) {
    let mut tile = MaybeUninit::<[Block; TILE_BLOCKS]>::uninit();
    let (most, mut start) = (TILE_BLOCKS / (N * rows) * BLOCK_LEN, 0);
    while start < call.sources.len {
        // No piece may be less than a slab.
        let len = match call.sources.len - start {
            rest if rest <= most => rest,
            rest => most.min(rest / BLOCK_LEN * BLOCK_LEN - BLOCK_LEN),
        };
        visit(Piece {
            cpu,
            segment: call.symbols.segment(len),
            tile: tile.as_mut_ptr().cast(),
            from: call.sources.offset + start,
            to: call.targets.offset + start,
            streams: call.batch.streams,
        });
        start += len;
    }
}

impl<C: Cpu, const K: u8, const N: usize> Piece<C, K, N> {
    /// The same piece, with a later row of the tile.
    #[inline(always)]
    pub(super) fn row(self, row: usize) -> Self {
        let tile = self.tile.wrapping_add(row * self.segment.width());
        Self { tile, ..self }
    }

    /// Sets the tile's row to the coefficients of a coset of sources, or `adds` those to it. At the
    /// `ORIGIN` it never adds.
    ///
    /// # Safety
    ///
    /// `shards` must be sources of the piece's call. If `adds`, an earlier call must have filled
    /// the row.
    #[inline(always)]
    pub(super) unsafe fn gather<F: Factor<C>, const ORIGIN: bool>(
        &self,
        twiddles: &[F; N],
        shards: &[Address],
        adds: bool,
    ) {
        let cpu = self.cpu;
        enter!(
            cpu,
            self.for_each_slab(
                shards,
                self.from,
                true,
                #[inline(always)]
                // SAFETY: the slabs are from the piece.
                move |shards, slabs, slab| unsafe {
                    let input = ShardValues::new(shards, slabs, F::IS_PLAIN);
                    let mut sum: [_; N] = interpolate(cpu, twiddles, ORIGIN, &input);
                    if const { !ORIGIN } && adds {
                        for point in 0..N {
                            add(cpu, &mut sum[point], &(*slab)[point]);
                        }
                    }
                    *slab = sum;
                },
            )
        );
    }

    /// Writes a coset of targets from the coefficients in the tile's row.
    ///
    /// # Safety
    ///
    /// `shards` must be targets of the piece's call, and `gather` must have filled the row.
    #[inline(always)]
    pub(super) unsafe fn spread<F: Factor<C>, const ORIGIN: bool>(
        &self,
        twiddles: &[F; N],
        shards: &[Address],
    ) {
        let cpu = self.cpu;
        enter!(cpu, {
            let streams = K == BYTES && N == 4 && self.streams;
            self.for_each_slab(
                shards,
                self.to,
                !streams,
                #[inline(always)]
                // SAFETY: the slabs are from the piece.
                move |shards, slabs, slab| unsafe {
                    let slabs = Slabs { streams, ..slabs };
                    let mut output = ShardValues::new(shards, slabs, F::IS_PLAIN);
                    evaluate(cpu, twiddles, ORIGIN, *slab, &mut output);
                },
            )
        });
    }

    /// Visits each slab with the shards from `offset` and its coefficients in the tile.
    /// Whole slabs of a full coset get a copy of `visit` without branches.
    #[inline(always)]
    fn for_each_slab(
        &self,
        shards: &[Address],
        offset: usize,
        fetches: bool,
        mut visit: impl FnMut(&[Address], Slabs<K>, *mut [Value<C, 1>; N]),
    ) {
        let (segment, tile) = (self.segment, self.tile);
        macro_rules! visit {
            ($shards:expr, $offset:expr) => {
                #[inline(always)]
                |slabs: Slabs<K>| {
                    let shifted = Slabs {
                        is_long: true,
                        start: slabs.low + $offset,
                        ..slabs
                    };
                    for i in 0..N {
                        if fetches && let Some(shard) = $shards.get(i) {
                            shifted.fetch_on::<C, 1>(shard.0);
                        }
                    }
                    visit(
                        $shards,
                        slabs.offset($offset),
                        tile.wrapping_add(slabs.start / BLOCK_LEN),
                    );
                }
            };
        }
        let whole_len = usize::from(shards.len() == N) * (segment.len - segment.len % BLOCK_LEN);
        segment.for_each_slab(whole_len, visit!(shards, offset));
        if let Some(&(mut coset)) = shards.first_chunk::<N>() {
            for shard in &mut coset {
                shard.0 = shard.0.wrapping_add(offset);
            }
            segment.for_each_step(false, 0, whole_len, 1, visit!(&coset, 0));
        }
    }
}
