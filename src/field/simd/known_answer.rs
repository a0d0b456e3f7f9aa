//! The check that a back end passes before it is trusted, since an emulator or a hypervisor can
//! advertise an instruction that it gets wrong.

use core::array;

use super::{BLOCK_LEN, Kernels, Packing, Product, Stripe};
use crate::field::tables::mul;

/// A whole column and a tail.
const SHORT: usize = BLOCK_LEN + 6;
/// Enough for a product in plain form.
const LONG: usize = Product::PLAIN_LEN;

/// Whether products that use every operation of a `Cpu` agree with the log and exp tables.
pub(super) fn passes(kernels: &dyn Kernels) -> bool {
    let source: [u8; LONG] = array::from_fn(|i| (i * 167 + 13) as u8);
    let cases = [
        (Packing::Split, 0x00B7, SHORT),
        (Packing::LittleEndian, 0x9D35, SHORT),
        (Packing::Split, 0x6AC3, LONG),
    ];
    cases.into_iter().all(|(packing, weight, len)| {
        let (source, target) = (&source[..len], &mut [0; LONG][..len]);
        let product = Product {
            weights: &[weight],
            stride: 1,
            add: false,
            next: &[],
        };
        kernels.multiply(product, &[source], &mut [target], Stripe::new(len, packing));
        (0..SHORT).all(|at| packing.symbol(target, at) == mul(weight, packing.symbol(source, at)))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::simd::Backend;
    use crate::field::simd::cpu::{Halves, Portable};
    use crate::field::simd::tower::ByteMap;

    /// The portable back end with one lane of its byte maps stuck at zero.
    #[derive(Clone, Copy)]
    struct Faulty;

    impl Halves for Faulty {
        type Half = [u8; 32];
        type Map = ByteMap;

        const FUSED_LAYERS: u32 = 1;

        fn with_features<R>(self, kernel: impl FnOnce() -> R) -> R {
            kernel()
        }
        fn load_half(self, bytes: &[u8; 32]) -> [u8; 32] {
            *bytes
        }
        fn store_half(self, half: [u8; 32], bytes: &mut [u8; 32]) {
            *bytes = half;
        }
        fn add(self, a: [u8; 32], b: [u8; 32]) -> [u8; 32] {
            Halves::add(Portable, a, b)
        }
        fn deinterleave(self, pairs: [[u8; 32]; 2]) -> [[u8; 32]; 2] {
            Portable.deinterleave(pairs)
        }
        fn interleave(self, block: [[u8; 32]; 2]) -> [[u8; 32]; 2] {
            Portable.interleave(block)
        }
        fn prepare(self, map: ByteMap) -> ByteMap {
            map
        }
        fn apply(self, map: &ByteMap, half: [u8; 32]) -> [u8; 32] {
            let mut half = Portable.apply(&map.nibbles(), half);
            half[19] = 0;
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
