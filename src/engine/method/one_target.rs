//! The sum for a single target, by Horner's rule: add each source, then multiply by the ratio of its
//! weight to the next one's.

use super::Context;
use super::locator::Locator;
use super::matrix::{FEW_SOURCES, PAGE_LEN, batch_len};
use crate::engine::List;
use crate::engine::lists::filled;
use crate::field::simd::{Horner, Product, Step};
use crate::field::tables::{add_logs, exp};

/// Each source of a batch, in turn.
static IN_TURN: [u8; Product::MAX_SOURCES] = {
    let (mut terms, mut i) = ([0; Product::MAX_SOURCES], 0);
    while i < terms.len() {
        terms[i] = i as u8;
        i += 1;
    }
    terms
};

#[derive(Clone, Debug)]
pub(crate) struct OneTarget(List<Step>);

impl OneTarget {
    pub(super) fn new(locator: &Locator, sources: &[u16], target: u16) -> Self {
        let (logs, mut steps) = (
            locator.notation.run_logs(0),
            filled(Step::single(1), sources.len()),
        );
        let (at_sources, mut next) = (locator.logs(sources), locator.logs(&[target])[0]);
        for ((step, &x), &at_x) in steps.iter_mut().zip(sources).zip(&at_sources).rev() {
            let weight = add_logs(at_x, !logs[usize::from(x ^ target)]);
            step.factor = exp(add_logs(weight, !next));
            next = weight;
        }
        Self(steps)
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
        let (mut steps, mut rest, mut resumes) = (&self.0[..], sources, false);
        while !rest.is_empty() {
            let (batched, batched_steps, count) = (rest, steps, batch.min(rest.len()));
            (steps, rest) = (&steps[count..], &rest[count..]);
            let program = Horner {
                steps: &batched_steps[..count],
                terms: &IN_TURN,
                resumes,
                next: if len < PAGE_LEN {
                    &rest[..batch.min(rest.len())]
                } else {
                    &[]
                },
            };
            context
                .kernels
                .horner(program, &batched[..count], target, context.stripe);
            resumes = true;
        }
    }
}
