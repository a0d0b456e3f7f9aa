//! The check that a back end passes before it is trusted, since an emulator or a hypervisor can
//! advertise an instruction that it gets wrong. So can a compiler: before version 20, LLVM gave
//! GFNI the wrong address for any but the first of several factors in memory.

use core::array;

use super::{AddressList, BLOCK_LEN, Batch, Kernels, Product, StackList, Symbols, Weights};
use crate::field::Gf16;

/// A whole column and a partial one.
const LEN: usize = BLOCK_LEN + 6;
const SOURCES: usize = 2;
const TARGETS: usize = 3;

/// Whether products with each kind of symbols and of constants agree with the log and exp tables.
pub(super) fn passes(kernels: &dyn Kernels) -> bool {
    let sources: [[u8; LEN]; SOURCES] =
        array::from_fn(|source| array::from_fn(|i| ((i + source) * 167 + 13) as u8));
    let cases = [
        (Symbols::Split, 0x00B7),
        (Symbols::Pairs { big_endian: true }, 0x9D35),
    ];
    cases.into_iter().all(|(symbols, first_weight)| {
        let weights: Weights = (first_weight..).take(SOURCES * TARGETS).collect();
        let (mut targets, mut lists) = ([[0; LEN]; TARGETS], (StackList::new(), StackList::new()));
        let from = lists.0.sources(sources.iter().map(|source| &source[..]));
        let to = lists
            .1
            .targets(targets.iter_mut().map(|target| &mut target[..]), LEN);
        let (Ok(from), Ok(to)) = (from, to) else {
            return false;
        };
        Product::new(kernels, symbols, TARGETS, weights.clone()).apply(from, to, Batch::default());
        let is_right = |target: usize, at: usize| {
            let weights = weights[target..].iter().step_by(TARGETS);
            let terms = (sources.iter().zip(weights))
                .map(|(source, &weight)| Gf16::new(weight) * symbols.symbol(source, at));
            symbols.symbol(&targets[target], at) == terms.sum()
        };
        (0..TARGETS).all(|target| (0..LEN).all(|at| is_right(target, at)))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::simd::Backend;
    use crate::field::simd::byte_map::ByteMap;
    use crate::field::simd::cpu::{Halves, Portable, Traits};

    /// The portable back end with one lane of its byte maps stuck at zero.
    #[derive(Clone, Copy)]
    struct Faulty;

    type Half = <Portable as Halves>::Half;

    impl Halves for Faulty {
        type Half = Half;
        type Map = ByteMap;

        const TRAITS: Traits = <Portable as Halves>::TRAITS;

        fn with_features<R>(self, kernel: impl FnOnce() -> R) -> R {
            kernel()
        }
        fn load_half(self, bytes: &[u8; 32]) -> Half {
            Portable.load_half(bytes)
        }
        fn store_half(self, half: Half, bytes: &mut [u8; 32]) {
            Portable.store_half(half, bytes);
        }
        fn add(self, a: Half, b: Half) -> Half {
            Halves::add(Portable, a, b)
        }
        fn deinterleave(self, pairs: [Half; 2]) -> [Half; 2] {
            Portable.deinterleave(pairs)
        }
        fn interleave(self, block: [Half; 2]) -> [Half; 2] {
            Portable.interleave(block)
        }
        fn prepare(self, map: ByteMap) -> ByteMap {
            map
        }
        fn apply(self, &map: &ByteMap, half: Half) -> Half {
            let mut half = Portable.apply(&Portable.prepare(map), half);
            half[2] &= !0xFF00_0000;
            half
        }
    }

    #[test]
    fn a_back_end_with_a_wrong_lane_gives_way_to_the_next() {
        let (chosen, _) = Backend::first_with(|backend| {
            let kernels: &dyn Kernels = match backend {
                Backend::Avx2Gfni => &Faulty,
                Backend::Ssse3 => &Portable,
                _ => return None,
            };
            passes(kernels).then_some(kernels)
        });
        assert_eq!(chosen, Backend::Ssse3);
    }

    #[test]
    fn the_modelled_back_ends_pass_too() {
        for (name, kernels) in crate::field::simd::testable_backends() {
            assert!(passes(kernels), "{name}");
        }
    }

    /// A back end that failed the check would otherwise only make the other tests skip it.
    #[test]
    fn every_back_end_that_the_processor_has_passes() {
        for backend in Backend::all() {
            assert_eq!(
                backend.is_available(),
                backend.detect().is_some(),
                "{backend}"
            );
        }
    }
}
