//! A transform's narrowest pass, straight from or to the shards.
//!
//! That saves a trip through scratch, and lets the butterflies run while the shards' lines arrive.
//! It takes only the common case: whole groups of unscaled shards, with no column to copy.

use core::array;

use super::butterfly::{GroupKernel, Level, Twiddles, for_each_group};
use super::factor::Factor;
use super::prefetch::{Cache, prefetch};
use super::{Prefetch, Stripe, enter, specialise};
use crate::field::simd::cpu::Cpu;
use crate::field::simd::{BLOCK_LEN, Block};

/// The shards of one call, and so its direction.
pub(crate) enum Leaves<'a, 'b> {
    /// The first layers of L2X, from these shards into the rows.
    Read(&'a [&'a [u8]], &'a mut Prefetch<'b>),
    /// The last layers of X2L, from the rows into these shards.
    Write(&'a mut [&'b mut [u8]]),
}

pub(super) fn run<C: Cpu>(cpu: C, leaves: Leaves, rows: &mut [Block], base: usize, stripe: Stripe) {
    if const { C::TRAITS.fused_layers == 2 } {
        run_groups::<C, 4>(cpu, leaves, rows, base, stripe);
    } else {
        run_groups::<C, 8>(cpu, leaves, rows, base, stripe);
    }
}

fn run_groups<C: Cpu, const N: usize>(
    cpu: C,
    leaves: Leaves,
    rows: &mut [Block],
    base: usize,
    stripe: Stripe,
) {
    let level = Level::lowest(stripe.symbols.notation());
    let (first, last) = (base / N, |shards: usize| (base + shards) / N);
    match leaves {
        Leaves::Read(shards, cursor) => specialise!(cpu, stripe, [Split], {
            let mut kernel = Reader {
                shards,
                rows,
                first,
                stripe,
                ahead: cursor.clone(),
            };
            for_each_group::<C, N>(cpu, first..last(shards.len()), level, &mut kernel);
            *cursor = kernel.ahead;
        }),
        Leaves::Write(shards) => specialise!(cpu, stripe, [Split], {
            let groups = first..last(shards.len());
            for_each_group::<C, N>(
                cpu,
                groups,
                level,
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
        let (stripe, start) = (self.stripe, (group - self.first) * N);
        let (shards, width) = (&self.shards[start..][..N], stripe.width());
        stripe.check(shards, &[]);
        let starts: [_; N] = array::from_fn(|i| shards[i][stripe.from..].as_ptr());
        let output = self.rows[start * width..][..N * width].as_mut_ptr();
        for place in stripe.columns() {
            self.ahead.advance(N / 2);
            let mut rows = [cpu.zero(); N];
            for (row, start) in rows.iter_mut().zip(starts) {
                // SAFETY: the stripe starts here in a shard that it was checked against.
                [*row] = unsafe { place.load(cpu, start) };
            }
            twiddles.interpolate(cpu, stripe.symbols, &mut rows, N, origin);
            let column = output.wrapping_byte_add(place.start);
            for (i, &row) in rows.iter().enumerate() {
                // SAFETY: this is one of the `width` columns of one of the `N` rows.
                cpu.store(row, unsafe { &mut (*column.add(i * width)).0 });
            }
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
        let (stripe, start) = (self.stripe, (group - self.first) * N);
        let (shards, width) = (&mut self.shards[start..][..N], stripe.width());
        stripe.check(&[], shards);
        let starts: [_; N] = array::from_fn(|i| shards[i][stripe.to..].as_mut_ptr());
        let input = self.rows[start * width..][..N * width].as_ptr();
        for place in stripe.columns() {
            for start in starts {
                prefetch(
                    start.wrapping_add(place.start + 2 * BLOCK_LEN),
                    Cache::First,
                );
            }
            let (mut rows, column) = ([cpu.zero(); N], input.wrapping_byte_add(place.start));
            for (i, row) in rows.iter_mut().enumerate() {
                // SAFETY: this is one of the `width` columns of one of the `N` rows.
                *row = cpu.load(unsafe { &(*column.add(i * width)).0 });
            }
            twiddles.evaluate(cpu, stripe.symbols, &mut rows, N, origin);
            for (&row, start) in rows.iter().zip(starts) {
                // SAFETY: the stripe starts here in a shard that it was checked against.
                unsafe { place.store(cpu, &[row], start) };
            }
        }
    }
}
