//! The check that a back end passes before it is trusted, since an emulator or a hypervisor can
//! advertise an instruction that it gets wrong. So can a compiler: before version 20, LLVM gave
//! GFNI the wrong address for any but the first of several factors in memory.
//!
//! It runs a small job on each family of kernels, and compares a digest of all that they write.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;
use core::sync::atomic::{AtomicU8, Ordering::Relaxed};

use crate::Layout::{self, Backblaze, Cauchy, HighRate, Leopard8, LowRate, Sequential};
use crate::Packing::{self, BigEndian, LittleEndian, Split};
use crate::engine::{Chosen, Engine, Method, Recovery, Reuse};
use crate::field::Gf16;
use crate::field::simd::runs::{Butterfly, LANES, Layer, RunKernels};
use crate::field::simd::{AddressList, Kernels, StackList};
use crate::{Backend, Code, Error};

impl Backend {
    /// The fastest back end that is available.
    pub fn best() -> Self {
        Self::fastest().0
    }

    /// Whether this processor has the instructions, and they passed a short known-answer check.
    pub fn is_available(self) -> bool {
        self.kernels().is_some()
    }

    pub(crate) fn fastest() -> Chosen {
        Self::first_with(Self::kernels)
    }

    pub(crate) fn checked(self) -> Result<Chosen, Error> {
        let unavailable = Error::BackendUnavailable { backend: self };
        Ok((self, self.kernels().ok_or(unavailable)?))
    }

    /// The back end's kernels, if it is available.
    pub(crate) fn kernels(self) -> Option<&'static dyn Kernels> {
        const COUNT: usize = Backend::all().len();
        static VERDICTS: [Verdict; COUNT] = [const { Verdict::new() }; COUNT];

        let kernels = self.detect()?;
        let check = || Some(digest(kernels).ok()? == KNOWN_DIGEST);
        VERDICTS[self as usize].passes(check).then_some(kernels)
    }
}

/// The best back end's kernels for `poly`, unless it is the portable one or they fail their check.
pub(crate) fn run_kernels() -> Option<&'static dyn RunKernels> {
    static VERDICT: Verdict = Verdict::new();
    let backend = Some(Backend::best()).filter(|&best| best != Backend::Portable)?;
    let kernels = backend.detect_runs()?;
    let check = || Some(digest_of_runs(kernels) == KNOWN_DIGEST_OF_RUNS);
    VERDICT.passes(check).then_some(kernels)
}

/// The stored result of a check. Threads that race each run the check, and store the same result.
struct Verdict(AtomicU8);

impl Verdict {
    const UNCHECKED: u8 = 2;

    const fn new() -> Self {
        Self(AtomicU8::new(Self::UNCHECKED))
    }

    /// A `check` that ran out of memory gives `None`, which says nothing about the back end.
    fn passes(&self, check: impl FnOnce() -> Option<bool>) -> bool {
        if self.0.load(Relaxed) == Self::UNCHECKED
            && let Some(passed) = check()
        {
            self.0.store(passed.into(), Relaxed);
        }
        self.0.load(Relaxed) == u8::from(true)
    }
}

/// The digests of the right bytes, which the portable back end gives.
const KNOWN_DIGEST: u64 = 0x33D9_90F3_1481_6CC3;
const KNOWN_DIGEST_OF_RUNS: u64 = 0x7CF5_C0E3_CD73_473B;

/// A code's layout, packing and counts, the shards that it reads and computes, and their length.
/// It reads the k shards from that index on. Each length ends in a partial block.
type Case = (Layout, Packing, [usize; 2], usize, Range<usize>, usize);

const CASES: [Case; 8] = [
    // Products in GF(2^8), and of shards that need a mask or a copy.
    (Backblaze, Split, [3, 3], 0, 3..6, 38),
    // Products with dyadic weights, which only a plan for repeated use looks for.
    (Cauchy, Split, [4, 4], 0, 4..8, 70),
    // Products with constants from outside the subfield.
    (LowRate, BigEndian, [2, 400], 0, 399..402, 70),
    // Adding first, where products are expensive.
    (HighRate, Split, [10, 4], 1, 0..1, 518),
    // A small code in registers.
    (Leopard8, Split, [8, 4], 0, 8..12, 70),
    // A square code, which has a kernel of its own.
    (Leopard8, Split, [16, 16], 0, 16..32, 70),
    // Transforms with a remainder, and with twiddles from outside the subfield.
    (Sequential, Split, [30, 258], 0, 256..288, 70),
    // Transforms with scales and a derivative.
    (LowRate, LittleEndian, [64, 64], 44, 0..44, 70),
];

fn plan(kernels: &'static dyn Kernels, case: &Case) -> Result<(Engine, Recovery), Error> {
    let (layout, packing, [k, m], first, wanted, _) = case.clone();
    let code = Code::with_layout(k, m, layout)?.with_packing(packing);
    let engine = Engine::new((Backend::Portable, kernels), code.symbols(), false);
    let indices: Vec<usize> = (first..first + k).chain(wanted).collect();
    let reuse = match layout {
        Cauchy => Reuse::Often,
        _ => Reuse::Long,
    };
    let recovery = Recovery::new(code, &engine, &indices, k, reuse)?;
    Ok((engine, recovery))
}

