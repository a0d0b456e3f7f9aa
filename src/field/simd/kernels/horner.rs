//! Weighted sums by Horner's rule: add some shards to a running sum, multiply it, and go on.
//!
//! One sum at a time leaves the registers for many columns, and needs no table built beforehand.
//! Adding needs no unpacking, and each product is in plain form.

use super::columns::{ColumnKernel, Columns, add, for_each_column, with_tail};
use super::factor::{Factor, Subfield};
use super::{Stripe, enter};
use crate::field::simd::Symbols;
use crate::field::simd::byte_map::ByteMatrix;
use crate::field::simd::cpu::Cpu;

/// The program for one call of `Kernels::horner`.
#[derive(Clone, Copy)]
pub(crate) struct Horner<'a> {
    pub(crate) steps: &'a [Step],
    /// The shards that the steps add, in turn. The targets are numbered after the sources, and each
    /// can be added once it is finished.
    pub(crate) terms: &'a [u8],
    /// Whether the first sum starts from its target's contents, rather than from zero.
    pub(crate) resumes: bool,
    /// The sources of the next call, to fetch meanwhile.
    pub(crate) next: &'a [&'a [u8]],
}

/// Adds some shards to the sum, then multiplies it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    pub(crate) terms: u8,
    pub(crate) factor: u16,
    /// Whether the sum then goes to the next target, as it always does after the last step.
    pub(crate) finishes: bool,
}

impl Step {
    /// Adds one shard, then multiplies.
    pub(crate) const fn single(factor: u16) -> Self {
        Self {
            terms: 1,
            factor,
            finishes: false,
        }
    }
}

pub(super) fn run<C: Cpu>(
    cpu: C,
    program: Horner,
    sources: &[&[u8]],
    targets: &mut [&mut [u8]],
    stripe: Stripe,
) {
    let kernel = Kernel(program, stripe.symbols);
    with_tail(
        sources,
        targets,
        stripe,
        program.resumes,
        &mut |sources, targets, stripe| {
            enter!(
                cpu,
                for_each_column(cpu, &{ kernel }, sources, targets, stripe)
            );
        },
    );
}

#[derive(Clone, Copy)]
struct Kernel<'a>(Horner<'a>, Symbols);

impl<C: Cpu> ColumnKernel<C> for Kernel<'_> {
    const WIDTH: usize = C::TRAITS.sums;
    /// There is no time to spare, and the sources are few enough for the hardware to follow.
    const FETCH_AHEAD: bool = false;

    #[inline(always)]
    fn adds(&self) -> bool {
        self.0.resumes
    }

    #[inline(always)]
    fn run<const W: usize>(&self, cpu: C, columns: &mut Columns<W>) {
        let Self(program, symbols) = *self;
        for source in program.next {
            columns.fetch(source);
        }
        let mut sum = match program.resumes {
            true => columns.read_any(cpu, columns.sources()),
            false => [cpu.zero(); W],
        };
        let (mut terms, mut target) = (program.terms, 0);
        for step in program.steps {
            let added;
            (added, terms) = terms.split_at(step.terms.into());
            for &term in added {
                add(cpu, &mut sum, &columns.read_any(cpu, term.into()));
            }
            if step.factor != 1 {
                multiply(cpu, symbols, &mut sum, step.factor);
            }
            if step.finishes {
                columns.write(cpu, target, &sum);
                (sum, target) = ([cpu.zero(); W], target + 1);
            }
        }
        if target < columns.targets() {
            columns.write(cpu, target, &sum);
        }
    }
}

/// Multiplies blocks of a shard's bytes.
#[inline(always)]
fn multiply<C: Cpu, const W: usize>(cpu: C, symbols: Symbols, blocks: &mut [C::Block; W], by: u16) {
    if let Symbols::Bytes(notation) = symbols {
        let factor = Subfield::new(cpu, by, notation);
        for block in blocks {
            *block = factor.times(cpu, *block);
        }
        return;
    }
    symbols.unpack(cpu, blocks);
    if let Ok(by) = u8::try_from(by) {
        for block in &mut *blocks {
            *block = cpu.mul_triangular(*block, ByteMatrix::triangular(by));
        }
    } else {
        let times = ByteMatrix::plain(by);
        for block in &mut *blocks {
            *block = cpu.mul_plain(*block, times);
        }
    }
    symbols.pack(cpu, blocks);
}
