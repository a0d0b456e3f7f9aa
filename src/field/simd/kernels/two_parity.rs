//! The high rate on blocks of two points, in one sweep.
//!
//! A pair (a, b) with the twiddle c adds a + c·(a + b) to the first target, and a + b more to the
//! second.

use smallvec::SmallVec;

use super::columns::{AHEAD, ColumnKernel, add, for_each_place};
use super::factor::{Factor, Triangular};
use super::prefetch::{Cache, prefetch_columns};
use super::stripe::Place;
use super::{Stripe, enter, specialise};
use crate::field::simd::cpu::Cpu;

pub(super) fn encode<C: Cpu>(cpu: C, sources: &[&[u8]], targets: &mut [&mut [u8]], stripe: Stripe) {
    stripe.check(sources, targets);
    let targets = [0, 1].map(|i| targets[i].as_mut_ptr().wrapping_add(stripe.to));
    specialise!(cpu, stripe, [Split], {
        let (notation, mut twiddles) = (stripe.symbols.notation(), SmallVec::<[_; 16]>::new());
        for pair in 1..=sources.len().div_ceil(2) {
            twiddles.push(Triangular::new(
                cpu,
                notation.twiddle(0, 2 * pair),
                notation,
            ));
        }
        let kernel = Kernel {
            twiddles: &twiddles,
            sources,
            targets,
            stripe,
        };
        for_each_place(cpu, kernel, stripe)
    });
}

/// The stripe has been checked against the shards.
struct Kernel<'a, C: Cpu> {
    twiddles: &'a [Triangular<C>],
    sources: &'a [&'a [u8]],
    /// Where the stripe starts in each.
    targets: [*mut u8; 2],
    stripe: Stripe,
}

impl<C: Cpu> Kernel<'_, C> {
    /// # Safety
    ///
    /// `place` must be one of `W` columns from the stripe, and `source` one of the sources.
    #[inline(always)]
    unsafe fn read<const W: usize>(&self, cpu: C, place: Place, source: &[u8]) -> [C::Block; W] {
        let start = source.as_ptr().wrapping_add(self.stripe.from);
        prefetch_columns::<W>(start.wrapping_add(place.start + AHEAD), Cache::First);
        // SAFETY: the stripe starts here in a shard that it was checked against.
        unsafe { place.load(cpu, start) }
    }
}

impl<C: Cpu> ColumnKernel<C> for Kernel<'_, C> {
    const WIDTH: usize = if C::TRAITS.specialises() {
        C::TRAITS.sums / 2
    } else {
        1
    };

    #[inline(always)]
    fn adds(&self) -> bool {
        false
    }

    #[inline(always)]
    unsafe fn run<const W: usize>(&mut self, cpu: C, place: Place) {
        let [mut first, mut slopes] = [[cpu.zero(); W]; 2];
        for (pair, twiddle) in self.twiddles.iter().enumerate() {
            // SAFETY: the caller vouches for the place.
            let mut slope = unsafe { self.read(cpu, place, self.sources[2 * pair]) };
            add(cpu, &mut first, &slope);
            if let Some(second) = self.sources.get(2 * pair + 1) {
                // SAFETY: likewise.
                add(cpu, &mut slope, &unsafe { self.read(cpu, place, second) });
            }
            add(cpu, &mut slopes, &slope);
            self.stripe.symbols.unpack(cpu, &mut slope);
            for block in &mut slope {
                *block = twiddle.times(cpu, *block);
            }
            self.stripe.symbols.pack(cpu, &mut slope);
            add(cpu, &mut first, &slope);
        }
        add(cpu, &mut slopes, &first);
        for (sum, start) in [first, slopes].iter().zip(self.targets) {
            prefetch_columns::<W>(start.wrapping_add(place.start + AHEAD), Cache::First);
            // SAFETY: the stripe starts here in a target that it was checked against.
            unsafe { place.store(cpu, sum, start) };
        }
    }
}
