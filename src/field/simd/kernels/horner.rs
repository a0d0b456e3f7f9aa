//! Weighted sums by Horner's rule: add a shard to a running sum, multiply that, and go on.
//!
//! One sum at a time leaves the registers for many columns. Adding needs no unpacking, and each
//! product is in plain form.

use core::mem::MaybeUninit;
use core::{ptr, slice};

use super::columns::{ColumnKernel, add, for_each_place, with_tail};
use super::factor::{Factor, Subfield, Triangular};
use super::prefetch::{Cache, prefetch_columns};
use super::stripe::Place;
use super::{Stripe, enter, specialise};
use crate::field::Notation;
use crate::field::simd::Symbols;
use crate::field::simd::cpu::Cpu;

/// The program for one call of `Kernels::horner`. Its last sum goes to the last target.
#[derive(Clone, Copy)]
pub(crate) struct Horner<'a> {
    /// The shard of each step, and perhaps more. The targets are numbered after the sources.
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

    pub(crate) const MAX_TARGETS: usize = 5;

    /// Enough to add each of 64 shards twice, or each of 16 twice for every target.
    pub(crate) const MAX_STEPS: usize = 160;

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
    let mut kernel = |sources: &[&[u8]], targets: &mut [&mut [u8]], stripe| {
        run_in_place(cpu, program, sources, targets, stripe)
    };
    with_tail(
        sources,
        targets,
        stripe,
        program.resumes.then_some(width),
        &mut kernel,
    );
}

fn run_in_place<C: Cpu>(
    cpu: C,
    program: Horner,
    sources: &[&[u8]],
    targets: &mut [&mut [u8]],
    stripe: Stripe,
) {
    let count = program.factors.len();
    let mut slots = [MaybeUninit::uninit(); Horner::MAX_STEPS];
    let last = resolve(program, sources, targets, stripe, &mut slots[..count]);
    // SAFETY: that has written this many.
    let steps = unsafe { slice::from_raw_parts(slots.as_ptr().cast(), count) };
    macro_rules! run {
        ($stripe:ident, $factors:expr) => {{
            let kernel = Kernel {
                program,
                factors: $factors,
                steps,
                last,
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
        for (slot, &factor) in slots[..count].iter_mut().zip(program.factors) {
            slot.write(cpu.plain(factor));
        }
        // SAFETY: the loop has written this many.
        let factors: &[C::Plain] = unsafe { slice::from_raw_parts(slots.as_ptr().cast(), count) };
        run!(stripe, factors)
    });
}

/// Where the stripe starts in a step's shard, and the step's factor.
type Step = (*mut u8, u16);

/// Checks the shards against the stripe, and fills `steps`. Returns where the stripe starts in the
/// last target.
#[inline(always)]
fn resolve(
    program: Horner,
    sources: &[&[u8]],
    targets: &mut [&mut [u8]],
    stripe: Stripe,
    steps: &mut [MaybeUninit<Step>],
) -> *mut u8 {
    stripe.check(sources, targets);
    let mut outputs = [ptr::null_mut(); Horner::MAX_TARGETS];
    let outputs = &mut outputs[..targets.len()];
    for (start, target) in outputs.iter_mut().zip(targets) {
        *start = target.as_mut_ptr().wrapping_add(stripe.to);
    }
    let program = program.shards[..steps.len()]
        .iter()
        .zip(&program.factors[..steps.len()]);
    for (step, (&shard, &factor)) in steps.iter_mut().zip(program) {
        let start = match sources.get(usize::from(shard)) {
            Some(source) if factor != Horner::FINISH => {
                source.as_ptr().wrapping_add(stripe.from).cast_mut()
            }
            _ => outputs[usize::from(shard).wrapping_sub(sources.len())],
        };
        step.write((start, factor));
    }
    outputs[outputs.len() - 1]
}

/// The pointers that it writes through are those of targets.
struct Kernel<'a, F> {
    program: Horner<'a>,
    factors: F,
    steps: &'a [Step],
    last: *mut u8,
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
        let last = self.last;
        let mut sum = match self.program.resumes {
            // SAFETY: the stripe starts here in a shard that it was checked against.
            true => unsafe { place.load(cpu, last) },
            false => [cpu.zero(); W],
        };
        for (i, &(shard, factor)) in self.steps.iter().enumerate() {
            if factor == Horner::FINISH {
                // SAFETY: as above, and the shard is a target.
                unsafe { place.store(cpu, &sum, shard) };
                sum = [cpu.zero(); W];
                continue;
            }
            // SAFETY: as above.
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
            _ => Triangular::new(cpu, factor, Notation::Cantor).times(cpu, block),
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
