//! The sum for a single target, by Horner's rule: add each source, then multiply by the ratio of its
//! weight to the next one's.

use super::Context;
use super::locator::Locator;
use super::matrix::{FEW_SOURCES, PAGE_LEN, batch_len};
use crate::engine::List;
use crate::engine::lists::filled;
use crate::field::simd::{Horner, Product};
use crate::field::tables::{add_logs, exp};

/// The factor for each source.
#[derive(Clone, Debug)]
pub(crate) struct OneTarget(List<u16>);

impl OneTarget {
    pub(super) fn new(locator: &Locator, sources: &[u16], target: u16) -> Self {
        let (logs, mut factors) = (locator.notation.run_logs(0), filled(0, sources.len()));
        let (at_sources, mut next) = (locator.logs(sources), locator.logs(&[target])[0]);
        for ((factor, &x), &at_x) in factors.iter_mut().zip(sources).zip(&at_sources).rev() {
            let weight = add_logs(at_x, !logs[usize::from(x ^ target)]);
            *factor = exp(add_logs(weight, !next));
            next = weight;
        }
        Self(factors)
    }

    /// Between batches of sources, the target holds the running sum.
    pub(super) fn run(&self, context: Context, sources: &[&[u8]], target: &mut [&mut [u8]]) {
        let len = context.stripe.len;
        let most = match len {
            PAGE_LEN.. => FEW_SOURCES,
            _ if sources.len() <= Product::MAX_SOURCES => Product::MAX_SOURCES,
            _ => (PAGE_LEN / len).clamp(FEW_SOURCES, Product::MAX_SOURCES),
        };
        let batch = batch_len(sources.len(), most);
        let mut done = 0;
        while done < sources.len() {
            let end = sources.len().min(done + batch);
            let ahead = if len < PAGE_LEN { batch } else { 0 };
            let program = Horner {
                shards: &Horner::IN_TURN,
                factors: &self.0[done..end],
                start: (done > 0).into(),
                next: &sources[end..sources.len().min(end + ahead)],
            };
            context
                .kernels
                .horner(program, &sources[done..end], target, context.stripe);
            done = end;
        }
    }
}
