//! Which code: the shard counts, where the shards sit in the field, and the packing.

mod geometry;
mod layout;
mod packing;
mod rows;

use crate::Error;
use crate::field::Notation;
use crate::field::simd::Symbols;
pub(crate) use geometry::{Geometry, Scale};
pub use layout::Layout;
pub use packing::Packing;
pub(crate) use rows::Rows;

/// The size of the field: no code has more points.
const POINTS: usize = 1 << 16;

/// A Reed–Solomon code: any `data_shards` of its shards give back all the others.
///
/// Data shards are numbered from 0, and the parity shards follow them. To decode stored shards you
/// need both counts, the [`Layout`] and the [`Packing`].
///
/// All shards have one length. Any even length works, 0 too. An odd length works when the layout
/// keeps the code within 256 points: p2(m) + k, p2(k) + m or k + m is at most 256. The layouts
/// over GF(2^8) always do.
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
    /// The code with [`Packing::Split`] and the layout that gives the same parity as
    /// reed-solomon-simd's default. Up to 256 shards, [`Layout::Backblaze`] is often faster.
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
        let (total, in_bytes) = (
            data_shards.saturating_add(parity_shards),
            code.symbols().are_bytes(),
        );
        let points = if in_bytes { 256 } else { POINTS };
        if data_shards == 0 {
            Err(Error::NoDataShards)
        } else if total > POINTS && !in_bytes {
            Err(Error::TooManyShards {
                data_shards,
                parity_shards,
            })
        } else if total > points || code.geometry().end() > points {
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
    pub(crate) fn geometry(self) -> Geometry {
        self.layout.geometry(self.data_shards, self.parity_shards)
    }

    #[inline]
    pub(crate) const fn symbols(self) -> Symbols {
        match self.layout.notation() {
            Notation::Cantor => self.packing.symbols(),
            notation => Symbols::Bytes(notation),
        }
    }

    /// A lone last byte is a symbol of the subfield, and stays one only if every point is there too.
    pub(crate) fn allows_odd_len(self) -> bool {
        self.geometry().is_in_subfield()
    }
}

/// The one valid length of all `shards`, given as index and length; 0 if there are none.
pub(crate) fn common_len(
    shards: impl IntoIterator<Item = (usize, usize)>,
    allows_odd_len: bool,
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
    } else if first_len % 2 == 1 && !allows_odd_len {
        Err(Error::OddLength { len: first_len })
    } else {
        Ok(first_len)
    }
}
