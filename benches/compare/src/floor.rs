//! The floor: a job's reads and writes, with only XOR between them.

use std::hint::black_box;
use std::ops::Range;

use anyhow::{Result, ensure};

use crate::codecs::Call;
use crate::shard::Shard;

/// The shards are walked in groups of about this many, which a hardware prefetcher can follow.
const GROUP: usize = 8;

/// Reads each source once and writes each of `targets` shards once. If it `adds`, it reads those
/// too.
pub fn call<'a>(sources: Vec<&'a [u8]>, targets: usize, adds: bool) -> Result<Call<'a>> {
    let mut targets = Shard::blanks(targets, sources[0].len());
    let groups = groups(sources.len(), targets.len(), adds);
    let mut walk = Walk::new(&sources, &mut targets, groups, adds);
    // SAFETY: `sources` and `targets` are still in scope.
    unsafe { walk.run() };
    for (from, to) in walk.groups.iter().filter(|_| !adds) {
        let sum = |at| sources[from.clone()].iter().fold(0, |sum, s| sum ^ s[at]);
        let sum: Vec<u8> = (0..walk.len).map(sum).collect();
        let right = targets[to.clone()].iter().all(|t| t.as_ref() == sum);
        ensure!(right, "the floor wrote wrong bytes");
    }
    Ok(Box::new(move |_| {
        let _keep_alive = &targets;
        // SAFETY: the sources are borrowed for 'a, and this closure owns the targets.
        unsafe { walk.run() };
        Ok(())
    }))
}

/// Writes the XOR of two shards to a third, as fast as the floor does.
pub fn xor(a: &[u8], b: &[u8], sum: &mut [u8]) {
    assert!(a.len() == sum.len() && b.len() == sum.len());
    // SAFETY: all three slices have the length that is passed.
    unsafe { best::<false>()(&[a.as_ptr(), b.as_ptr()], &[sum.as_mut_ptr()], sum.len()) };
}

/// Even shares of the sources and of the targets. An update's few sources go to every group.
fn groups(sources: usize, targets: usize, adds: bool) -> Vec<(Range<usize>, Range<usize>)> {
    let count = (sources + targets).div_ceil(GROUP);
    let share = |total: usize, group: usize| total * group / count..total * (group + 1) / count;
    let from = |group| {
        if adds {
            0..sources
        } else {
            share(sources, group)
        }
    };
    (0..count).map(|g| (from(g), share(targets, g))).collect()
}

struct Walk {
    kernel: Kernel,
    len: usize,
    sources: Vec<*const u8>,
    targets: Vec<*mut u8>,
    groups: Vec<(Range<usize>, Range<usize>)>,
}

impl Walk {
    fn new(
        sources: &[&[u8]],
        targets: &mut [Shard],
        groups: Vec<(Range<usize>, Range<usize>)>,
        adds: bool,
    ) -> Self {
        let len = sources[0].len();
        let targets = targets.iter_mut().map(|t| t.as_mut()[..len].as_mut_ptr());
        Self {
            kernel: if adds {
                best::<true>()
            } else {
                best::<false>()
            },
            len,
            sources: sources.iter().map(|s| s[..len].as_ptr()).collect(),
            targets: targets.collect(),
            groups,
        }
    }

    /// # Safety
    ///
    /// The shards given to `new` must still be valid.
    unsafe fn run(&mut self) {
        for (from, to) in &self.groups {
            let (sources, targets) = (&self.sources[from.clone()], &self.targets[to.clone()]);
            // SAFETY: every shard has `len` bytes.
            unsafe { (self.kernel)(sources, targets, self.len) };
        }
    }
}

/// Takes sources, targets and the bytes that each of them must have.
type Kernel = unsafe fn(&[*const u8], &[*mut u8], usize);

fn best<const ADDS: bool>() -> Kernel {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx512f") {
        return x86::avx512::<ADDS>;
    } else if is_x86_feature_detected!("avx2") {
        return x86::avx2::<ADDS>;
    }
    kernel::<u128, ADDS>
}

