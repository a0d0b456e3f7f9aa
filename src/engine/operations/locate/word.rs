//! One symbol from each shard, such that sound shards give a codeword.

use alloc::vec::Vec;
use core::mem;

use crate::engine::List;
use crate::field::Gf16;
use crate::field::simd::{
    AddressList, BLOCK_LEN, Kernels, Product, SourceBatch, StackList, Symbols,
};
use crate::field::tables::exp;

/// How many pieces a fold adds up at a time.
const PIECES: usize = Product::MAX_SOURCES;

/// How much of a shard is folded at a time, which bounds the memory for its sums.
const RUN_LEN: usize = 2 << 20;

/// The symbol of each shard that the byte at `offset` is part of.
pub(super) fn column<'a>(
    symbols: Symbols,
    shards: impl Iterator<Item = &'a [u8]>,
    offset: usize,
) -> List<Gf16> {
    shards.map(|shard| symbols.symbol(shard, offset)).collect()
}

/// A sum of all symbols of each shard, with the same pseudo-random weights for every shard. Damage
/// cancels in it about once in 20,000 shards, or in 100 where symbols are bytes.
pub(super) fn fold<'a>(
    kernels: &dyn Kernels,
    symbols: Symbols,
    shards: impl Iterator<Item = &'a [u8]>,
    seed: u32,
) -> List<Gf16> {
    let (mut longer, mut shorter) = (Vec::new(), Vec::new());
    let fold_shard = |shard: &[u8]| {
        let mut weights = RandomWeights {
            state: seed,
            symbols,
        };
        let mut sum = Gf16::ZERO;
        for run in shard.chunks(RUN_LEN) {
            let (mut blocks, tail) = run.split_at(run.len() - run.len() % BLOCK_LEN);
            while blocks.len() > BLOCK_LEN {
                shorten(kernels, symbols, blocks, &mut shorter, &mut weights);
                mem::swap(&mut longer, &mut shorter);
                blocks = &longer;
            }
            for bytes in [blocks, tail] {
                // A symbol comes up once for each of its bytes, which only changes its weight.
                for offset in 0..bytes.len() {
                    sum += symbols.symbol(bytes, offset) * Gf16::new(weights.draw());
                }
            }
        }
        sum
    };
    shards.map(fold_shard).collect()
}

/// Cuts whole `blocks` into pieces, and sets `sum` to a sum of them.
fn shorten(
    kernels: &dyn Kernels,
    symbols: Symbols,
    blocks: &[u8],
    sum: &mut Vec<u8>,
    weights: &mut RandomWeights,
) {
    let len = blocks.len().div_ceil(PIECES * BLOCK_LEN) * BLOCK_LEN;
    sum.resize(len, 0);
    let (pieces, last) = blocks.split_at(blocks.len() / len * len);
    for (bytes, len, adds) in [(pieces, len, false), (last, last.len(), true)] {
        if len == 0 {
            continue;
        }
        let (mut first, mut second) = (StackList::new(), StackList::new());
        let sources = first.sources(bytes.chunks_exact(len));
        let target = second.targets([&mut sum[..len]].into_iter(), len);
        let (Ok(sources), Ok(target)) = (sources, target) else {
            unreachable!("they are cut to one length");
        };
        let weights = (0..sources.count()).map(|_| weights.draw()).collect();
        Product::new(kernels, symbols, 1, weights).apply(
            sources,
            target,
            SourceBatch {
                adds,
                ..SourceBatch::default()
            },
        );
    }
}

/// Non-zero elements from a linear congruential generator. They need only be unrelated to the damage.
struct RandomWeights {
    state: u32,
    symbols: Symbols,
}

impl RandomWeights {
    fn draw(&mut self) -> u16 {
        self.state = self
            .state
            .wrapping_mul(1_664_525)
            .wrapping_add(1_013_904_223);
        let [.., low, high] = self.state.to_le_bytes();
        // Bytes take only subfield weights, whose logarithms are the multiples of 257.
        exp(u16::from_le_bytes([
            if self.symbols.are_bytes() { high } else { low },
            high,
        ]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Backend;

    /// A fold that missed damage would still give right answers, but a round for each shard.
    #[test]
    fn every_byte_counts_in_a_fold() {
        let kernels = Backend::best().kernels().unwrap();
        // Two levels of pieces, the first with a shorter last piece, and an odd tail.
        let mut shard = [0; 47 * BLOCK_LEN + 7];
        for symbols in [Symbols::Split, Symbols::Pairs { big_endian: false }] {
            for offset in 0..shard.len() {
                shard[offset] = 1;
                let word = fold(kernels, symbols, [&shard[..]].into_iter(), 1);
                assert_ne!(word[0], Gf16::ZERO, "byte {offset} in {symbols:?}");
                shard[offset] = 0;
            }
        }
    }
}
