//! Picks a method by estimating what each would cost on one column of the shards.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::locator::{Locator, split_known};
use super::{BlockSum, Matrix, Method, Residual};
use crate::codec::{Code, Layout, List};
use crate::field::simd::{Kernels, Product};

#[cfg(test)]
mod tests;

// The cost of each step on one block. Only the ratios matter.
const READ: usize = 4;
const SUBFIELD_PRODUCT: usize = 2;
const GENERAL_PRODUCT: usize = 4;
const BUTTERFLY: usize = 5;
/// Moving a shard to or from scratch.
const ROW: usize = 6;
/// The calls around one transform, spread over the columns of a stripe.
const TRANSFORM: usize = 8;

/// The shards that the register kernel takes. It reads them all at once, so more would push each
/// other out of the cache. It also keeps every point below 256.
const SMALL_CODE_SHARDS: usize = 72;

impl Method {
    /// From all data shards to all parity shards.
    pub(in crate::codec) fn encode(code: Code, kernels: &dyn Kernels) -> Self {
        let sources: List<u16> = code.data_points().map(|point| point as u16).collect();
        let targets: List<u16> = code.parity_points().map(|point| point as u16).collect();
        Self::recover(code, kernels, &sources, &targets)
    }

    /// From a change in data shard `index` to the change in every parity shard.
    pub(in crate::codec) fn update(code: Code, index: usize) -> Self {
        let targets: List<u16> = code.parity_points().map(|point| point as u16).collect();
        Self::Update(Matrix::new(
            &Locator::for_encoding(code),
            &[code.point(index)],
            &targets,
        ))
    }

    /// From any k points to any others, both in order.
    pub(in crate::codec) fn recover(
        code: Code,
        kernels: &dyn Kernels,
        sources: &[u16],
        targets: &[u16],
    ) -> Self {
        let locator = Locator::new(code, kernels, sources, sources.len() + targets.len());
        let job = Job {
            code,
            sources,
            targets,
        };
        // No transform beats reading each source once for a single target.
        if targets.len() <= 1 {
            return job.build(Way::Matrix, &locator);
        }
        if split_known(code, sources).1.is_empty() {
            return job
                .small_code(kernels)
                .unwrap_or_else(|| job.build(job.cheapest_encode().1, &locator));
        }
        let (cost, way) = job.cheapest();
        let if_cheaper = |encode: &Job, solve: &Job| {
            let ((encode_cost, encode_way), (solve_cost, solve_way)) =
                (encode.cheapest_encode(), solve.cheapest());
            (encode_cost + ROW * encode.targets.len() + solve_cost < cost)
                .then_some((encode_way, solve_way))
        };
        if targets.len() > Product::MAX_TARGETS
            && let Some(residual) = job.residual(&locator, if_cheaper)
        {
            return residual;
        }
        job.build(way, &locator)
    }
}

/// The sum over some sources, for some targets. Any other known shard counts as zero.
struct Job<'a> {
    code: Code,
    sources: &'a [u16],
    targets: &'a [u16],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Way {
    Matrix,
    /// A block sum by the layout's own blocks of 2^n points, which needs no scales.
    OwnBlocks(u32),
    /// A block sum by blocks of 2^n points.
    Blocks(u32),
    Prefix,
}

