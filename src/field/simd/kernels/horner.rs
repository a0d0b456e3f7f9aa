//! Weighted sums by Horner's rule: add a shard to a running sum, multiply that, and go on.
//!
//! One sum at a time leaves the registers for many columns. Adding needs no unpacking, and each
//! product is in plain form.

use smallvec::SmallVec;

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
    /// What each step multiplies by after adding its shard, or [`Self::FINISH`].
    pub(crate) factors: &'a [u16],
    /// The sum starts as this times the contents of the first target.
    pub(crate) start: u16,
    /// The sources of the next call, to fetch meanwhile.
    pub(crate) next: &'a [&'a [u8]],
}

impl Horner<'_> {
    /// Writes the sum to the step's shard, a target, and starts another from zero.
    pub(crate) const FINISH: u16 = 0;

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

/// Where the stripe starts in a step's shard, and its factor.
type Step = (*mut u8, u16);

pub(super) fn run<C: Cpu>(
    cpu: C,
    program: Horner,
    sources: &[&[u8]],
    targets: &mut [&mut [u8]],
    stripe: Stripe,
) {
    let in_subfield = program
        .factors
        .iter()
        .fold(program.start, |bits, factor| bits | factor)
        < 256;
    with_tail(
        sources,
        targets,
        stripe,
        program.start != 0,
        &mut |sources, targets, stripe| {
            let mut steps = SmallVec::new();
            let last = resolve(program, sources, targets, stripe, &mut steps);
            macro_rules! run {
                ($stripe:ident, $factors:expr) => {{
                    let kernel = Kernel {
                        steps: &steps,
                        factors: $factors,
                        last,
                        adds: program.start != 0,
                        next: program.next,
                        stripe: $stripe,
                    };
                    for_each_place(cpu, kernel, $stripe)
                }};
            }
            if in_subfield {
                return specialise!(
                    cpu,
                    stripe,
                    [Split][Bytes(notation)],
                    run!(stripe, Subfields)
                );
            }
            specialise!(cpu, stripe, [Split], {
                let mut factors = SmallVec::<[C::Plain; Horner::IN_TURN.len() + 1]>::new();
                for &(_, factor) in &steps {
                    factors.push(cpu.plain(factor));
                }
                run!(stripe, &factors[..])
            });
        },
    );
}

/// Checks the shards and looks them up. Returns where the stripe starts in the last target.
fn resolve(
    program: Horner,
    sources: &[&[u8]],
    targets: &mut [&mut [u8]],
    stripe: Stripe,
    steps: &mut SmallVec<[Step; 96]>,
) -> *mut u8 {
    stripe.check(sources, targets);
    let mut outputs = SmallVec::<[*mut u8; 16]>::new();
    outputs.extend(
        targets
            .iter_mut()
            .map(|target| target[stripe.to..].as_mut_ptr()),
    );
    if program.start != 0 {
        steps.push((outputs[0], program.start));
    }
    let step = |(&shard, &factor): (&u8, &u16)| match sources.get(usize::from(shard)) {
        Some(source) if factor != Horner::FINISH => {
            (source.as_ptr().wrapping_add(stripe.from).cast_mut(), factor)
        }
        _ => (
            outputs[usize::from(shard).wrapping_sub(sources.len())],
            factor,
        ),
    };
    steps.extend(program.shards.iter().zip(program.factors).map(step));
    outputs[outputs.len() - 1]
}

/// Only the pointers of steps that finish, and `last`, are written through. Those are targets'.
struct Kernel<'a, F> {
    steps: &'a [Step],
    factors: F,
    last: *mut u8,
    adds: bool,
    next: &'a [&'a [u8]],
    stripe: Stripe,
}

impl<C: Cpu, F: Factors<C>> ColumnKernel<C> for Kernel<'_, F> {
    const WIDTH: usize = F::WIDTH;

    #[inline(always)]
    fn adds(&self) -> bool {
        self.adds
    }

    #[inline(always)]
    unsafe fn run<const W: usize>(&mut self, cpu: C, place: Place) {
        for source in self.next {
            let start = source.as_ptr().wrapping_add(self.stripe.from + place.start);
            prefetch_columns::<W>(start, Cache::Second);
        }
        let mut sum = [cpu.zero(); W];
        for (i, &(shard, factor)) in self.steps.iter().enumerate() {
            if factor == Horner::FINISH {
                // SAFETY: the stripe starts here in a target that it was checked against.
                unsafe { place.store(cpu, &sum, shard) };
                sum = [cpu.zero(); W];
                continue;
            }
            // SAFETY: the stripe starts here in a shard that it was checked against.
            add(cpu, &mut sum, &unsafe { place.load(cpu, shard) });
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
        unsafe { place.store(cpu, &sum, self.last) };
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
