//! Decoding in two steps, for high rates.
//!
//! Encode the surviving data as if the lost data were zero, and add the result to the surviving
//! parity. What is left is the codeword of the lost data alone. It is zero at every surviving data
//! point, so the second step has only as many sources as there are lost data shards.

use alloc::vec::Vec;

use super::{Context, Method};
use crate::engine::List;
use crate::field::simd::{BLOCK_LEN, Block, Stripe};

/// The parity comes first, among the sources and among the targets.
#[derive(Clone, Debug)]
pub(crate) struct Residual {
    /// From the surviving data to each known or wanted parity shard.
    pub(super) encode: Method,
    /// Whether each of those is known, rather than wanted.
    pub(super) is_known: Vec<bool>,
    /// From the residuals at the known parity to the targets.
    pub(super) solve: Method,
}

impl Residual {
    pub(super) fn scratch_rows(&self) -> usize {
        self.is_known.len() + self.encode.scratch_rows().max(self.solve.scratch_rows())
    }

    pub(super) fn run(
        &self,
        context: Context,
        sources: &[&[u8]],
        targets: &mut [&mut [u8]],
        scratch: &mut [Block],
    ) {
        let Context {
            kernels, stripe, ..
        } = context;
        let (partial, scratch) = scratch.split_at_mut(self.is_known.len() * stripe.width());
        let rows = Block::as_bytes_mut(partial).chunks_exact_mut(stripe.width() * BLOCK_LEN);
        let mut partial: List<&mut [u8]> = rows.map(|row| &mut row[..stripe.len]).collect();
        let known = self.is_known.iter().filter(|&&is_known| is_known).count();
        let (parity, data) = sources.split_at(known);

        let into_scratch = Context {
            stripe: Stripe { to: 0, ..stripe },
            ..context
        };
        self.encode.run(into_scratch, data, &mut partial, scratch);

        let mut residuals = List::<&[u8]>::with_capacity(known);
        let mut wanted = List::<&[u8]>::new();
        for (row, &is_known) in partial.into_iter().zip(&self.is_known) {
            if is_known {
                kernels.add(row, &parity[residuals.len()][stripe.from..][..stripe.len]);
                residuals.push(row);
            } else {
                wanted.push(row);
            }
        }

        let from_scratch = Context {
            stripe: Stripe { from: 0, ..stripe },
            ..context
        };
        self.solve.run(from_scratch, &residuals, targets, scratch);
        for (target, row) in targets.iter_mut().zip(wanted) {
            kernels.add(&mut target[stripe.to..][..stripe.len], row);
        }
    }
}