impl Job<'_> {
    fn build(&self, way: Way, locator: &Locator) -> Method {
        let Self {
            sources, targets, ..
        } = *self;
        match way {
            Way::Matrix => Method::Matrix(Matrix::new(locator, sources, targets)),
            Way::OwnBlocks(log_len) => {
                Method::BlockSum(BlockSum::new(log_len, None, sources, targets))
            }
            Way::Blocks(log_len) => {
                Method::BlockSum(BlockSum::new(log_len, Some(locator), sources, targets))
            }
            Way::Prefix => Method::BlockSum(BlockSum::from_prefix(sources, targets)),
        }
    }

    /// The [`Residual`] method, if this decode allows it and `pick` gives a way for both its steps.
    fn residual(
        &self,
        locator: &Locator,
        pick: impl FnOnce(&Job, &Job) -> Option<(Way, Way)>,
    ) -> Option<Method> {
        let Self { code, targets, .. } = *self;
        let (data, parity) = split_known(code, self.sources);
        if code.layout() != Layout::HighRate || data.is_empty() || parity.is_empty() {
            return None;
        }
        let mut partial: Vec<u16> = [parity, split_known(code, targets).1].concat();
        partial.sort();
        let encode = Job {
            code,
            sources: data,
            targets: &partial,
        };
        let solve = Job {
            code,
            sources: parity,
            targets,
        };
        let (encode_way, solve_way) = pick(&encode, &solve)?;
        let mut known = parity.iter().peekable();
        let is_known = |point| known.next_if_eq(&point).is_some();
        Some(Method::Residual(Box::new(Residual {
            encode: encode.build(encode_way, &Locator::for_encoding(code)),
            is_known: partial.iter().map(is_known).collect(),
            solve: solve.build(solve_way, locator),
        })))
    }

    /// The register kernel, if this encode is whole and small enough for it.
    fn small_code(&self, kernels: &dyn Kernels) -> Option<Method> {
        let layers = self
            .own_blocks()
            .filter(|&layers| layers <= kernels.fused_layers() + 1)?;
        let high_rate = self.code.layout() == Layout::HighRate;
        let whole = self.targets.len() == self.code.parity_shards();
        (whole && self.code.total_shards() <= SMALL_CODE_SHARDS)
            .then_some(Method::SmallCode { layers, high_rate })
    }

    /// The size of the layout's own blocks, if it has any of two points or more.
    fn own_blocks(&self) -> Option<u32> {
        let len = match self.code.layout() {
            Layout::HighRate => self.code.data_points().start,
            Layout::LowRate | Layout::Sequential => self.code.parity_points().start,
        };
        (len > 1 && len.is_power_of_two()).then(|| len.ilog2())
    }

    /// The cheapest way when the sources are data and the targets parity.
    fn cheapest_encode(&self) -> (usize, Way) {
        let own = match self.own_blocks() {
            Some(log_len) => (self.transforms_cost(log_len), Way::OwnBlocks(log_len)),
            None if self.code.layout() == Layout::Sequential && self.sources.len() > 1 => {
                let len = self.sources.len().next_power_of_two();
                (
                    self.transforms_cost(len.ilog2()) + len * BUTTERFLY,
                    Way::Prefix,
                )
            }
            None => return self.cheapest(),
        };
        own.min(self.cheapest())
    }

    fn cheapest(&self) -> (usize, Way) {
        let (sources, targets) = (self.sources.len(), self.targets.len());
        let product = if self.code.points_end() <= 256 {
            SUBFIELD_PRODUCT
        } else {
            GENERAL_PRODUCT
        };
        let reads = sources * targets.div_ceil(Product::MAX_TARGETS);
        let writes = targets * sources.div_ceil(Product::MAX_SOURCES);
        let matrix = (sources * targets)
            .saturating_mul(product)
            .saturating_add((reads + writes).saturating_mul(READ));

        // Blocks just large enough for one to hold all sources, or all targets.
        let blocks = |points: &[u16]| {
            let log_len = ((points[0] ^ points[points.len() - 1]) | 1).ilog2() + 1;
            let scales = (sources + targets) * product;
            let derivative = (log_len as usize) << log_len;
            (
                self.transforms_cost(log_len) + scales + derivative,
                Way::Blocks(log_len),
            )
        };
        (matrix, Way::Matrix)
            .min(blocks(self.sources))
            .min(blocks(self.targets))
    }

    fn transforms_cost(&self, log_len: u32) -> usize {
        transform_cost(self.sources, log_len) + transform_cost(self.targets, log_len)
    }
}

/// The cost of the transforms of every block of 2^`log_len` points that holds one of `points`.
fn transform_cost(points: &[u16], log_len: u32) -> usize {
    let (first, last) = (
        usize::from(points[0]),
        usize::from(points[points.len() - 1]),
    );
    let groups = |log_len: u32| ((last >> log_len) - (first >> log_len) + 1).min(points.len());
    // A pass prunes whole groups of about two layers.
    let layer = |layer: u32| (layer + 2).min(log_len);
    let butterflies: usize = (0..log_len)
        .map(layer)
        .map(|log| groups(log) << (log - 1))
        .sum();
    points.len() * ROW + groups(log_len) * TRANSFORM + butterflies * BUTTERFLY
}
