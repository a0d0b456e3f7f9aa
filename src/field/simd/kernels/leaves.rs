//! A transform's narrowest pass, straight from or to the shards.
//!
//! That saves a trip through scratch, and lets the butterflies run while the shards' lines arrive.
//! It takes only the common case: whole groups of unscaled shards. It gains only where
//! products are cheap, so only those back ends have it.

use super::butterfly::{evaluate, interpolate};
use super::ends::Columns;
use super::kind::{BYTES, PAIRS, SPLIT, specialise};
use super::prefetch::{Cache, prefetch};
use super::twiddles::{GroupKernel, Level, Twiddles, for_each_group};
use super::{Prefetch, Stripe};
use crate::field::simd::cpu::Cpu;
use crate::field::simd::{BLOCK_LEN, Block, Sources, Symbols, Targets, Window};

/// The shards of one call, and so its direction.
pub(crate) enum Leaves<'a, 'b> {
    /// The first layers of L2X, from these shards into the rows.
    Read(Sources<'a>, &'a mut Prefetch<'b>),
    /// The last layers of X2L, from the rows into these shards.
    Write(Targets<'a>),
}

pub(super) fn run<C: Cpu>(
    cpu: C,
    leaves: Leaves,
    rows: &mut [Block],
    base: usize,
    symbols: Symbols,
) {
    specialise!(symbols, K in SPLIT, BYTES | PAIRS => match const { C::TRAITS.fused_layers == 2 } {
        true => run_groups::<C, K, 4>(cpu, leaves, rows, base, symbols),
        false => run_groups::<C, K, 16>(cpu, leaves, rows, base, symbols),
    });
}

fn run_groups<C: Cpu, const K: u8, const N: usize>(
    cpu: C,
    leaves: Leaves,
    rows: &mut [Block],
    base: usize,
    symbols: Symbols,
) {
    let (shards, ahead, reads) = match leaves {
        Leaves::Read(sources, ahead) => (sources.window(), ahead, true),
        Leaves::Write(targets) => (targets.window(), &mut Prefetch::nothing(), false),
    };
    let (stripe, notation) = (symbols.stripe(shards.len), symbols.notation());
    assert!(!stripe.needs_copy(BLOCK_LEN));
    let (groups, level) = (
        base / N..(base + shards.starts.len()) / N,
        Level { notation, below: 0 },
    );
    let rows = rows[..groups.len() * N * stripe.width()].as_mut_ptr();
    let all = Groups {
        shards,
        rows,
        first: groups.start,
        stripe,
    };
    match reads {
        true => for_each_group::<C, _, N>(cpu, groups, level, &Kernel::<K, true>(all), ahead),
        false => for_each_group::<C, _, N>(cpu, groups, level, &Kernel::<K, false>(all), ahead),
    }
}

/// Shards whose stripe needs no copy, and a row for each.
#[derive(Clone, Copy)]
struct Groups<'a> {
    shards: Window<'a>,
    rows: *mut Block,
    /// The group of the first shard and the first row.
    first: usize,
    stripe: Stripe,
}

/// Unless it `READS`, the shards are targets.
#[derive(Clone)]
struct Kernel<'a, const K: u8, const READS: bool>(Groups<'a>);

impl<C: Cpu, const K: u8, const N: usize, const READS: bool> GroupKernel<C, N>
    for Kernel<'_, K, READS>
{
    const KNOWS_ORIGIN: bool = false;

    #[inline(always)]
    fn run(
        &self,
        cpu: C,
        group: usize,
        twiddles: &impl Twiddles<C>,
        origin: bool,
        ahead: &mut Prefetch,
    ) {
        let (start, width) = ((group - self.0.first) * N, self.0.stripe.width());
        let (shards, offset) = (&self.0.shards.starts[start..][..N], self.0.shards.offset);
        let first_row = self.0.rows.wrapping_add(start * width);
        self.0.stripe.for_each_column::<K>(
            0,
            #[inline(always)]
            // SAFETY: the place is from the shards' stripe, and each of the `N` rows has its column.
            |place| unsafe {
                let (column, place) = (first_row.byte_add(place.start), place.offset(offset));
                let mut ends = Columns::new(shards, place, false);
                if READS {
                    ahead.advance(N / 2);
                    let rows: [_; N] = interpolate(cpu, twiddles, origin, &ends);
                    for (i, &[row]) in rows.iter().enumerate() {
                        cpu.store(row, &mut (*column.add(i * width)).0);
                    }
                } else {
                    let mut rows = [[cpu.zero()]; N];
                    for (i, [row]) in rows.iter_mut().enumerate() {
                        let further = shards[i].0.wrapping_add(place.start + 2 * BLOCK_LEN);
                        prefetch(further, Cache::First);
                        *row = cpu.load(&(*column.add(i * width)).0);
                    }
                    evaluate(cpu, twiddles, origin, rows, &mut ends);
                }
            },
        );
    }
}
