//! A whole encode in registers, for codes whose transforms have at most 8 points.

use smallvec::SmallVec;

use super::butterfly::SubfieldTwiddles;
use super::{Stripe, enter};
use crate::field::simd::BLOCK_LEN;
use crate::field::simd::cpu::Cpu;
use crate::field::simd::packing::Access;

pub(super) fn encode<C: Cpu>(
    cpu: C,
    layers: u32,
    high_rate: bool,
    sources: &[&[u8]],
    targets: &mut [&mut [u8]],
    stripe: Stripe,
) {
    macro_rules! run {
        ($points:literal) => {
            match high_rate {
                true => enter!(cpu, run::<C, $points, true>(cpu, sources, targets, stripe)),
                false => enter!(cpu, run::<C, $points, false>(cpu, sources, targets, stripe)),
            }
        };
    }
    match layers {
        1 => run!(2),
        2 if C::FUSED_LAYERS >= 2 => run!(4),
        3 if C::FUSED_LAYERS >= 3 => run!(8),
        _ => unreachable!("a small code of {layers} layers"),
    }
}

#[inline(always)]
fn run<C: Cpu, const N: usize, const HIGH_RATE: bool>(
    cpu: C,
    sources: &[&[u8]],
    targets: &mut [&mut [u8]],
    stripe: Stripe,
) {
    let mut twiddles = SmallVec::<[SubfieldTwiddles<C>; 12]>::new();
    for group in 1..1 + sources.len().max(targets.len()).div_ceil(N) {
        twiddles.push(SubfieldTwiddles::new::<C, N>(cpu, group));
    }
    let job = Job::<C, N, HIGH_RATE> {
        cpu,
        origin: SubfieldTwiddles::new::<C, N>(cpu, 0),
        twiddles: &twiddles,
        stripe,
    };
    for column in 0..stripe.whole_columns() {
        job.column(stripe.packing, column, sources, targets);
    }
    if let Some(tail) = stripe.tail() {
        job.column(tail, stripe.whole_columns(), sources, targets);
    }
}

struct Job<'a, C: Cpu, const N: usize, const HIGH_RATE: bool> {
    cpu: C,
    origin: SubfieldTwiddles<C>,
    /// For groups 1 and up.
    twiddles: &'a [SubfieldTwiddles<C>],
    stripe: Stripe,
}

impl<C: Cpu, const N: usize, const HIGH_RATE: bool> Job<'_, C, N, HIGH_RATE> {
    #[inline(always)]
    fn column(
        &self,
        access: impl Access,
        column: usize,
        sources: &[&[u8]],
        targets: &mut [&mut [u8]],
    ) {
        let cpu = self.cpu;
        let from = self.stripe.from + column * BLOCK_LEN;
        let to = self.stripe.to + column * BLOCK_LEN;
        if HIGH_RATE {
            let mut sum = [cpu.zero(); N];
            for (sources, twiddles) in sources.chunks(N).zip(self.twiddles) {
                let mut rows = self.read(access, sources, from);
                twiddles.transform::<C, N, false>(cpu, &mut rows, false);
                for (sum, &row) in sum.iter_mut().zip(&rows) {
                    *sum = cpu.xor(*sum, row);
                }
            }
            self.origin.transform::<C, N, true>(cpu, &mut sum, true);
            self.write(access, &sum, targets, to);
        } else {
            let mut coefficients = self.read(access, sources, from);
            self.origin
                .transform::<C, N, false>(cpu, &mut coefficients, true);
            for (targets, twiddles) in targets.chunks_mut(N).zip(self.twiddles) {
                let mut rows = coefficients;
                twiddles.transform::<C, N, true>(cpu, &mut rows, false);
                self.write(access, &rows, targets, to);
            }
        }
    }

    #[inline(always)]
    fn read(&self, access: impl Access, shards: &[&[u8]], at: usize) -> [C::Block; N] {
        let mut rows = [self.cpu.zero(); N];
        for (i, row) in rows.iter_mut().enumerate() {
            if let Some(shard) = shards.get(i) {
                *row = self.cpu.tower(access.read(self.cpu, shard, at));
            }
        }
        rows
    }

    #[inline(always)]
    fn write(
        &self,
        access: impl Access,
        rows: &[C::Block; N],
        shards: &mut [&mut [u8]],
        at: usize,
    ) {
        for (i, &row) in rows.iter().enumerate() {
            if let Some(shard) = shards.get_mut(i) {
                access.write(self.cpu, self.cpu.tower(row), shard, at);
            }
        }
    }
}
