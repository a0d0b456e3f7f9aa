//! Codes over GF(2^8) that are given by a matrix.

mod groups;
mod operations;
mod planning;

use core::fmt;

use crate::code::Rows;
use crate::engine::{Engine, Memo, Parity};
use crate::field::Notation;
use crate::field::simd::Symbols;
use crate::{Backend, Error};
use groups::Groups;

/// An encoder and decoder for any systematic linear code over GF(2^8) modulo 0x11D, of up to 256
/// shards.
///
/// Each parity byte is a weighted sum of the data bytes at its offset, so shards may have any
/// length. The code need not be Reed–Solomon: it may repair some losses from fewer than k shards,
/// and fail on others from k.
///
/// Keep one for many calls. Any number of threads can share it, and a large job may get help from
/// rayon's pool. See [Threads](crate#threads).
///
/// ```
/// use reed_solomon_lch::MatrixCode;
///
/// // Two groups of two, each with its XOR, and one parity shard over all.
/// let code = MatrixCode::new(4, &[[1, 1, 0, 0], [0, 0, 1, 1], [1, 2, 4, 8]])?;
/// let data = [b"Read", b"only", b"your", b"own!"];
/// let mut parity = [[0; 4]; 3];
/// code.encode(&data, &mut parity)?;
///
/// let plan = code.plan(&[1, 2, 3, 4, 5, 6], &[0])?;
/// assert_eq!(plan.sources(), [1, 4]);
/// let mut repaired = [[0; 4]];
/// plan.run(&[data[1], &parity[0]], &mut repaired)?;
/// assert_eq!(&repaired[0], b"Read");
/// # Ok::<(), reed_solomon_lch::Error>(())
/// ```
#[derive(Clone)]
pub struct MatrixCode {
    rows: Rows,
    groups: Groups,
    engine: Engine,
    parity: Parity,
    memo: Memo,
}

impl MatrixCode {
    /// The code with one row of `data_shards` weights for each parity shard.
    ///
    /// The weights are polynomials modulo 0x11D, as in ISA-L and klauspost/reedsolomon. Leave out the
    /// identity rows that ISA-L's generators put first. Weights from a library with another modulus,
    /// such as cm256, give wrong bytes without an error.
    ///
    /// The first repair looks for [local groups](Self::plan), which takes up to some tens of
    /// milliseconds in the largest codes.
    ///
    /// # Errors
    ///
    /// [`Error::NoDataShards`], [`Error::MatrixTooLarge`] or [`Error::WrongRowLength`].
    pub fn new(data_shards: usize, parity_rows: &[impl AsRef<[u8]>]) -> Result<Self, Error> {
        let rows = Rows::new(data_shards, parity_rows)?;
        Ok(Self {
            groups: Groups::default(),
            ..Self::of(rows)
        })
    }

    /// The code of ISA-L's `gf_gen_rs_matrix`, which is Ceph's default. With two parity shards it
    /// is RAID-6, and Jerasure's and Ceph's `reed_sol_r6_op` with w = 8.
    ///
    /// From four parity shards on, it cannot always repair as many losses as it has parity: 6+5
    /// fails when shards 0, 3, 5, 8 and 9 are lost.
    ///
    /// # Errors
    ///
    /// [`Error::NoDataShards`] or [`Error::MatrixTooLarge`].
    pub fn isal_rs(data_shards: usize, parity_shards: usize) -> Result<Self, Error> {
        Rows::isal_rs(data_shards, parity_shards).map(Self::of)
    }

    /// The code of Jerasure's `reed_sol_van` with w = 8, which was Ceph's default, and of
    /// klauspost/reedsolomon's `WithJerasureMatrix`. Any k shards give all others.
    ///
    /// # Errors
    ///
    /// [`Error::NoDataShards`] or [`Error::MatrixTooLarge`].
    pub fn jerasure(data_shards: usize, parity_shards: usize) -> Result<Self, Error> {
        Rows::jerasure(data_shards, parity_shards).map(Self::of)
    }

    /// The code of zfec, which Tahoe-LAFS and Storj use. Any k shards give all others, but
    /// [`locate_errors`](Self::locate_errors) finds only a few corrupt shards among many: 3 among 80.
    ///
    /// # Errors
    ///
    /// [`Error::NoDataShards`] or [`Error::MatrixTooLarge`].
    pub fn zfec(data_shards: usize, parity_shards: usize) -> Result<Self, Error> {
        Rows::zfec(data_shards, parity_shards).map(Self::of)
    }

    fn of(rows: Rows) -> Self {
        let engine = Engine::new(
            Backend::fastest(),
            Symbols::Bytes(Notation::Polynomial),
            true,
        );
        Self {
            parity: Parity::of_rows(&rows, &engine),
            rows,
            groups: Groups::none(),
            engine,
            memo: Memo::new(None),
        }
    }

    /// The same code on another back end.
    ///
    /// # Errors
    ///
    /// [`Error::BackendUnavailable`] if this processor lacks it.
    pub fn with_backend(mut self, backend: Backend) -> Result<Self, Error> {
        self.engine.set_backend(backend.checked()?);
        self.parity = Parity::of_rows(&self.rows, &self.engine);
        self.memo = Memo::new(None);
        Ok(self)
    }

    /// The same code, doing all its work on the calling thread.
    #[must_use]
    pub fn single_threaded(mut self) -> Self {
        self.engine.shares = false;
        self
    }

    /// The back end that it runs on.
    pub fn backend(&self) -> Backend {
        self.engine.backend
    }

    /// The number of data shards, k. They are numbered from 0, and the parity shards follow them.
    pub fn data_shards(&self) -> usize {
        self.rows.data_shards()
    }

    /// The number of parity shards, m.
    pub fn parity_shards(&self) -> usize {
        self.total_shards() - self.data_shards()
    }

    /// The number of data and parity shards together.
    pub fn total_shards(&self) -> usize {
        self.rows.total_shards()
    }
}

impl fmt::Debug for MatrixCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MatrixCode")
            .field("data_shards", &self.data_shards())
            .field("parity_shards", &self.parity_shards())
            .field("engine", &self.engine)
            .finish_non_exhaustive()
    }
}
