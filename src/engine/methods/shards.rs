//! Shards beside their taps, cut up together as a transform descends.

use super::transform::Points;
use crate::field::simd::{Sources, Tap, Targets, Window};

/// Shards in the order of their points, each with its tap.
pub(crate) struct Shards<'a, S> {
    pub(crate) taps: &'a [Tap],
    pub(crate) bytes: S,
}

pub(crate) type Inputs<'a> = Shards<'a, Sources<'a>>;
pub(crate) type Outputs<'a> = Shards<'a, Targets<'a>>;

/// Sources or targets.
pub(crate) trait Cut: Sized {
    fn cut(self, at: usize) -> (Self, Self);
}

/// The front keeps the rest in view, for [`Inputs::following`]; its taps say where it ends.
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
    pub(crate) fn following(&self) -> Window<'a> {
        self.bytes.cut(self.taps.len()).1.window()
    }
}

impl<S: Cut> Shards<'_, S> {
    pub(crate) fn is_empty(&self) -> bool {
        self.taps.is_empty()
    }

    /// Each block of 2^`log_len` points that has shards, beside those.
    pub(crate) fn by_blocks(self, log_len: u32) -> impl Iterator<Item = (Points, Self)> {
        let mut rest = Some(self);
        core::iter::from_fn(move || {
            let block = usize::from(rest.as_ref()?.taps.first()?.point) >> log_len;
            let (within, after) = rest.take()?.split((block + 1) << log_len);
            rest = Some(after);
            Some((Points::block(block, log_len), within))
        })
    }

    /// The shards below `point`, and the rest.
    pub(crate) fn split(self, point: usize) -> (Self, Self) {
        let at = self
            .taps
            .partition_point(|tap| usize::from(tap.point) < point);
        let (taps, bytes) = (self.taps.split_at(at), self.bytes.cut(at));
        (
            Self {
                taps: taps.0,
                bytes: bytes.0,
            },
            Self {
                taps: taps.1,
                bytes: bytes.1,
            },
        )
    }

    /// The shards before a block of 2^`log_len` points, those in it, and those after it.
    pub(crate) fn around(self, block: usize, log_len: u32) -> (Self, Self, Self) {
        let (before, rest) = self.split(block << log_len);
        let (within, after) = rest.split((block + 1) << log_len);
        (before, within, after)
    }
}
