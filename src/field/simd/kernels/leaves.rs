//! A transform's narrowest pass, straight from or to the shards.
//!
//! That saves a trip through scratch, and lets the butterflies run while the shards' lines arrive.
//! It takes only the common case: whole groups of unscaled shards. It gains only where
//! products are cheap, so only those back ends have it.

use super::butterfly::{evaluate, interpolate};
use super::ends::Columns;
use super::kind::{BYTES, PAIRS, SPLIT, specialise};
use super::place::Place;
use super::prefetch::{Cache, prefetch};
use super::twiddles::{GroupKernel, Level, Twiddles, for_each_group};
use super::{Prefetch, Stripe};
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
    assert!(!stripe.needs_copy(BLOCK_LEN));
    let level = Level {
        notation: symbols.notation(),
        below: 0,
    };
    let groups = base / N..(base + shards.starts.len()) / N;
    let all = Groups::<K> {
        shards,
        rows: rows[..groups.len() * N * stripe.width()].as_mut_ptr(),
        first: groups.start,
        stripe,
    };
    match leaves {
        Leaves::Read(_, ahead) => {
            for_each_group::<C, _, N>(cpu, groups, level, &Reader(all), ahead)
        }
        Leaves::Write(_) => {
            for_each_group::<C, _, N>(cpu, groups, level, &Writer(all), &mut Prefetch::nothing())
        }
    }
}

/// Shards whose stripe needs no copy, and a row for each.
#[derive(Clone, Copy)]
struct Groups<'a, const K: u8> {
    shards: Window<'a>,
    rows: *mut Block,
    /// The group of the first shard and the first row.
    first: usize,
    stripe: Stripe,
}

impl<const K: u8> Groups<'_, K> {
    /// Visits each column of a group with its shards, its place in them, and its block in the first row.
    #[inline(always)]
    fn for_each_column<const N: usize>(
        &self,
        group: usize,
        mut visit: impl FnMut(&[Start], Place<K>, *mut Block),
    ) {
        let (start, width) = ((group - self.first) * N, self.stripe.width());
        let (shards, rows) = (
            &self.shards.starts[start..][..N],
            self.rows.wrapping_add(start * width),
        );
        self.stripe.for_each_column::<K>(
            0,
            #[inline(always)]
            |place| {
                visit(
                    shards,
                    place.offset(self.shards.offset),
                    rows.wrapping_byte_add(place.start),
                )
            },
        );
    }
}

#[derive(Clone, Copy)]
struct Reader<'a, const K: u8>(Groups<'a, K>);

impl<C: Cpu, const K: u8, const N: usize> GroupKernel<C, N> for Reader<'_, K> {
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
        let width = self.0.stripe.width();
        self.0.for_each_column::<N>(
            group,
            #[inline(always)]
            |shards, place, column| {
                ahead.advance(N / 2);
                // SAFETY: the place is from the shards' stripe.
                let input = unsafe { Columns::new(shards, place, false) };
                let rows: [_; N] = interpolate(cpu, twiddles, origin, &input);
                for (i, &[row]) in rows.iter().enumerate() {
                    // SAFETY: this is one of the `width` columns of one of the `N` rows.
                    cpu.store(row, unsafe { &mut (*column.add(i * width)).0 });
                }
            },
        );
    }
}

#[derive(Clone, Copy)]
struct Writer<'a, const K: u8>(Groups<'a, K>);

impl<C: Cpu, const K: u8, const N: usize> GroupKernel<C, N> for Writer<'_, K> {
    const KNOWS_ORIGIN: bool = false;

    #[inline(always)]
    fn run(
        &self,
        cpu: C,
        group: usize,
        twiddles: &impl Twiddles<C>,
        origin: bool,
        _: &mut Prefetch,
    ) {
        let width = self.0.stripe.width();
        self.0.for_each_column::<N>(
            group,
            #[inline(always)]
            |shards, place, column| {
                for shard in shards {
                    prefetch(
                        shard.0.wrapping_add(place.start + 2 * BLOCK_LEN),
                        Cache::First,
                    );
                }
                let mut rows = [[cpu.zero()]; N];
                for (i, [row]) in rows.iter_mut().enumerate() {
                    // SAFETY: this is one of the `width` columns of one of the `N` rows.
                    *row = cpu.load(unsafe { &(*column.add(i * width)).0 });
                }
                // SAFETY: the place is from the stripe of the shards, which are targets.
                let mut output = unsafe { Columns::new(shards, place, false) };
                evaluate(cpu, twiddles, origin, rows, &mut output);
            },
        );
    }
}
