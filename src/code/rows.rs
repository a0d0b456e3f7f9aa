//! A code over GF(2^8) that is given by its matrix, and the matrices of other libraries.

use alloc::vec::Vec;

use crate::Error;
use crate::field::{Gf16, Notation};

/// The elements of the field: no such code has more shards.
const MAX_SHARDS: usize = 256;

/// For each parity shard, the weight of each data shard.
#[derive(Clone)]
pub(crate) struct Rows {
    data_shards: usize,
    /// As elements of the subfield.
    weights: Vec<u8>,
}

impl Rows {
    /// From weights that are polynomials modulo 0x11D.
    pub(crate) fn new(data_shards: usize, rows: &[impl AsRef<[u8]>]) -> Result<Self, Error> {
        check_counts(data_shards, rows.len())?;
        let mut weights = Vec::with_capacity(data_shards * rows.len());
        for (row, bytes) in rows.iter().map(AsRef::as_ref).enumerate() {
            if bytes.len() != data_shards {
                return Err(Error::WrongRowLength {
                    row,
                    expected: data_shards,
                    actual: bytes.len(),
                });
            }
            weights.extend(bytes.iter().map(|&byte| element(byte.into()).get() as u8));
        }
        Ok(Self {
            data_shards,
            weights,
        })
    }

    /// Row r is the powers of 2^r.
    pub(crate) fn isal_rs(k: usize, m: usize) -> Result<Self, Error> {
        check_counts(k, m)?;
        Ok(Self::from_fn(k, m, |row, x| {
            element(2).pow((row * x) as u64)
        }))
    }

    /// A Cauchy matrix on the points 0, 1, 2 and so on, with the last at infinity, and scaled so
    /// that its first row and its first column are all ones.
    pub(crate) fn jerasure(k: usize, m: usize) -> Result<Self, Error> {
        check_counts(k, m)?;
        Ok(Self::from_fn(k, m, |row, x| match k + row {
            _ if row == 0 => Gf16::ONE,
            _ if row == m - 1 => element(x ^ k) / element(k),
            y => element(x ^ k) * element(y) / (element(k) * element(x ^ y)),
        }))
    }

    /// Lagrange's weights, with the shards at the points 0, 1, 2, 4 and the further powers of 2.
    pub(crate) fn zfec(k: usize, m: usize) -> Result<Self, Error> {
        check_counts(k, m)?;
        let powers = (0..).map(|power| element(2).pow(power));
        let points: Vec<Gf16> = [Gf16::ZERO].into_iter().chain(powers).take(k + m).collect();
        let vanishing = |&y: &Gf16| {
            points[..k]
                .iter()
                .filter(|&&x| x != y)
                .map(|&x| x + y)
                .product()
        };
        let scales: Vec<Gf16> = points.iter().map(vanishing).collect();
        Ok(Self::from_fn(k, m, |row, x| {
            scales[k + row] / (scales[x] * (points[x] + points[k + row]))
        }))
    }

    fn from_fn(k: usize, m: usize, weight: impl Fn(usize, usize) -> Gf16) -> Self {
        Self {
            data_shards: k,
            weights: (0..k * m)
                .map(|i| weight(i / k, i % k).get() as u8)
                .collect(),
        }
    }

    pub(crate) fn data_shards(&self) -> usize {
        self.data_shards
    }

    pub(crate) fn total_shards(&self) -> usize {
        self.data_shards + self.weights.len() / self.data_shards
    }

    /// The row of the parity shard with this index.
    pub(crate) fn row(&self, index: usize) -> &[u8] {
        &self.weights[(index - self.data_shards) * self.data_shards..][..self.data_shards]
    }

    /// The weight of a data shard in each parity shard.
    pub(crate) fn column(&self, index: usize) -> impl Iterator<Item = u16> {
        let weights = self.weights.iter().skip(index).step_by(self.data_shards);
        weights.map(|&weight| weight.into())
    }
}

fn element(byte: usize) -> Gf16 {
    Notation::Polynomial.element(byte as u16)
}

fn check_counts(data_shards: usize, parity_shards: usize) -> Result<(), Error> {
    match (data_shards, data_shards.saturating_add(parity_shards)) {
        (0, _) => Err(Error::NoDataShards),
        (_, ..=MAX_SHARDS) => Ok(()),
        _ => Err(Error::MatrixTooLarge {
            data_shards,
            parity_shards,
        }),
    }
}
