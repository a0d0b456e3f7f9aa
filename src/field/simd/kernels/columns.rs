//! The loop of the kernels that go straight from sources to targets, a column at a time.
//!
//! Such a kernel does only a few instructions for each shard, so a bounds check or a test of the
//! packing for each would show. The loop checks the shards once, and is compiled for each packing.

use super::Stripe;
use super::prefetch::{Cache, prefetch};
use crate::field::simd::cpu::Cpu;
use crate::field::simd::packing::Access;
use crate::field::simd::{BLOCK_LEN, Packing};

/// How far ahead to fetch each shard. Further hides more latency, and wastes more at the end.
const AHEAD: usize = 256;

/// Computes one column of the targets from the same column of the sources.
pub(super) trait ColumnKernel<C: Cpu> {
    fn run(&self, cpu: C, column: &mut Column<impl Access>);
}

/// One column of all shards. Every shard is long enough to hold it.
pub(super) struct Column<'a, 'b, A> {
    access: A,
    sources: &'a [&'a [u8]],
    targets: &'a mut [&'b mut [u8]],
    from: usize,
    to: usize,
}

#[inline(always)]
pub(super) fn for_each_column<C: Cpu>(
    cpu: C,
    kernel: &impl ColumnKernel<C>,
    sources: &[&[u8]],
    targets: &mut [&mut [u8]],
    stripe: Stripe,
) {
    let (from_end, to_end) = (
        stripe.from.saturating_add(stripe.len),
        stripe.to.saturating_add(stripe.len),
    );
    assert!(sources.iter().all(|source| source.len() >= from_end));
    assert!(targets.iter().all(|target| target.len() >= to_end));
    macro_rules! run {
        ($access:expr, $columns:expr) => {
            for column in $columns {
                let (from, to) = (
                    stripe.from + column * BLOCK_LEN,
                    stripe.to + column * BLOCK_LEN,
                );
                kernel.run(
                    cpu,
                    &mut Column {
                        access: $access,
                        sources,
                        targets,
                        from,
                        to,
                    },
                );
            }
        };
    }
    let whole = stripe.whole_columns();
    match stripe.packing {
        Packing::Split => run!(Packing::Split, 0..whole),
        Packing::LittleEndian => run!(Packing::LittleEndian, 0..whole),
    }
    if let Some(tail) = stripe.tail() {
        run!(tail, whole..whole + 1);
    }
}

impl<A: Access> Column<'_, '_, A> {
    #[inline(always)]
    pub(super) fn sources(&self) -> usize {
        self.sources.len()
    }

    #[inline(always)]
    pub(super) fn targets(&self) -> usize {
        self.targets.len()
    }

    #[inline(always)]
    pub(super) fn read<C: Cpu>(&self, cpu: C, source: usize) -> C::Block {
        // SAFETY: `for_each_column` checked that every source holds the stripe, and so this column.
        let bytes =
            unsafe { self.sources[source].get_unchecked(self.from..self.from + self.access.len()) };
        prefetch(bytes.as_ptr().wrapping_add(AHEAD), Cache::First);
        self.access.read(cpu, bytes)
    }

    /// Replaces the target's symbols with `block`, or adds `block` to them.
    #[inline(always)]
    pub(super) fn write<C: Cpu>(&mut self, cpu: C, target: usize, mut block: C::Block, add: bool) {
        // SAFETY: `for_each_column` checked that every target holds the stripe, and so this column.
        let bytes =
            unsafe { self.targets[target].get_unchecked_mut(self.to..self.to + self.access.len()) };
        prefetch(bytes.as_ptr().wrapping_add(AHEAD), Cache::First);
        if add {
            block = cpu.xor(block, self.access.read(cpu, bytes));
        }
        self.access.write(cpu, block, bytes);
    }
}
