//! Weighted sums by Horner's rule: add a shard to a running sum, multiply that, and go on.
//!
//! One sum at a time leaves the registers for many columns. Adding needs no unpacking, and each
//! product is in plain form.

use core::mem::MaybeUninit;
use core::slice;

use super::columns::{ColumnKernel, add, for_each_place, with_tail};
use super::factor::{Factor, Subfield};
use super::prefetch::{Cache, prefetch_columns};
use super::stripe::Place;
use super::{Stripe, enter, specialise};
use crate::field::simd::Symbols;
use crate::field::simd::cpu::Cpu;

/// The program for one call of `Kernels::horner`. Its last sum goes to the last target.
#[derive(Clone, Copy)]
pub(crate) struct Horner<'a> {
    /// The shard of each step. The targets are numbered after the sources.
    pub(crate) shards: &'a [u8],
    /// What each step multiplies by after adding its shard, or [`Self::FINISH`]. With any outside
    /// the subfield, there are no more steps than [`Self::IN_TURN`] has.
    pub(crate) factors: &'a [u16],
    /// Whether all factors are below 256.
    pub(crate) in_subfield: bool,
    /// Whether the sum starts from the contents of the only target, rather than from zero.
    pub(crate) resumes: bool,
    /// The sources of the next call, to fetch meanwhile.
    pub(crate) next: &'a [&'a [u8]],
}

impl Horner<'_> {
    /// Writes the sum to the step's shard, a target, and starts another from zero.
    pub(crate) const FINISH: u16 = 0;

    /// The most sources and targets together. More would push each other out of the cache.
    pub(crate) const MAX_SHARDS: usize = 64;

    /// The first shards, each once.
    pub(crate) const IN_TURN: [u8; 32] = {
        let (mut shards, mut i) = ([0; 32], 0);
        while i < shards.len() {
            shards[i] = i as u8;
            i += 1;
        }
        shards
    };
}

pub(super) fn run<C: Cpu>(
    cpu: C,
    program: Horner,
    sources: &[&[u8]],
    targets: &mut [&mut [u8]],
    stripe: Stripe,
) {
    let width = match program.in_subfield {
        true => <Subfields as Factors<C>>::WIDTH,
        false => <&[C::Plain] as Factors<C>>::WIDTH,
    };
    with_tail(
        sources,
        targets,
        stripe,
        program.resumes.then_some(width),
        &mut |sources, targets, stripe| {
            stripe.check(sources, targets);
            let mut slots = [MaybeUninit::uninit(); Horner::MAX_SHARDS];
            let (inputs, outputs) =
                slots[..sources.len() + targets.len()].split_at_mut(sources.len());
            for (slot, source) in inputs.iter_mut().zip(sources) {
                slot.write(source.as_ptr().wrapping_add(stripe.from).cast_mut());
            }
            for (slot, target) in outputs.iter_mut().zip(&mut *targets) {
                slot.write(target.as_mut_ptr().wrapping_add(stripe.to));
            }
            // SAFETY: the loops have written this many.
            let starts = unsafe {
                slice::from_raw_parts(slots.as_ptr().cast(), sources.len() + targets.len())
            };
            macro_rules! run {
                ($stripe:ident, $factors:expr) => {{
                    let kernel = Kernel {
                        program,
                        factors: $factors,
                        shards: starts,
                        sources: sources.len(),
                        stripe: $stripe,
                    };
                    for_each_place(cpu, kernel, $stripe)
                }};
            }
            if program.in_subfield {
                return specialise!(
                    cpu,
                    stripe,
                    [Split][Bytes(notation)],
                    run!(stripe, Subfields)
                );
            }
            specialise!(cpu, stripe, [Split], {
                let mut slots = [MaybeUninit::uninit(); Horner::IN_TURN.len()];
                for (slot, &factor) in slots[..program.factors.len()]
                    .iter_mut()
                    .zip(program.factors)
                {
                    slot.write(cpu.plain(factor));
                }
                // SAFETY: the loop has written this many.
                let factors: &[C::Plain] =
                    unsafe { slice::from_raw_parts(slots.as_ptr().cast(), program.factors.len()) };
                run!(stripe, factors)
            });
        },
    );
}

struct Kernel<'a, F> {
    program: Horner<'a>,
    factors: F,
    /// Where the stripe starts in each source and then each target. It was checked against them.
    shards: &'a [*mut u8],
    sources: usize,
    stripe: Stripe,
}

impl<C: Cpu, F: Factors<C>> ColumnKernel<C> for Kernel<'_, F> {
    const WIDTH: usize = F::WIDTH;

    #[inline(always)]
    fn adds(&self) -> bool {
        self.program.resumes
    }

    #[inline(always)]
    unsafe fn run<const W: usize>(&mut self, cpu: C, place: Place) {
        for source in self.program.next {
            let start = source.as_ptr().wrapping_add(self.stripe.from + place.start);
            prefetch_columns::<W>(start, Cache::Second);
        }
        let targets = &self.shards[self.sources..];
        let last = targets[targets.len() - 1];
        let mut sum = match self.program.resumes {
            // SAFETY: the stripe starts here in a shard that it was checked against.
            true => unsafe { place.load(cpu, last) },
            false => [cpu.zero(); W],
        };
        for (i, (&shard, &factor)) in self
            .program
            .shards
            .iter()
            .zip(self.program.factors)
            .enumerate()
        {
            let shard = usize::from(shard);
            if factor == Horner::FINISH {
                // SAFETY: as above, and the shard is a target.
                unsafe { place.store(cpu, &sum, targets[shard.wrapping_sub(self.sources)]) };
                sum = [cpu.zero(); W];
                continue;
            }
            // SAFETY: as above.
            add(cpu, &mut sum, &unsafe {
                place.load(cpu, self.shards[shard])
            });
            if factor != 1 {
                let symbols = self.stripe.symbols;
                symbols.unpack(cpu, &mut sum);
                for block in &mut sum {
                    *block = self.factors.times(cpu, symbols, i, factor, *block);
                }
                symbols.pack(cpu, &mut sum);
            }
        }
        // SAFETY: as for the other targets.
        unsafe { place.store(cpu, &sum, last) };
    }
}

/// The factors of a program's steps, for blocks in plain form.
trait Factors<C: Cpu> {
    /// The sums that fit in registers beside one factor.
    const WIDTH: usize;

    fn times(
        &self,
        cpu: C,
        symbols: Symbols,
        step: usize,
        factor: u16,
        block: C::Block,
    ) -> C::Block;
}

/// Constants below 256, which come straight from the tables.
struct Subfields;

impl<C: Cpu> Factors<C> for Subfields {
    const WIDTH: usize = C::TRAITS.sums;

    #[inline(always)]
    fn times(&self, cpu: C, symbols: Symbols, _: usize, factor: u16, block: C::Block) -> C::Block {
        match symbols {
            Symbols::Bytes(notation) => Subfield::new(cpu, factor, notation).times(cpu, block),
            _ => cpu.mul_triangular(block, factor as u8),
        }
    }
}

/// Any constants, each made beforehand.
impl<C: Cpu> Factors<C> for &[C::Plain] {
    const WIDTH: usize = C::TRAITS.sums.div_ceil(2);

    #[inline(always)]
    fn times(&self, cpu: C, _: Symbols, step: usize, _: u16, block: C::Block) -> C::Block {
        cpu.mul_plain(block, &self[step])
    }
}
