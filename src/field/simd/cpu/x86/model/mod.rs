//! The GFNI back ends compiled a second time, over a software model of the instructions that they
//! need beyond AVX2. So their real code is tested on processors that cannot run it.

#![allow(clippy::duplicate_mod, reason = "the same source is the point")]

mod intrinsics;
mod tests;

use alloc::vec::Vec;
use std::sync::OnceLock;

use crate::field::simd::Kernels;
use crate::field::simd::cpu::Halves;

/// Whatever the real type needs, the modelled one needs only AVX2.
macro_rules! instruction_set {
    ($name:ident: $($feature:tt),+) => {
        #[derive(Clone, Copy)]
        pub(super) struct $name(pub(super) super::Host);

        impl $name {
            #[inline(always)]
            fn enable<R>(self, kernel: impl FnOnce() -> R) -> R {
                super::Halves::with_features(self.0, kernel)
            }

            #[inline(always)]
            fn enable_inline<R>(self, body: impl FnOnce() -> R) -> R {
                super::Halves::operation(self.0, body)
            }
        }
    };
}

type Host = super::Avx2;

#[allow(dead_code, reason = "plain AVX2 needs no model")]
#[path = "../avx2.rs"]
mod avx2;
#[path = "../avx512_gfni.rs"]
mod avx512_gfni;

/// The modelled back ends by name, or none without AVX2.
pub(in crate::field::simd) fn backends() -> Vec<(&'static str, &'static dyn Kernels)> {
    static MODELS: OnceLock<(avx2::Avx2Gfni, avx512_gfni::Avx512Gfni)> = OnceLock::new();
    let Some(&host) = Host::detect() else {
        return Vec::new();
    };
    let (narrow, wide) =
        MODELS.get_or_init(|| (avx2::Avx2Gfni(host), avx512_gfni::Avx512Gfni(host)));
    alloc::vec![
        ("modelled AVX2+GFNI", narrow),
        ("modelled AVX-512+GFNI", wide)
    ]
}