/// A register, for which any bytes are a value.
trait Word: Copy {
    /// # Safety
    ///
    /// The processor must support registers of this width.
    unsafe fn xor(self, other: Self) -> Self;
}

macro_rules! word {
    ($type:ty, |$a:ident, $b:ident| $xor:expr) => {
        impl Word for $type {
            #[inline(always)]
            unsafe fn xor(self, $b: Self) -> Self {
                let $a = self;
                $xor
            }
        }
    };
}

word!(u8, |a, b| a ^ b);
word!(u128, |a, b| a ^ b);

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::{__m256i, __m512i, _mm256_xor_si256, _mm512_xor_si512};

    use super::{Word, kernel};

    // SAFETY, in all four: the caller has checked the processor and the pointers.
    word!(__m256i, |a, b| unsafe { _mm256_xor_si256(a, b) });
    word!(__m512i, |a, b| unsafe { _mm512_xor_si512(a, b) });

    #[target_feature(enable = "avx2")]
    pub unsafe fn avx2<const ADDS: bool>(sources: &[*const u8], targets: &[*mut u8], len: usize) {
        unsafe { kernel::<__m256i, ADDS>(sources, targets, len) }
    }

    #[target_feature(enable = "avx512f")]
    pub unsafe fn avx512<const ADDS: bool>(sources: &[*const u8], targets: &[*mut u8], len: usize) {
        unsafe { kernel::<__m512i, ADDS>(sources, targets, len) }
    }
}

#[inline(always)]
unsafe fn kernel<W: Word, const ADDS: bool>(
    sources: &[*const u8],
    targets: &[*mut u8],
    len: usize,
) {
    // SAFETY: the caller guarantees the range, and each word lies within it.
    unsafe {
        match len {
            ..16 => words::<u8, ADDS>(sources, targets, len),
            16..64 => words::<u128, ADDS>(sources, targets, len),
            _ => words::<W, ADDS>(sources, targets, len),
        }
    }
}

/// A partial last word overlaps the one before, so a kernel that adds gets some bytes twice.
#[inline(always)]
unsafe fn words<W: Word, const ADDS: bool>(sources: &[*const u8], targets: &[*mut u8], len: usize) {
    let word = size_of::<W>();
    let (wide, whole) = (len - len % (4 * word), len - len % word);
    // SAFETY: every range lies within `len`, and holds whole steps.
    unsafe {
        steps::<W, 4, ADDS>(sources, targets, 0..wide);
        steps::<W, 1, ADDS>(sources, targets, wide..whole);
        if whole < len {
            steps::<W, 1, ADDS>(sources, targets, len - word..len);
        }
    }
}

/// Takes `N` words of every shard at a time.
#[inline(always)]
unsafe fn steps<W: Word, const N: usize, const ADDS: bool>(
    sources: &[*const u8],
    targets: &[*mut u8],
    range: Range<usize>,
) {
    // SAFETY: the caller guarantees the pointers, and every bit pattern is a valid word.
    unsafe {
        let zero: [W; N] = std::mem::zeroed();
        let mut sum = zero;
        for at in range.step_by(size_of::<[W; N]>()) {
            for source in sources {
                for (i, word) in sum.iter_mut().enumerate() {
                    *word = word.xor(source.add(at).cast::<W>().add(i).read_unaligned());
                }
            }
            for target in targets {
                for (i, &word) in sum.iter().enumerate() {
                    let place = target.add(at).cast::<W>().add(i);
                    place.write_unaligned(if ADDS {
                        word.xor(place.read_unaligned())
                    } else {
                        word
                    });
                }
            }
            // Without a target the sum runs on, so that no read can be left out.
            if !targets.is_empty() {
                sum = zero;
            }
        }
        if targets.is_empty() {
            black_box(sum);
        }
    }
}
