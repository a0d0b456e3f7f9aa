//! Which kernel a back end has for each small code.

use super::{Cosets, by_cosets, by_slabs};
use crate::field::simd::cpu::Cpu;
use crate::field::simd::kernels::factor::{Subfield, Triangular};
use crate::field::simd::kernels::kind::{BYTES, PAIRS, SPLIT, specialise};
use crate::field::simd::kernels::routine::Routine;
use crate::field::simd::{Symbols, Traits};

/// Whether there are too few registers for one coset of points beside the sum of others.
pub(super) const fn goes_by_cosets(traits: &Traits, coset_len: usize) -> bool {
    coset_len > 2 && !traits.has_many_registers()
}

/// Its factors are, for each point, the twiddle of the run whose second half starts there.
pub(in crate::field::simd::kernels) fn routine<C: Cpu>(
    _: C,
    symbols: Symbols,
    cosets: Cosets,
) -> &'static Routine {
    let Cosets {
        layers, high_rate, ..
    } = cosets;
    if const { C::TRAITS.has_square_code(4, false) } && cosets.is_square(&C::TRAITS, symbols) {
        return match layers {
            5 => square::<C, 32, 4, 1>(symbols),
            _ => square::<C, 16, 2, 2>(symbols),
        };
    }
    macro_rules! by_layers {
        ($($layers:literal)+) => {
            match (layers, high_rate) {
                $(($layers, true) if const { C::TRAITS.has_small_code($layers, true, false) } => {
                    of_size::<C, { 1 << $layers }, true>(symbols)
                }
                ($layers, false) if const { C::TRAITS.has_small_code($layers, false, false) } => {
                    of_size::<C, { 1 << $layers }, false>(symbols)
                })+
                _ => unreachable!("a small code of {layers} layers"),
            }
        };
    }
    by_layers!(1 2 3 4 5)
}

fn of_size<C: Cpu, const N: usize, const HIGH: bool>(symbols: Symbols) -> &'static Routine {
    macro_rules! kernel {
        ($factor:ident, $($set:expr),+) => {
            specialise!(symbols, K in $($set),+ => match const { goes_by_cosets(&C::TRAITS, N) } {
                true => const { &Routine::new::<C, $factor<C>>(by_cosets::run::<C, $factor<C>, K, N, HIGH>, 1) },
                false => const { &Routine::new::<C, $factor<C>>(by_slabs::run::<C, $factor<C>, K, N, HIGH, false>, C::TRAITS.width(N)) },
            })
        };
    }
    if symbols.are_bytes() {
        kernel!(Subfield, BYTES)
    } else if const { N <= 4 && !C::TRAITS.has_cheap_products } {
        // Two layers have too few products to be worth tower form.
        kernel!(Triangular, SPLIT, PAIRS)
    } else if const { C::TRAITS.has_small_code(N.ilog2(), HIGH, true) } {
        kernel!(Subfield, SPLIT, PAIRS)
    } else {
        kernel!(Subfield, SPLIT)
    }
}

/// Adding a constant to every point leaves the sum unchanged, so the high-rate kernel also serves
/// low-rate square codes.
fn square<C: Cpu, const N: usize, const ROWS: usize, const W: usize>(
    symbols: Symbols,
) -> &'static Routine {
    specialise!(symbols, K in BYTES, SPLIT => match const { goes_by_cosets(&C::TRAITS, N) } {
        true => const { &Routine::new::<C, Subfield<C>>(by_cosets::run_square::<C, Subfield<C>, K, ROWS, W>, 1) },
        false => const { &Routine::new::<C, Subfield<C>>(by_slabs::run::<C, Subfield<C>, K, N, true, true>, 1) },
    })
}
