//! Which code: the shard counts, where the shards sit in the field, and the packing.

use core::ops::Range;

use crate::{Error, Packing};

/// The size of the field: no code has more points.
const POINTS: usize = 1 << 16;

/// Where the shards sit among the field's points, which decides the parity bytes.
///
/// The layout is part of the format: shards decode only with the one that encoded them. Below, k
/// is the data count, m is the parity count, and p2 rounds up to a power of two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Layout {
    /// The fastest when k ≥ m, with the bytes of reed-solomon-simd's high rate. It needs
    /// p2(m) + k ≤ 65536.
    HighRate,
    /// The fastest when k < m, with the bytes of reed-solomon-simd's low rate and of JAM. It needs
    /// p2(k) + m ≤ 65536. A parity shard does not depend on m, so more can be added later.
    LowRate,
    /// The textbook code, with shard i at point i, for any k + m ≤ 65536. A parity shard does not
    /// depend on m, so more can be added later.
    Sequential,
}

/// A Reed–Solomon code: any `data_shards` of its shards give back all the others.
///
/// Data shards are numbered from 0, and the parity shards follow them. To decode stored shards you
/// need both counts, the [`Layout`] and the [`Packing`].
///
/// All shards have one length. Any even length works, 0 too. An odd length works when the layout
/// keeps the code within 256 points: p2(m) + k, p2(k) + m or k + m is at most 256.
///
/// ```
/// use reed_solomon_lch::{Code, Layout, Packing};
///
/// let code = Code::new(10, 4)?;
/// assert_eq!((code.total_shards(), code.layout()), (14, Layout::HighRate));
///
/// let jam = Code::with_layout(342, 681, Layout::LowRate)?.with_packing(Packing::LittleEndian);
/// assert_eq!(jam.parity_shards(), 681);
/// # Ok::<(), reed_solomon_lch::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Code {
    data_shards: usize,
    parity_shards: usize,
    layout: Layout,
    packing: Packing,
}

impl Code {
    /// The code with [`Packing::Split`] and the fastest layout, which gives the same parity as
    /// reed-solomon-simd's default.
    ///
    /// That is [`Layout::HighRate`] when the data count rounds up to at least the same power of two
    /// as the parity count, else [`Layout::LowRate`], and [`Layout::Sequential`] where that choice
    /// does not fit.
    ///
    /// # Errors
    ///
    /// [`Error::NoDataShards`], or [`Error::TooManyShards`] past 65536 in all.
    pub fn new(data_shards: usize, parity_shards: usize) -> Result<Self, Error> {
        let sequential = Self::with_layout(data_shards, parity_shards, Layout::Sequential)?;
        let layout = if data_shards.next_power_of_two() >= parity_shards.next_power_of_two() {
            Layout::HighRate
        } else {
            Layout::LowRate
        };
        Ok(Self::with_layout(data_shards, parity_shards, layout).unwrap_or(sequential))
    }

    /// The code with [`Packing::Split`] and this layout.
    ///
    /// # Errors
    ///
    /// Those of [`Code::new`], and [`Error::LayoutDoesNotFit`].
    pub fn with_layout(
        data_shards: usize,
        parity_shards: usize,
        layout: Layout,
    ) -> Result<Self, Error> {
        let code = Self {
            data_shards,
            parity_shards,
            layout,
            packing: Packing::default(),
        };
        if data_shards == 0 {
            Err(Error::NoDataShards)
        } else if data_shards.saturating_add(parity_shards) > POINTS {
            Err(Error::TooManyShards {
                data_shards,
                parity_shards,
            })
        } else if code.points_end() > POINTS {
            Err(Error::LayoutDoesNotFit {
                data_shards,
                parity_shards,
                layout,
            })
        } else {
            Ok(code)
        }
    }

    /// The same code with another packing.
    #[must_use]
    pub const fn with_packing(self, packing: Packing) -> Self {
        Self { packing, ..self }
    }

    /// The number of data shards, k.
    pub const fn data_shards(self) -> usize {
        self.data_shards
    }

    /// The number of parity shards, m: how many shards can be lost.
    pub const fn parity_shards(self) -> usize {
        self.parity_shards
    }

    /// The number of data and parity shards together.
    pub const fn total_shards(self) -> usize {
        self.data_shards + self.parity_shards
    }

    /// Where the shards sit among the field's points.
    pub const fn layout(self) -> Layout {
        self.layout
    }

    /// How bytes pair up into symbols.
    pub const fn packing(self) -> Packing {
        self.packing
    }

    #[inline]
    pub(super) fn data_points(self) -> Range<usize> {
        let start = match self.layout {
            Layout::HighRate => self.parity_shards.next_power_of_two(),
            Layout::LowRate | Layout::Sequential => 0,
        };
        start..start + self.data_shards
    }

    #[inline]
    pub(super) fn parity_points(self) -> Range<usize> {
        let start = match self.layout {
            Layout::HighRate => 0,
            Layout::LowRate => self.data_shards.next_power_of_two(),
            Layout::Sequential => self.data_shards,
        };
        start..start + self.parity_shards
    }

    /// The padding after the data, where every codeword is zero.
    pub(super) fn zero_points(self) -> Range<usize> {
        let start = self.data_points().end;
        match self.layout {
            Layout::HighRate | Layout::LowRate => start..start.next_power_of_two(),
            Layout::Sequential => start..start,
        }
    }

    /// One past the last point of any shard.
    pub(super) fn points_end(self) -> usize {
        self.data_points().end.max(self.parity_points().end)
    }

    /// The point of a shard of this code.
    #[inline]
    pub(super) fn point(self, index: usize) -> u16 {
        match index.checked_sub(self.data_shards) {
            None => (self.data_points().start + index) as u16,
            Some(parity) => (self.parity_points().start + parity) as u16,
        }
    }

    /// Whether shards may have an odd length. A lone last byte is a symbol of the subfield, and
    /// stays one only if every point is there too.
    pub(super) fn allows_odd_len(self) -> bool {
        self.points_end() <= 256
    }

    /// The one valid length of all `shards`, given as index and length; 0 if there are none.
    pub(super) fn common_len(
        self,
        shards: impl IntoIterator<Item = (usize, usize)>,
    ) -> Result<usize, Error> {
        let mut shards = shards.into_iter();
        let (first_index, first_len) = shards.next().unwrap_or_default();
        if let Some((index, len)) = shards.find(|&(_, len)| len != first_len) {
            Err(Error::UnevenLength {
                index,
                len,
                first_index,
                first_len,
            })
        } else if first_len % 2 == 1 && !self.allows_odd_len() {
            Err(Error::OddLength { len: first_len })
        } else {
            Ok(first_len)
        }
    }
}
