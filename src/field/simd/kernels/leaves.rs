//! A transform's narrowest pass, straight from or to the shards.
//!
//! That saves a trip through scratch, and lets the butterflies run while the shards' lines arrive.
//! It takes only the common case: whole groups of unscaled shards, and whole columns.

use super::butterfly::{GroupKernel, Twiddles, for_each_group};
use super::factor::Factor;
use super::pass::next;
use super::prefetch::{Cache, prefetch};
use super::{Prefetch, Stripe, enter};
use crate::field::simd::cpu::Cpu;
use crate::field::simd::{BLOCK_LEN, Block, Packing};

/// The shards of one call, and so its direction.
pub(crate) enum Leaves<'a, 'b> {
    /// The first layers of L2X, from these shards into the rows.
    Read(&'a [&'a [u8]], &'a mut Prefetch<'b>),
    /// The last layers of X2L, from the rows into these shards.
    Write(&'a mut [&'b mut [u8]]),
}

pub(super) fn run<C: Cpu>(cpu: C, leaves: Leaves, rows: &mut [Block], base: usize, stripe: Stripe) {
    match C::FUSED_LAYERS {
        1 => run_groups::<C, 2>(cpu, leaves, rows, base, stripe),
        2 => run_groups::<C, 4>(cpu, leaves, rows, base, stripe),
        _ => run_groups::<C, 8>(cpu, leaves, rows, base, stripe),
    }
}

fn run_groups<C: Cpu, const N: usize>(
    cpu: C,
    leaves: Leaves,
    rows: &mut [Block],
    base: usize,
    stripe: Stripe,
) {
    assert!(stripe.tail().is_none());
    let (first, last) = (base / N, |shards: usize| (base + shards) / N);
    match leaves {
        Leaves::Read(shards, cursor) => enter!(cpu, {
            let mut kernel = Reader {
                shards,
                rows,
                first,
                stripe,
                ahead: cursor.clone(),
            };
            for_each_group::<C, N>(cpu, first..last(shards.len()), &mut kernel);
            *cursor = kernel.ahead;
        }),
        Leaves::Write(shards) => enter!(cpu, {
            let groups = first..last(shards.len());
            for_each_group::<C, N>(
                cpu,
                groups,
                &mut Writer {
                    shards,
                    rows,
                    first,
                    stripe,
                },
            );
        }),
    }
}

struct Reader<'a, 'b> {
    shards: &'a [&'a [u8]],
    rows: &'a mut [Block],
    /// The group of the first shard and the first row.
    first: usize,
    stripe: Stripe,
    ahead: Prefetch<'b>,
}

impl<C: Cpu, const N: usize> GroupKernel<C, N> for Reader<'_, '_> {
    #[inline(always)]
    fn run(
        &mut self,
        cpu: C,
        group: usize,
        twiddles: &Twiddles<impl Factor<C>, impl Factor<C>, impl Factor<C>>,
        origin: bool,
    ) {
        let Stripe {
            from, len, packing, ..
        } = self.stripe;
        let (start, width) = ((group - self.first) * N, len / BLOCK_LEN);
        let shards = &self.shards[start..][..N];
        assert!(shards.iter().all(|shard| shard[from..].len() >= len));
        let mut output = self.rows[start * width..][..N * width].as_mut_ptr();
        for at in (from..from + len).step_by(BLOCK_LEN) {
            self.ahead.advance(N / 2);
            let mut rows = [cpu.zero(); N];
            for (row, shard) in rows.iter_mut().zip(shards) {
                // SAFETY: the shard holds the stripe, which has only whole columns.
                *row = cpu.load(unsafe { &*shard.as_ptr().add(at).cast() });
            }
            if packing == Packing::LittleEndian {
                for row in &mut rows {
                    *row = cpu.unzip(*row);
                }
            }
            for row in &mut rows {
                *row = cpu.tower(*row);
            }
            twiddles.transform::<C, N, false>(cpu, &mut rows, origin);
            for (i, &row) in rows.iter().enumerate() {
                // SAFETY: `output` is one of the `width` columns of the first of `N` rows.
                cpu.store(row, unsafe { &mut (*output.add(i * width)).0 });
            }
            output = next(output);
        }
    }
}

struct Writer<'a, 'b> {
    shards: &'a mut [&'b mut [u8]],
    rows: &'a mut [Block],
    /// The group of the first shard and the first row.
    first: usize,
    stripe: Stripe,
}

impl<C: Cpu, const N: usize> GroupKernel<C, N> for Writer<'_, '_> {
    #[inline(always)]
    fn run(
        &mut self,
        cpu: C,
        group: usize,
        twiddles: &Twiddles<impl Factor<C>, impl Factor<C>, impl Factor<C>>,
        origin: bool,
    ) {
        let Stripe {
            to, len, packing, ..
        } = self.stripe;
        let (start, width) = ((group - self.first) * N, len / BLOCK_LEN);
        let shards = &mut self.shards[start..][..N];
        assert!(shards.iter().all(|shard| shard[to..].len() >= len));
        let mut input = self.rows[start * width..][..N * width].as_mut_ptr();
        for at in (to..to + len).step_by(BLOCK_LEN) {
            for shard in &*shards {
                prefetch(
                    shard.as_ptr().wrapping_add(at + 2 * BLOCK_LEN),
                    Cache::First,
                );
            }
            let mut rows = [cpu.zero(); N];
            for (i, row) in rows.iter_mut().enumerate() {
                // SAFETY: `input` is one of the `width` columns of the first of `N` rows.
                *row = cpu.load(unsafe { &(*input.add(i * width)).0 });
            }
            twiddles.transform::<C, N, true>(cpu, &mut rows, origin);
            for row in &mut rows {
                *row = cpu.tower(*row);
            }
            if packing == Packing::LittleEndian {
                for row in &mut rows {
                    *row = cpu.zip(*row);
                }
            }
            for (&row, shard) in rows.iter().zip(&mut *shards) {
                // SAFETY: the shard holds the stripe, which has only whole columns.
                cpu.store(row, unsafe { &mut *shard.as_mut_ptr().add(at).cast() });
            }
            input = next(input);
        }
    }
}
