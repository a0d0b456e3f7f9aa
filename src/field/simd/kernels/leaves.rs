//! A transform's narrowest pass, straight from or to the shards.
//!
//! That saves a trip through scratch, and lets the butterflies run while the shards' lines arrive.
//! It takes only the common case: whole groups of unscaled shards, with no column to copy.

use super::butterfly::{evaluate, interpolate};
use super::ends::Columns;
use super::kind::{BYTES, PAIRS, SPLIT, specialise};
use super::prefetch::{Cache, prefetch};
use super::twiddles::{GroupKernel, Level, Twiddles, for_each_group};
use super::{Prefetch, Stripe, enter};
use crate::field::simd::cpu::Cpu;
use crate::field::simd::shards::Start;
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
    let shards = match &leaves {
        Leaves::Read(sources, _) => sources.window(),
        Leaves::Write(targets) => targets.window(),
    };
    let stripe = Stripe {
        len: shards.len,
        symbols,
    };
    assert!(!stripe.needs_copy());
    let level = Level {
        notation: symbols.notation(),
        below: 0,
    };
    let groups = base / N..(base + shards.starts.len()) / N;
    let mut all = Groups::<K> {
        shards,
        rows,
        first: groups.start,
        stripe,
    };
    match leaves {
        Leaves::Read(_, cursor) => enter!(cpu, {
            let mut kernel = Reader(all, cursor.clone());
            for_each_group::<C, N>(cpu, groups, level, &mut kernel);
            *cursor = kernel.1;
        }),
        Leaves::Write(_) => enter!(cpu, for_each_group::<C, N>(cpu, groups, level, &mut all)),
    }
}

/// Shards whose stripe needs no copy, and their rows. As a kernel, it writes the shards.
struct Groups<'a, const K: u8> {
    shards: Window<'a>,
    rows: &'a mut [Block],
    /// The group of the first shard and the first row.
    first: usize,
    stripe: Stripe,
}

impl<'a, const K: u8> Groups<'a, K> {
    /// The shards of a group, and the first of their rows.
    #[inline(always)]
    fn get<const N: usize>(&mut self, group: usize) -> (&'a [Start], *mut Block) {
        let (start, width) = ((group - self.first) * N, self.stripe.width());
        let rows = &mut self.rows[start * width..][..N * width];
        (&self.shards.starts[start..][..N], rows.as_mut_ptr())
    }
}

struct Reader<'a, 'b, const K: u8>(Groups<'a, K>, Prefetch<'b>);

impl<C: Cpu, const K: u8, const N: usize> GroupKernel<C, N> for Reader<'_, '_, K> {
    #[inline(always)]
    fn run(&mut self, cpu: C, group: usize, twiddles: &impl Twiddles<C>, origin: bool) {
        let Self(groups, ahead) = self;
        let ((shards, output), stripe) = (groups.get::<N>(group), groups.stripe);
        let (offset, width) = (groups.shards.offset, stripe.width());
        stripe.for_each_column::<K>(
            0,
            #[inline(always)]
            |place| {
                ahead.advance(N / 2);
                // SAFETY: the place is from the shards' stripe.
                let input = unsafe { Columns::new(shards, place.offset(offset), false) };
                let rows: [_; N] = interpolate(cpu, twiddles, origin, &input);
                let column = output.wrapping_byte_add(place.start);
                for (i, &[row]) in rows.iter().enumerate() {
                    // SAFETY: this is one of the `width` columns of one of the `N` rows.
                    cpu.store(row, unsafe { &mut (*column.add(i * width)).0 });
                }
            },
        );
    }
}

impl<C: Cpu, const K: u8, const N: usize> GroupKernel<C, N> for Groups<'_, K> {
    #[inline(always)]
    fn run(&mut self, cpu: C, group: usize, twiddles: &impl Twiddles<C>, origin: bool) {
        let ((shards, input), stripe) = (self.get::<N>(group), self.stripe);
        let (offset, width) = (self.shards.offset, stripe.width());
        stripe.for_each_column::<K>(
            0,
            #[inline(always)]
            |place| {
                for shard in shards {
                    let line = offset + place.start + 2 * BLOCK_LEN;
                    prefetch(shard.0.wrapping_add(line), Cache::First);
                }
                let (mut rows, column) = ([[cpu.zero()]; N], input.wrapping_byte_add(place.start));
                for (i, [row]) in rows.iter_mut().enumerate() {
                    // SAFETY: this is one of the `width` columns of one of the `N` rows.
                    *row = cpu.load(unsafe { &(*column.add(i * width)).0 });
                }
                // SAFETY: the place is from the stripe of the shards, which are targets.
                let mut output = unsafe { Columns::new(shards, place.offset(offset), false) };
                evaluate(cpu, twiddles, origin, rows, &mut output);
            },
        );
    }
}
