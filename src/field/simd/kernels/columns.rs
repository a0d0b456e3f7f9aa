//! The loop of the kernels that go straight from sources to targets, a column at a time.
//!
//! Such a kernel does only a few instructions for each shard, so a bounds check or a test of the
//! packing for each would show. The loop checks the shards once, and is compiled for each packing.

use core::ops::Range;

use super::Stripe;
use super::prefetch::{Cache, prefetch};
use crate::field::simd::Packing;
use crate::field::simd::cpu::Cpu;
use crate::field::simd::packing::Access;

/// How far ahead to fetch each shard. Further hides more latency, and wastes more at the end.
const AHEAD: usize = 256;

/// Computes some columns of the targets from the same columns of the sources.
pub(super) trait ColumnKernel<C: Cpu> {
    /// How many columns it has the registers for: 1, 2 or 4. They share each look-up of a shard.
    const WIDTH: usize = 1;
    /// Whether to ask for each shard's lines a few columns early.
    const FETCH_AHEAD: bool = true;

    fn run<const W: usize>(&self, cpu: C, columns: &mut Columns<impl Access, W>);
}

/// `W` neighbouring columns of all shards. Every shard is long enough to hold them.
pub(super) struct Columns<'a, 'b, A, const W: usize> {
    access: A,
    fetch_ahead: bool,
    sources: &'a [&'a [u8]],
    targets: &'a mut [&'b mut [u8]],
    from: usize,
    to: usize,
}

#[inline(always)]
pub(super) fn for_each_column<C: Cpu, K: ColumnKernel<C>>(
    cpu: C,
    kernel: &K,
    sources: &[&[u8]],
    targets: &mut [&mut [u8]],
    stripe: Stripe,
) {
    let Stripe {
        from,
        to,
        len,
        packing,
    } = stripe;
    let (from_end, to_end) = (from.saturating_add(len), to.saturating_add(len));
    assert!(sources.iter().all(|source| source.len() >= from_end));
    assert!(targets.iter().all(|target| target.len() >= to_end));
    let mut done = 0;
    macro_rules! run {
        ($access:expr, $width:literal) => {
            while len - done >= $width * $access.len() {
                let (access, from, to) = ($access, from + done, to + done);
                kernel.run::<$width>(
                    cpu,
                    &mut Columns {
                        access,
                        fetch_ahead: K::FETCH_AHEAD,
                        sources,
                        targets,
                        from,
                        to,
                    },
                );
                done += $width * access.len();
            }
        };
    }
    match packing {
        Packing::Split => {
            match K::WIDTH {
                4 => run!(Packing::Split, 4),
                2 => run!(Packing::Split, 2),
                _ => {}
            }
            run!(Packing::Split, 1);
        }
        Packing::LittleEndian => run!(Packing::LittleEndian, 1),
    }
    if let Some(tail) = stripe.tail() {
        run!(tail, 1);
    }
}

impl<A: Access, const W: usize> Columns<'_, '_, A, W> {
    #[inline(always)]
    pub(super) fn sources(&self) -> usize {
        self.sources.len()
    }

    #[inline(always)]
    pub(super) fn targets(&self) -> usize {
        self.targets.len()
    }

    #[inline(always)]
    pub(super) fn read<C: Cpu>(&self, cpu: C, source: usize, column: usize) -> C::Block {
        // SAFETY: `for_each_column` checked that every source holds these columns.
        let bytes = unsafe { self.sources[source].get_unchecked(self.bytes(self.from, column)) };
        if self.fetch_ahead {
            prefetch(bytes.as_ptr().wrapping_add(AHEAD), Cache::First);
        }
        self.access.read(cpu, bytes)
    }

    /// Asks for these columns of a source that a later call will read.
    #[inline(always)]
    pub(super) fn fetch(&self, source: &[u8]) {
        for column in 0..W {
            let start = self.bytes(self.from, column).start;
            prefetch(source.as_ptr().wrapping_add(start), Cache::Second);
        }
    }

    /// Replaces the target's symbols with `block`, or adds `block` to them.
    #[inline(always)]
    pub(super) fn write<C: Cpu>(
        &mut self,
        cpu: C,
        target: usize,
        column: usize,
        mut block: C::Block,
        add: bool,
    ) {
        let bytes = self.bytes(self.to, column);
        // SAFETY: `for_each_column` checked that every target holds these columns.
        let bytes = unsafe { self.targets[target].get_unchecked_mut(bytes) };
        if self.fetch_ahead {
            prefetch(bytes.as_ptr().wrapping_add(AHEAD), Cache::First);
        }
        if add {
            block = cpu.xor(block, self.access.read(cpu, bytes));
        }
        self.access.write(cpu, block, bytes);
    }

    #[inline(always)]
    fn bytes(&self, first: usize, column: usize) -> Range<usize> {
        assert!(column < W);
        let start = first + column * self.access.len();
        start..start + self.access.len()
    }
}
