//! A transform's narrowest pass, straight from or to the shards.
//!
//! That saves a trip through scratch, and lets the butterflies run while the shards' lines arrive.
//! It takes only the common case: whole cosets of unscaled shards. Where products are dear,
//! it gains only on symbols of one byte.

use super::butterfly::{evaluate, interpolate};
use super::kind::{BYTES, PAIRS, SPLIT, specialise};
use super::prefetch::{Cache, prefetch};
use super::shard_rows::ShardRows;
use super::twiddles::{CosetKernel, Level, Twiddles, for_each_coset};
use super::{Prefetch, Segment};
use crate::field::simd::cpu::Cpu;
use crate::field::simd::{BLOCK_LEN, Block, RawShards, Sources, Symbols, Targets};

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
    if const { !C::TRAITS.has_cheap_products } {
        assert!(symbols.are_bytes());
        return run_cosets::<C, BYTES, 4>(cpu, leaves, rows, base, symbols);
    }
    specialise!(symbols, K in SPLIT, BYTES | PAIRS => match const { C::TRAITS.fused_layers == 2 } {
        true => run_cosets::<C, K, 4>(cpu, leaves, rows, base, symbols),
        false => run_cosets::<C, K, 16>(cpu, leaves, rows, base, symbols),
    });
}

fn run_cosets<C: Cpu, const K: u8, const N: usize>(
    cpu: C,
    leaves: Leaves,
    rows: &mut [Block],
    base: usize,
    symbols: Symbols,
) {
    let (shards, ahead, reads) = match leaves {
        Leaves::Read(sources, ahead) => (sources.raw(), ahead, true),
        Leaves::Write(targets) => (targets.raw(), &mut Prefetch::nothing(), false),
    };
    let (segment, notation) = (symbols.segment(shards.len), symbols.notation());
    assert!(!segment.needs_copy(BLOCK_LEN));
    let (cosets, level) = (
        base / N..(base + shards.starts.len()) / N,
        Level { notation, below: 0 },
    );
    let rows = rows[..cosets.len() * N * segment.width()].as_mut_ptr();
    let all = Cosets {
        shards,
        rows,
        first: cosets.start,
        segment,
    };
    match reads {
        true => for_each_coset::<C, _, N>(cpu, cosets, level, &Kernel::<K, true>(all), ahead),
        false => for_each_coset::<C, _, N>(cpu, cosets, level, &Kernel::<K, false>(all), ahead),
    }
}

/// Shards whose segment needs no copy, and a row for each.
#[derive(Clone, Copy)]
struct Cosets<'a> {
    shards: RawShards<'a>,
    rows: *mut Block,
    /// The coset of the first shard and the first row.
    first: usize,
    segment: Segment,
}

/// Unless it `READS`, the shards are targets.
#[derive(Clone)]
struct Kernel<'a, const K: u8, const READS: bool>(Cosets<'a>);

impl<C: Cpu, const K: u8, const N: usize, const READS: bool> CosetKernel<C, N>
    for Kernel<'_, K, READS>
{
    const KNOWS_ORIGIN: bool = false;

    #[inline(always)]
    fn run(
        &self,
        cpu: C,
        coset: usize,
        twiddles: &impl Twiddles<C>,
        origin: bool,
        ahead: &mut Prefetch,
    ) {
        let (start, width) = ((coset - self.0.first) * N, self.0.segment.width());
        let (shards, offset) = (&self.0.shards.starts[start..][..N], self.0.shards.offset);
        let first_row = self.0.rows.wrapping_add(start * width);
        self.0.segment.for_each_column::<K>(
            0,
            #[inline(always)]
            // SAFETY: the columns are from the shards' segment, and each of the `N` rows has them.
            |columns| unsafe {
                let (column, columns) = (first_row.byte_add(columns.start), columns.offset(offset));
                let mut ends = ShardRows::new(shards, columns, false);
                if READS {
                    ahead.advance(N / 2);
                    let rows: [_; N] = interpolate(cpu, twiddles, origin, &ends);
                    for (i, &[row]) in rows.iter().enumerate() {
                        cpu.store(row, &mut (*column.add(i * width)).0);
                    }
                } else {
                    let mut rows = [[cpu.zero()]; N];
                    for (i, [row]) in rows.iter_mut().enumerate() {
                        let further = shards[i].0.wrapping_add(columns.start + 2 * BLOCK_LEN);
                        prefetch(further, Cache::First);
                        *row = cpu.load(&(*column.add(i * width)).0);
                    }
                    evaluate(cpu, twiddles, origin, rows, &mut ends);
                }
            },
        );
    }
}
