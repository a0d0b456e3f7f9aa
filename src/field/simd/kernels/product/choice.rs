//! Which kernel a back end has for each product.

use super::kernel::{Carried, Weighted, run};
use crate::field::simd::Symbols;
use crate::field::simd::cpu::Cpu;
use crate::field::simd::kernels::factor::{Carrying, General, Plain, Subfield, Triangular};
use crate::field::simd::kernels::kind::{BYTES, PAIRS, SPLIT, specialise};
use crate::field::simd::kernels::routine::Routine;

/// For up to [`max_targets`](crate::field::simd::Traits::max_targets). Its factors are, for each
/// source, that in each target.
pub(in crate::field::simd::kernels) fn routine<C: Cpu>(
    _: C,
    symbols: Symbols,
    in_subfield: bool,
    targets: usize,
) -> &'static Routine {
    macro_rules! by_count {
        ($($count:literal)+) => {
            match targets {
                $($count if const { $count <= C::TRAITS.max_targets(true) } => {
                    of_count::<C, $count>(symbols, in_subfield)
                })+
                _ => unreachable!("a product of {targets} targets"),
            }
        };
    }
    by_count!(1 2 3 4 5)
}

/// For two to four targets of one-byte symbols, whose weights are [dyadic](super::dyadic) of size
/// `len`.
pub(in crate::field::simd::kernels) fn dyadic_routine<C: Cpu>(
    _: C,
    targets: usize,
    len: usize,
) -> &'static Routine {
    macro_rules! by_size {
        ($(($targets:literal, $len:literal)),+) => {
            match (targets, len) {
                $(($targets, $len) if const { $len <= C::TRAITS.max_dyadic_len($targets) } => const {
                    let kernel = run::<C, BYTES, Weighted<Subfield<C>, $targets, $len>>;
                    &Routine::new::<C, Subfield<C>>(kernel, C::TRAITS.width($targets))
                },)+
                _ => unreachable!("dyadic size {len} for {targets} targets"),
            }
        };
    }
    by_size!((2, 2), (3, 2), (4, 2), (4, 4))
}

fn of_count<C: Cpu, const N: usize>(symbols: Symbols, in_subfield: bool) -> &'static Routine {
    macro_rules! kernel {
        ($factor:ident, $($set:expr),+) => {
            specialise!(symbols, K in $($set),+ => const {
                let kernel = run::<C, K, Weighted<$factor<C>, N, 1>>;
                &Routine::new::<C, $factor<C>>(kernel, C::TRAITS.width(N))
            })
        };
    }
    if in_subfield && symbols != Symbols::Split {
        kernel!(Subfield, BYTES, PAIRS)
    } else if in_subfield {
        // A symbol with one product is not worth converting.
        if const { N > 1 || C::TRAITS.is_fallback } {
            kernel!(Subfield, SPLIT)
        } else if const { C::TRAITS.has_many_registers() } {
            const { &Routine::new::<C, Carrying<C>>(run::<C, SPLIT, Carried>, C::TRAITS.width(2)) }
        } else {
            kernel!(Triangular, SPLIT)
        }
    } else if const { N > C::TRAITS.max_targets(false) } {
        unreachable!("a product of {N} targets")
    } else if const { N > 2 && !C::TRAITS.has_cheap_products } {
        // Tower form saves a quarter of each product, which with this many repays converting.
        kernel!(General, SPLIT, PAIRS)
    } else {
        kernel!(Plain, SPLIT, PAIRS)
    }
}
