//! Shards beside their points, cut up together as a transform descends.

use super::transform::Coset;
use crate::field::simd::{RawShards, ScaledPoint, Sources, Targets};

/// Shards in the order of their points, each with its scale.
pub(crate) struct Shards<'a, S> {
    pub(crate) points: &'a [ScaledPoint],
    pub(crate) bytes: S,
}

pub(crate) type Inputs<'a> = Shards<'a, Sources<'a>>;
pub(crate) type Outputs<'a> = Shards<'a, Targets<'a>>;

/// Sources or targets.
pub(crate) trait Cut: Sized {
    fn cut(self, at: usize) -> (Self, Self);
}

/// The front keeps the rest in view, for [`Inputs::following`]; its points say where it ends.
impl Cut for Sources<'_> {
    fn cut(self, at: usize) -> (Self, Self) {
        (self, self.shards(at..self.count()))
    }
}

impl Cut for Targets<'_> {
    fn cut(self, at: usize) -> (Self, Self) {
        self.split_shards(at)
    }
}

impl<'a> Inputs<'a> {
    /// The shards that the job reads after these.
    pub(crate) fn following(&self) -> RawShards<'a> {
        self.bytes.cut(self.points.len()).1.raw()
    }
}

impl<S: Cut> Shards<'_, S> {
    pub(crate) fn is_empty(&self) -> bool {
        self.points.is_empty()
    }

    /// Each coset of 2^`log_len` points that has shards, beside those.
    pub(crate) fn by_cosets(self, log_len: u32) -> impl Iterator<Item = (Coset, Self)> {
        let mut rest = Some(self);
        core::iter::from_fn(move || {
            let coset = usize::from(rest.as_ref()?.points.first()?.point) >> log_len;
            let (within, after) = rest.take()?.split((coset + 1) << log_len);
            rest = Some(after);
            Some((Coset::new(coset, log_len), within))
        })
    }

    /// The shards below `point`, and the rest.
    pub(crate) fn split(self, point: usize) -> (Self, Self) {
        let at = self
            .points
            .partition_point(|scaled| usize::from(scaled.point) < point);
        let (points, bytes) = (self.points.split_at(at), self.bytes.cut(at));
        (
            Self {
                points: points.0,
                bytes: bytes.0,
            },
            Self {
                points: points.1,
                bytes: bytes.1,
            },
        )
    }

    /// The shards before a coset of 2^`log_len` points, those in it, and those after it.
    pub(crate) fn around(self, coset: usize, log_len: u32) -> (Self, Self, Self) {
        let (before, rest) = self.split(coset << log_len);
        let (within, after) = rest.split((coset + 1) << log_len);
        (before, within, after)
    }
}