fn mix(digest: u64, word: u64) -> u64 {
    (digest.rotate_left(23) ^ word).wrapping_mul(0x9E37_79B9)
}

fn word(i: usize) -> u16 {
    ((i as u32).wrapping_mul(0x9E37_79B9) >> 13) as u16
}

#[cold]
fn digest(kernels: &'static dyn Kernels) -> Result<u64, Error> {
    let mut digest = 0_u64;
    // The sources overlap, each 3 bytes after the last.
    let input: Vec<u8> = (0..600).map(|i| word(i) as u8).collect();
    for case @ (_, _, [k, _], _, wanted, len) in &CASES {
        let (engine, recovery) = plan(kernels, case)?;
        let (mut first, mut second) = (StackList::new(), StackList::new());
        let mut output = vec![0; (wanted.len() * len).next_multiple_of(8)];
        let sources = first.sources(input.windows(*len).step_by(3).take(*k));
        recovery.run(&engine, sources, output.chunks_exact_mut(*len))?;
        if wanted.len() == 3 {
            let (sources, targets) =
                engine.list(sources, &mut second, output.chunks_exact_mut(*len), |at| at)?;
            let update = Method::Update([0xB7, 2, 0x35][..].into());
            engine.run_job(&update, true, sources.shards(0..2), targets)?;
        }
        let (words, _) = output.as_chunks();
        digest = words
            .iter()
            .map(|&word| u64::from_le_bytes(word))
            .fold(digest, mix);
    }

    // The Walsh transform, whose sums are modulo 65535.
    let mut logs: [u16; 64] = core::array::from_fn(word);
    kernels.convolve(
        &mut logs,
        &core::array::from_fn::<_, 64, _>(|i| word(3 * i)),
    );
    Ok(logs
        .iter()
        .map(|&log| u64::from(log) % 65535)
        .fold(digest, mix))
}

#[cold]
fn digest_of_runs(kernels: &dyn RunKernels) -> u64 {
    let mut points: [Gf16; 2 * LANES] = core::array::from_fn(|i| Gf16::new(word(i)));
    let (steps, twiddle) = (points, points[1]);
    let (butterfly, half, steps) = (Butterfly::Inverse, 2, &steps[..]);
    kernels.narrow_layer(
        Layer {
            butterfly,
            half,
            twiddle,
            steps,
        },
        &mut points,
    );
    let (a, b) = points.split_at_mut(LANES);
    kernels.butterfly(Butterfly::Forward, a, twiddle, b);
    kernels.add_multiple(a, twiddle, b);
    points.iter().map(|point| point.get().into()).fold(0, mix)
}

#[cfg(test)]
mod tests {
    use alloc::format;

    use super::*;
    use crate::field::simd::{Faulty, testable_backends};

    #[test]
    fn a_back_end_with_a_wrong_lane_gives_way_to_the_next() {
        let (chosen, _) = Backend::first_with(|backend| {
            let kernels: &dyn Kernels = match backend {
                Backend::Avx2Gfni => &Faulty,
                Backend::Ssse3 => Backend::Portable.detect()?,
                _ => return None,
            };
            (digest(kernels) == Ok(KNOWN_DIGEST)).then_some(kernels)
        });
        assert_eq!(chosen, Backend::Ssse3);
    }

    /// A back end that failed the check would otherwise only make the other tests skip it.
    #[test]
    fn every_back_end_that_the_processor_has_passes_and_so_do_the_models() {
        for (name, kernels) in testable_backends() {
            assert_eq!(digest(kernels), Ok(KNOWN_DIGEST), "{name}");
            assert_eq!(
                digest_of_runs(kernels.runs()),
                KNOWN_DIGEST_OF_RUNS,
                "{name}"
            );
        }
    }

    /// The cost model picks the methods, so new prices could leave a family of kernels unchecked.
    #[test]
    fn the_cases_reach_every_method_that_a_back_end_has() {
        for (name, kernels) in testable_backends() {
            let traits = kernels.traits();
            let unless = |lacks, method| if lacks { "Direct" } else { method };
            let methods = [
                "Direct",
                &format!("dyadic_len: {}", traits.max_dyadic_len(4)),
                "Direct",
                unless(traits.has_cheap_products, "AddFirst"),
                if traits.is_fallback { "" } else { "SmallCode" },
                if traits.is_fallback { "" } else { "SmallCode" },
                "Prefix",
                "Shared",
            ];
            for (case, method) in CASES.iter().zip(methods) {
                let plan = format!("{:?}", plan(kernels, case).unwrap().1);
                assert!(plan.contains(method), "{name} has no {method} in {plan}");
            }
        }
    }
}
