//! One symbol from each shard, such that sound shards give a codeword.

use alloc::vec::Vec;
use core::{array, mem};

use crate::Packing;
use crate::codec::List;
use crate::field::Gf16;
use crate::field::simd::{BLOCK_LEN, Kernels, Product, Stripe};
use crate::field::tables::exp;

/// The symbol of each shard that the byte at `offset` is part of.
pub(super) fn column<'a>(
    packing: Packing,
    shards: impl Iterator<Item = &'a [u8]>,
    offset: usize,
) -> List<Gf16> {
    shards
        .map(|shard| Gf16::new(packing.symbol(shard, offset)))
        .collect()
}

/// A sum of all symbols of each shard, with the same pseudo-random weights for every shard. Damage
/// cancels in it about once in 20,000 shards.
pub(super) fn fold<'a>(
    kernels: &dyn Kernels,
    packing: Packing,
    shards: impl Iterator<Item = &'a [u8]>,
    seed: u32,
) -> List<Gf16> {
    let (mut longer, mut shorter) = (Vec::new(), Vec::new());
    let fold_shard = |shard: &[u8]| {
        let mut weights = Weights(seed);
        let (mut blocks, tail) = shard.split_at(shard.len() - shard.len() % BLOCK_LEN);
        while blocks.len() > BLOCK_LEN {
            shorten(kernels, packing, blocks, &mut shorter, &mut weights);
            mem::swap(&mut longer, &mut shorter);
            blocks = &longer;
        }
        let mut sum = Gf16::ZERO;
        for bytes in [blocks, tail] {
            // A symbol comes up once for each of its bytes, which only changes its weight.
            for offset in 0..bytes.len() {
                sum += Gf16::new(packing.symbol(bytes, offset)) * Gf16::new(weights.draw());
            }
        }
        sum
    };
    shards.map(fold_shard).collect()
}

/// Cuts whole `blocks` into as many pieces as one product takes, and sets `sum` to a sum of them.
fn shorten(
    kernels: &dyn Kernels,
    packing: Packing,
    blocks: &[u8],
    sum: &mut Vec<u8>,
    weights: &mut Weights,
) {
    let len = blocks.len().div_ceil(Product::MAX_SOURCES * BLOCK_LEN) * BLOCK_LEN;
    sum.resize(len, 0);
    let pieces = blocks.chunks_exact(len);
    let last = pieces.remainder();
    for (pieces, add) in [(&pieces.collect::<List<_>>()[..], false), (&[last], true)] {
        let product = Product {
            next: &[],
            weights: &array::from_fn::<_, { Product::MAX_SOURCES }, _>(|_| weights.draw()),
            stride: Product::MAX_SOURCES,
            add,
        };
        let len = pieces[0].len();
        if len > 0 {
            let stripe = Stripe::new(len, packing);
            kernels.multiply(product, pieces, &mut [&mut sum[..len]], stripe);
        }
    }
}

/// Non-zero elements from a linear congruential generator. They need only be unrelated to the damage.
struct Weights(u32);

impl Weights {
    fn draw(&mut self) -> u16 {
        self.0 = self.0.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        exp((self.0 >> 16) as u16)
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
        for packing in [Packing::Split, Packing::LittleEndian] {
            for offset in 0..shard.len() {
                shard[offset] = 1;
                let word = fold(kernels, packing, [&shard[..]].into_iter(), 1);
                assert_ne!(word[0], Gf16::ZERO, "byte {offset} in {packing:?}");
                shard[offset] = 0;
            }
        }
    }
}
