//! Λ, the polynomial that vanishes on the unknown points, as logarithms.
//!
//! In a Cantor basis, the product of (x + u) over an aligned run of 2^b points u from `start` is the
//! element `(x ^ start) >> b`; when x is in the run and u = x is left out, it is 1. A longer run, a
//! shifted Newton basis polynomial, takes one look-up for each such piece. Many scattered points
//! take Walsh transforms of the code's own size instead.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use smallvec::SmallVec;

use crate::codec::{Code, Layout, List, filled};
use crate::field::simd::Kernels;
use crate::field::tables::{add_logs, log, logs_below};

pub(in crate::codec) enum Locator {
    Pieces(Pieces),
    /// log Λ at every point.
    Table(Vec<u16>),
}

/// Λ as a product of aligned runs and their inverses.
#[derive(Default)]
pub(in crate::codec) struct Pieces(SmallVec<[Piece; 16]>);

#[derive(Clone, Copy)]
struct Piece {
    start: u16,
    log_len: u8,
    /// All ones to divide by the run, which negates its logarithm.
    sign: u16,
}

impl Locator {
    /// The locator when the known shards are the data.
    pub(super) fn for_encoding(code: Code) -> Self {
        Self::Pieces(Pieces::for_encoding(code))
    }

    /// The locator for k or more `known` points, in order, to be evaluated at about `uses` points.
    pub(in crate::codec) fn new(
        code: Code,
        kernels: &dyn Kernels,
        known: &[u16],
        uses: usize,
    ) -> Self {
        // Start from the encoder's, and swap the lost data for the parity that stands in for it.
        let mut pieces = Pieces::for_encoding(code);
        let (data, parity) = split_known(code, known);
        let mut next = code.data_points().start;
        for run in runs(data) {
            pieces.push(next..run.start, false);
            next = run.end;
        }
        pieces.push(next..code.data_points().end, false);
        runs(parity).for_each(|run| pieces.push(run, true));

        let size = code.points_end().next_power_of_two();
        if pieces.0.len() * uses <= table_cost(size) {
            return Self::Pieces(pieces);
        }
        let mut unknown = vec![1; size];
        unknown[code.zero_points()].fill(0);
        known.iter().for_each(|&x| unknown[usize::from(x)] = 0);
        kernels.convolve(&mut unknown, logs_below(size));
        Self::Table(unknown)
    }

    /// log Λ at each point.
    #[inline(always)]
    pub(in crate::codec) fn logs(&self, points: &[u16]) -> List<u16> {
        let mut logs: List<u16> = filled(0, points.len());
        match self {
            Self::Pieces(pieces) => {
                let logs = logs.as_mut_slice();
                for &piece in &pieces.0 {
                    for (log, &x) in logs.iter_mut().zip(points) {
                        *log = add_logs(*log, piece.log_at(x));
                    }
                }
            }
            Self::Table(table) => {
                for (log, &x) in logs.iter_mut().zip(points) {
                    *log = table[usize::from(x)];
                }
            }
        }
        logs
    }
}

/// The time of a convolution over `size` points, in look-ups.
fn table_cost(size: usize) -> usize {
    400 + size * size.ilog2() as usize / 4
}

impl Pieces {
    #[inline(always)]
    fn for_encoding(code: Code) -> Self {
        // The product over all points but x is 1, so dividing by the known points is the same as
        // multiplying by the unknown ones. Take whichever set is a run from 0.
        let mut pieces = Self::default();
        match code.layout() {
            Layout::HighRate => pieces.push(0..code.data_points().start, false),
            Layout::LowRate | Layout::Sequential => pieces.push(0..code.zero_points().end, true),
        }
        pieces
    }

    /// Multiplies by a run of unknown points, or divides by a run of `known` ones.
    fn push(&mut self, mut run: Range<usize>, known: bool) {
        while !run.is_empty() {
            let log_len = run.start.trailing_zeros().min(run.len().ilog2());
            self.0.push(Piece {
                start: run.start as u16,
                log_len: log_len as u8,
                sign: if known { !0 } else { 0 },
            });
            run.start += 1 << log_len;
        }
    }
}

impl Piece {
    fn log_at(self, x: u16) -> u16 {
        log((u32::from(x ^ self.start) >> self.log_len) as u16) ^ self.sign
    }
}

/// The data and the parity among points in order.
pub(super) fn split_known(code: Code, points: &[u16]) -> (&[u16], &[u16]) {
    let below = |end: usize| points.split_at(points.partition_point(|&x| usize::from(x) < end));
    if code.layout() == Layout::HighRate {
        let (parity, data) = below(code.data_points().start);
        (data, parity)
    } else {
        below(code.data_points().end)
    }
}

/// The runs of consecutive points.
fn runs(points: &[u16]) -> impl Iterator<Item = Range<usize>> {
    let runs = points.chunk_by(|a, b| b - a == 1);
    runs.map(|run| usize::from(run[0])..usize::from(run[0]) + run.len())
}
