//! The one place that knows what each layout is: a notation, a point for each shard, and a scale.

use core::fmt;
use core::str::FromStr;

use super::geometry::{Geometry, Scale};
use crate::Error;
use crate::field::Notation;

/// Which field the shards are in and where they sit among its points, which decides the parity.
///
/// The layout is part of the format: shards decode only with the one that encoded them. Below, k
/// is the data count, m is the parity count, and p2 rounds up to a power of two.
///
/// The first three are over GF(2^16). The others are the GF(2^8) formats of other libraries, where
/// every byte is a symbol: any length and any byte range is valid, and the packing has no effect.
/// Where they fit they are the faster, above all with GFNI.
///
/// To store a layout, use its name, which no release will change:
///
/// ```
/// use reed_solomon_lch::Layout;
///
/// assert_eq!(Layout::HighRate.to_string(), "high-rate");
/// assert_eq!("backblaze".parse(), Ok(Layout::Backblaze));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Layout {
    /// The one for k ≥ m, with the bytes of reed-solomon-simd's high rate. It needs
    /// p2(m) + k ≤ 65536.
    HighRate,
    /// The one for k < m, with the bytes of reed-solomon-simd's low rate and of JAM. It needs
    /// p2(k) + m ≤ 65536. A parity shard does not depend on m, so more can be added later.
    LowRate,
    /// The textbook code, with shard i at point i, for any k + m ≤ 65536. A parity shard does not
    /// depend on m, so more can be added later.
    Sequential,
    /// The bytes of reed-solomon-erasure's `galois_8`, klauspost/reedsolomon's default and
    /// Backblaze's JavaReedSolomon, for k + m ≤ 256. More parity can be added later.
    Backblaze,
    /// The bytes of ISA-L's `gf_gen_cauchy1_matrix` and klauspost/reedsolomon's
    /// `WithCauchyMatrix`, for k + m ≤ 256. More parity can be added later.
    Cauchy,
    /// The bytes of Leopard's GF(2^8) mode and of leopard-codec. It needs p2(m) + k ≤ 256.
    Leopard8,
}

impl Layout {
    #[inline]
    pub(super) const fn notation(self) -> Notation {
        match self {
            Self::HighRate | Self::LowRate | Self::Sequential => Notation::Cantor,
            Self::Backblaze | Self::Cauchy => Notation::Polynomial,
            Self::Leopard8 => Notation::Leopard,
        }
    }

    /// For k data and m parity shards, each at most 65536.
    #[inline]
    pub(super) fn geometry(self, k: usize, m: usize) -> Geometry {
        let p2 = usize::next_power_of_two;
        let (data, parity, scale) = match self {
            Self::HighRate | Self::Leopard8 => (p2(m), 0, Scale::RootsBelow(p2(m))),
            Self::LowRate => (0, p2(k), Scale::PolesBelow(p2(k))),
            Self::Sequential | Self::Backblaze => (0, k, Scale::PolesBelow(k)),
            Self::Cauchy => (0, k, Scale::RootsBelow(0)),
        };
        Geometry {
            notation: self.notation(),
            data: data..data + k,
            parity: parity..parity + m,
            scale,
        }
    }

    /// The limit that k + m ≤ 65536 can still break, for an error message.
    pub(crate) fn limit(self) -> &'static str {
        match self {
            Self::HighRate | Self::LowRate | Self::Sequential => {
                "rounds one count up to a power of two within 65536; Sequential fits them"
            }
            Self::Backblaze | Self::Cauchy => "takes at most 256 shards in all",
            Self::Leopard8 => {
                "takes at most 256 shards in all, with the parity count rounded up to a power of two"
            }
        }
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::HighRate => "high-rate",
            Self::LowRate => "low-rate",
            Self::Sequential => "sequential",
            Self::Backblaze => "backblaze",
            Self::Cauchy => "cauchy",
            Self::Leopard8 => "leopard8",
        })
    }
}

impl FromStr for Layout {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "high-rate" => Ok(Self::HighRate),
            "low-rate" => Ok(Self::LowRate),
            "sequential" => Ok(Self::Sequential),
            "backblaze" => Ok(Self::Backblaze),
            "cauchy" => Ok(Self::Cauchy),
            "leopard8" => Ok(Self::Leopard8),
            _ => Err(Error::UnknownLayout { name: name.into() }),
        }
    }
}
