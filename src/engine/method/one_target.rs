//! The sum for a single target, by Horner's rule: add each source, then multiply by the ratio of its
//! weight to the next one's.

use alloc::boxed::Box;

use super::locator::Locator;
use super::matrix::{FEW_SOURCES, PAGE_LEN, batch_len};
use super::{AddFirst, Context};
use crate::engine::List;
use crate::engine::lists::filled;
use crate::field::simd::Horner;
use crate::field::tables::{add_logs, exp};

/// The sources that a second-level cache can be expected to hold.
const CACHED_LEN: usize = 256 << 10;

#[derive(Clone, Debug)]
pub(crate) struct OneTarget {
    /// For each source.
    factors: List<u16>,
    in_subfield: bool,
    /// A cheaper way for short shards. It takes all sources at once, which long ones cannot afford.
    pub(super) if_short: Option<Box<AddFirst>>,
}

impl OneTarget {
    pub(super) fn new(locator: &Locator, sources: &[u16], target: u16) -> Self {
        let (logs, mut factors) = (locator.notation.run_logs(0), filled(0, sources.len()));
        let (at_sources, mut next) = (locator.logs(sources), locator.logs(&[target])[0]);
        for ((factor, &x), &at_x) in factors.iter_mut().zip(sources).zip(&at_sources).rev() {
            let weight = add_logs(at_x, !logs[usize::from(x ^ target)]);
            *factor = exp(add_logs(weight, !next));
            next = weight;
        }
        Self {
            in_subfield: factors.iter().all(|&factor| factor < 256),
            factors,
            if_short: None,
        }
    }

    /// Between batches of sources, the target holds the running sum.
    pub(super) fn run(&self, context: Context, sources: &[&[u8]], target: &mut [&mut [u8]]) {
        let len = context.stripe.len;
        if let (Some(program), ..PAGE_LEN) = (&self.if_short, len) {
            return program.run(context, sources, target);
        }
        // Sources that are short and do not all fit in the cache are asked for a batch ahead.
        let fetches = len < PAGE_LEN && len * sources.len() > CACHED_LEN;
        let most = match len {
            PAGE_LEN.. => FEW_SOURCES,
            512.. if fetches => (PAGE_LEN / len).max(FEW_SOURCES),
            _ => Horner::IN_TURN.len(),
        };
        let batch = batch_len(sources.len(), most);
        let mut done = 0;
        while done < sources.len() {
            let end = sources.len().min(done + batch);
            let ahead = if fetches { batch } else { 0 };
            let program = Horner {
                shards: &Horner::IN_TURN,
                factors: &self.factors[done..end],
                in_subfield: self.in_subfield,
                resumes: done > 0,
                next: &sources[end..sources.len().min(end + ahead)],
            };
            context
                .kernels
                .horner(program, &sources[done..end], target, context.stripe);
            done = end;
        }
    }
}
