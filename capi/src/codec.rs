//! One handle for both kinds of code, and what a format means.

use reed_solomon_lch::{Code, Decoder, Encoder, Error, Fingerprinter, Layout, MatrixCode, Packing};

use crate::constants::*;
use crate::failure::Failure;
use crate::shards::{Input, Output};

/// The bits of a format that name a layout or a matrix.
const CODE_BITS: u32 = 0xFF;

/// The most shards of a matrix code, which bounds how much of a caller's matrix is read.
const MAX_MATRIX_SHARDS: usize = 256;

/// C's `lch_codec`.
#[derive(Debug)]
pub struct Codec {
    data_shards: usize,
    parity_shards: usize,
    kind: Kind,
}

#[derive(Debug)]
#[allow(clippy::large_enum_variant, reason = "a codec is boxed as a whole")]
enum Kind {
    Layout(Encoder, Decoder),
    Matrix(MatrixCode),
}

/// C shares codecs among threads, so check at compile time that they are `Send` and `Sync`.
const _: () = {
    const fn is_shareable<T: Send + Sync>() {}
    is_shareable::<Codec>();
};

impl Codec {
    pub(crate) fn new(k: usize, m: usize, format: u32) -> Result<Self, Failure> {
        let threads = format & LCH_USE_THREADS != 0;
        let packing = match format & !(CODE_BITS | LCH_USE_THREADS) {
            LCH_PACKING_SPLIT => Packing::Split,
            LCH_PACKING_LITTLE_ENDIAN => Packing::LittleEndian,
            LCH_PACKING_BIG_ENDIAN => Packing::BigEndian,
            _ => return Err(Failure::Format(format)),
        };
        let of_code = |code: Code| Self::of_code(code.with_packing(packing), threads);
        let of_layout = |layout: Layout| Code::with_layout(k, m, layout).map(of_code);
        let of_matrix = |matrix: MatrixCode| Self::of_matrix(matrix, threads);
        Ok(match format & CODE_BITS {
            LCH_LAYOUT_DEFAULT => Code::new(k, m).map(of_code),
            LCH_LAYOUT_HIGH_RATE => of_layout(Layout::HighRate),
            LCH_LAYOUT_LOW_RATE => of_layout(Layout::LowRate),
            LCH_LAYOUT_SEQUENTIAL => of_layout(Layout::Sequential),
            LCH_LAYOUT_BACKBLAZE => of_layout(Layout::Backblaze),
            LCH_LAYOUT_CAUCHY => of_layout(Layout::Cauchy),
            LCH_LAYOUT_LEOPARD8 => of_layout(Layout::Leopard8),
            LCH_MATRIX_ISAL_RS => MatrixCode::isal_rs(k, m).map(of_matrix),
            LCH_MATRIX_JERASURE => MatrixCode::jerasure(k, m).map(of_matrix),
            LCH_MATRIX_ZFEC => MatrixCode::zfec(k, m).map(of_matrix),
            _ => return Err(Failure::Format(format)),
        }?)
    }

    /// The bytes in an m × k matrix, or an error if a matrix code cannot have these counts.
    pub(crate) fn matrix_len(data_shards: usize, parity_shards: usize) -> Result<usize, Error> {
        if data_shards == 0 {
            Err(Error::NoDataShards)
        } else if data_shards.saturating_add(parity_shards) > MAX_MATRIX_SHARDS {
            Err(Error::MatrixTooLarge {
                data_shards,
                parity_shards,
            })
        } else {
            Ok(data_shards * parity_shards)
        }
    }

    /// `rows` has [`matrix_len`](Self::matrix_len) bytes.
    pub(crate) fn from_matrix(k: usize, rows: &[u8], flags: u32) -> Result<Self, Failure> {
        if flags & !LCH_USE_THREADS != 0 {
            return Err(Failure::Flags(flags));
        }
        let matrix = MatrixCode::new(k, &rows.chunks(k).collect::<Vec<_>>())?;
        Ok(Self::of_matrix(matrix, flags == LCH_USE_THREADS))
    }

    fn of_code(code: Code, threads: bool) -> Self {
        let (encoder, decoder) = (Encoder::new(code), Decoder::new(code));
        Self {
            data_shards: code.data_shards(),
            parity_shards: code.parity_shards(),
            kind: match threads {
                true => Kind::Layout(encoder, decoder),
                false => Kind::Layout(encoder.single_threaded(), decoder.single_threaded()),
            },
        }
    }

    fn of_matrix(matrix: MatrixCode, threads: bool) -> Self {
        Self {
            data_shards: matrix.data_shards(),
            parity_shards: matrix.parity_shards(),
            kind: Kind::Matrix(match threads {
                true => matrix,
                false => matrix.single_threaded(),
            }),
        }
    }

    pub(crate) fn data_shards(&self) -> usize {
        self.data_shards
    }

    pub(crate) fn parity_shards(&self) -> usize {
        self.parity_shards
    }

    pub(crate) fn total_shards(&self) -> usize {
        self.data_shards + self.parity_shards
    }

    #[inline]
    pub(crate) fn encode(&self, data: &[Input], parity: &mut [Output]) -> Result<(), Error> {
        match &self.kind {
            Kind::Layout(encoder, _) => encoder.encode(data, parity),
            Kind::Matrix(matrix) => matrix.encode(data, parity),
        }
    }

    #[inline]
    pub(crate) fn decode(
        &self,
        present: &[(usize, Input)],
        wanted: &mut [(usize, Output)],
    ) -> Result<(), Error> {
        match &self.kind {
            Kind::Layout(_, decoder) => decoder.decode(present, wanted),
            Kind::Matrix(matrix) => matrix.decode(present, wanted),
        }
    }

    /// `available` is in ascending order.
    pub(crate) fn shards_needed(
        &self,
        available: &[usize],
        wanted: &[usize],
    ) -> Result<Vec<usize>, Error> {
        if wanted.iter().all(|it| available.binary_search(it).is_ok()) {
            return Ok(wanted.to_vec());
        }
        let plan = match &self.kind {
            // A layout reads the same shards whatever is wanted, and this plan costs the least.
            Kind::Layout(_, decoder) => decoder.plan(available, &[]),
            Kind::Matrix(matrix) => matrix.plan(available, wanted),
        };
        Ok(plan?.sources().to_vec())
    }

    #[inline]
    pub(crate) fn verify(&self, data: &[Input], parity: &[Input]) -> Result<bool, Error> {
        match &self.kind {
            Kind::Layout(encoder, _) => encoder.verify(data, parity),
            Kind::Matrix(matrix) => matrix.verify(data, parity),
        }
    }

    #[inline]
    pub(crate) fn update(
        &self,
        index: usize,
        before: &[u8],
        after: &[u8],
        parity: &mut [Output],
    ) -> Result<(), Error> {
        match &self.kind {
            Kind::Layout(encoder, _) => encoder.update(index, before, after, parity),
            Kind::Matrix(matrix) => matrix.update(index, before, after, parity),
        }
    }

    pub(crate) fn fingerprinter(&self) -> Fingerprinter {
        match &self.kind {
            Kind::Layout(encoder, _) => encoder.code().fingerprinter(),
            Kind::Matrix(matrix) => matrix.fingerprinter(),
        }
    }

    pub(crate) fn locate_errors(&self, present: &[(usize, Input)]) -> Result<Vec<usize>, Error> {
        match &self.kind {
            Kind::Layout(_, decoder) => decoder.locate_errors(present),
            Kind::Matrix(matrix) => matrix.locate_errors(present),
        }
    }
}
