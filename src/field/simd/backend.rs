//! Choosing an instruction set at run time.

use core::fmt;

use super::runs::RunKernels;
use super::{Kernels, cpu};

/// An instruction set for the field arithmetic. Every back end gives the same bytes.
///
/// Encoders and decoders start with [`Backend::best`]; their `with_backend` picks another.
///
/// ```
/// use reed_solomon_lch::{Backend, Code, Encoder};
///
/// let encoder = Encoder::new(Code::new(10, 4)?);
/// assert_eq!(encoder.backend(), Backend::best());
///
/// let encoder = encoder.with_backend(Backend::Portable)?;
/// assert_eq!(encoder.backend().to_string(), "portable");
/// # Ok::<(), reed_solomon_lch::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// Plain Rust, available everywhere.
    Portable,
    /// x86-64 with SSSE3.
    Ssse3,
    /// x86-64 with AVX2.
    Avx2,
    /// x86-64 with AVX2 and GFNI.
    Avx2Gfni,
    /// x86-64 with AVX-512 (F, BW, VL and VBMI) and GFNI.
    Avx512Gfni,
    /// AArch64 with NEON.
    Neon,
    /// WebAssembly with SIMD128, which must be enabled when compiling: `-C target-feature=+simd128`.
    Simd128,
}

const ALL: [Backend; 7] = [
    Backend::Portable,
    Backend::Ssse3,
    Backend::Avx2,
    Backend::Avx2Gfni,
    Backend::Avx512Gfni,
    Backend::Neon,
    Backend::Simd128,
];

/// A reference to the back end's value, if this processor has the instructions.
macro_rules! detect {
    ($backend:expr) => {
        match $backend {
            Self::Portable => Some(&cpu::Portable),
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            Self::Ssse3 => Some(cpu::x86::Ssse3::detect()?),
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            Self::Avx2 => Some(cpu::x86::Avx2::detect()?),
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            Self::Avx2Gfni => Some(cpu::x86::Avx2Gfni::detect()?),
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            Self::Avx512Gfni => Some(cpu::x86::Avx512Gfni::detect()?),
            #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
            Self::Neon => Some(&cpu::Neon),
            #[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
            Self::Simd128 => Some(&cpu::Simd128),
            _ => None,
        }
    };
}

impl Backend {
    /// Every back end, whether or not this processor has it.
    pub const fn all() -> &'static [Self] {
        &ALL
    }

    /// The fastest back end for which `kernels` gives any.
    pub(crate) fn first_with(
        kernels: impl Fn(Self) -> Option<&'static dyn Kernels>,
    ) -> (Self, &'static dyn Kernels) {
        let mut fastest_first = ALL.into_iter().rev();
        fastest_first
            .find_map(|backend| Some((backend, kernels(backend)?)))
            .unwrap_or((Self::Portable, &cpu::Portable))
    }

    /// The back end's kernels, if this processor has the instructions.
    pub(crate) fn detect(self) -> Option<&'static dyn Kernels> {
        detect!(self)
    }

    /// Likewise its kernels for [`poly`](crate::poly), which only programs that use them link.
    pub(crate) fn detect_runs(self) -> Option<&'static dyn RunKernels> {
        detect!(self)
    }
}

/// The name and the kernels of each back end that tests can run, on the processor or on a model.
#[cfg(test)]
pub(crate) fn testable_backends() -> alloc::vec::Vec<(alloc::string::String, &'static dyn Kernels)>
{
    use alloc::string::ToString;
    let all = (ALL.iter()).filter_map(|backend| Some((backend.to_string(), backend.detect()?)));
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    let all = all.chain(
        (cpu::x86::model::backends().into_iter()).map(|(name, kernels)| (name.into(), kernels)),
    );
    all.collect()
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Portable => "portable",
            Self::Ssse3 => "SSSE3",
            Self::Avx2 => "AVX2",
            Self::Avx2Gfni => "AVX2+GFNI",
            Self::Avx512Gfni => "AVX-512+GFNI",
            Self::Neon => "NEON",
            Self::Simd128 => "SIMD128",
        })
    }
}
