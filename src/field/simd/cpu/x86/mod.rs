//! The x86-64 instruction sets.

/// Declares the type whose values prove that the processor has these features. One list serves
/// both detection and code generation, so the two cannot disagree.
macro_rules! instruction_set {
    ($name:ident: $($feature:tt),+) => {
        #[derive(Clone, Copy)]
        pub(in crate::field::simd) struct $name(());

        impl $name {
            pub(in crate::field::simd) fn detect() -> Option<&'static Self> {
                cpufeatures::new!(features, $($feature),+);
                features::get().then_some(&Self(()))
            }

            #[inline(always)]
            fn enable<R>(self, kernel: impl FnOnce() -> R) -> R {
                $(#[target_feature(enable = $feature)])+
                fn enabled<R>(kernel: impl FnOnce() -> R) -> R {
                    kernel()
                }
                // SAFETY: `self` comes from `detect`, which found every feature.
                unsafe { enabled(kernel) }
            }

            /// Like `enable`, for [an operation](crate::field::simd::cpu::halves::Halves::operation).
            #[inline(always)]
            fn enable_inline<R>(self, body: impl FnOnce() -> R) -> R {
                #[inline]
                $(#[target_feature(enable = $feature)])+
                fn inlined<R>(body: impl FnOnce() -> R) -> R {
                    body()
                }
                // SAFETY: `self` comes from `detect`, which found every feature.
                unsafe { inlined(body) }
            }
        }
    };
}

mod avx2;
mod avx512_gfni;
#[cfg(test)]
pub(in crate::field::simd) mod model;
mod ssse3;

// The back ends take their intrinsics from here, so that `model` can give them others.
use core::arch::x86_64 as intrinsics;

pub(in crate::field::simd) use avx2::{Avx2, Avx2Gfni};
pub(in crate::field::simd) use avx512_gfni::Avx512Gfni;
pub(in crate::field::simd) use ssse3::Ssse3;

#[cfg(test)]
mod tests {
    use std::is_x86_feature_detected as has;

    use super::*;

    /// An instruction set that went unnoticed would still give right bytes, but slowly.
    #[test]
    fn detection_agrees_with_the_standard_library() {
        let avx2_gfni = has!("avx2") && has!("gfni");
        let avx512 = has!("avx512f") && has!("avx512bw") && has!("avx512vl") && has!("avx512vbmi");
        assert_eq!(Ssse3::detect().is_some(), has!("ssse3"));
        assert_eq!(Avx2::detect().is_some(), has!("avx2"));
        assert_eq!(Avx2Gfni::detect().is_some(), avx2_gfni);
        assert_eq!(Avx512Gfni::detect().is_some(), avx2_gfni && avx512);
    }
}
