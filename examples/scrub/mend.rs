//! Finding and correcting the damage in one window.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ops::Range;

use reed_solomon_lch::{Decoder, Layout, MatrixCode, Packing};

use super::Result;
use super::shards::Window;

/// Any layout can be cut at multiples of this.
pub const GRID: usize = 64;
/// Fewer bytes than this may equal another shard's by chance.
const FEWEST_SAMPLES: usize = 8;
const MOST_SAMPLES: usize = 256;

pub enum Codec {
    Layout(Decoder),
    Matrix(Box<MatrixCode>),
}

impl Codec {
    /// Whether each byte is a symbol. Only such shards can end at any byte.
    pub fn is_bytewise(&self) -> bool {
        use Layout::{Backblaze, Cauchy, Leopard8};
        match self {
            Self::Layout(it) => matches!(it.code().layout(), Backblaze | Cauchy | Leopard8),
            Self::Matrix(_) => true,
        }
    }

    /// The other byte of the symbol at offset `at` of `len` bytes, or `at` if it has only one.
    fn other_byte(&self, at: usize, len: usize) -> usize {
        let (start, half) = match self {
            _ if self.is_bytewise() => return at,
            Self::Layout(it) if it.code().packing() == Packing::Split => {
                let start = at / GRID * GRID;
                (start, (len - start).min(GRID) / 2)
            }
            _ => (at / 2 * 2, 1),
        };
        match at - start {
            low if low < half && at + half < len => at + half,
            high if (half..2 * half).contains(&high) => at - half,
            _ => at,
        }
    }

    /// Corrects and completes the window's shards. Returns the indices of those that were corrupt.
    pub fn mend(&self, window: &mut Window) -> Result<BTreeSet<usize>> {
        self.mend_range(window, 0..window.len)
    }

    fn mend_range(&self, window: &mut Window, range: Range<usize>) -> Result<BTreeSet<usize>> {
        let part = |&index: &usize| (index, &window.shards[index][range.clone()]);
        let mut present: Vec<_> = window.present.iter().map(part).collect();
        let located = match self {
            _ if present.len() == window.data_shards => Ok(Vec::new()),
            Self::Layout(decoder) => decoder.locate_errors(&present),
            Self::Matrix(code) => code.locate_errors(&present),
        };
        // Too many shards are corrupt, but each half may have fewer.
        if located.is_err() && range.len() > GRID {
            let middle = range.start + (range.len() / 2).next_multiple_of(GRID);
            let first = self.mend_range(window, range.start..middle)?;
            return Ok(&first | &self.mend_range(window, middle..range.end)?);
        }
        let corrupt = BTreeSet::from_iter(located?);
        present.retain(|(index, _)| !corrupt.contains(index));
        let sound = BTreeSet::from_iter(present.iter().map(|&(index, _)| index));
        let lost = (0..window.shards.len()).filter(|index| !sound.contains(index));
        let mut wanted: Vec<_> = lost.map(|index| (index, vec![0; range.len()])).collect();
        match self {
            Self::Layout(decoder) => decoder.decode(&present, &mut wanted)?,
            Self::Matrix(code) => code.decode(&present, &mut wanted)?,
        }

        let mut disputes = Vec::new();
        for (index, bytes) in wanted {
            let stored = &mut window.shards[index];
            if corrupt.contains(&index) {
                let differs = |&at: &usize| stored[at] != bytes[at - range.start];
                let offsets = Vec::from_iter(range.clone().filter(differs));
                let is_one_bit = matches!(offsets[..], [at] if stored[at].is_power_of_two());
                disputes.push((index, offsets, is_one_bit));
            }
            stored[range.clone()].copy_from_slice(&bytes);
        }
        for (index, offsets, is_one_bit) in disputes {
            // All parity of zeros is zero, so a flipped bit there could otherwise never be mended.
            let is_stray_bit = is_one_bit && is_blank_around(window, offsets[0]);
            let may_be_zeroed = |index: &usize| {
                let shard = &window.shards[*index];
                let has_zero =
                    |&at: &usize| shard[at].min(shard[self.other_byte(at, window.len)]) == 0;
                *index >= window.data_shards && !is_stray_bit && offsets.iter().all(has_zero)
            };
            let agreeing = sound.iter().copied().filter(|it| !may_be_zeroed(it));
            if witnesses(window, agreeing, &offsets) < window.data_shards + corrupt.len() {
                return Err(format!(
                    "shard {index} may be sound: it is outvoted by parity that is zero there, or by \
                     shards that are copies of each other; if you know it to be damaged, move it away"
                )
                .into());
            }
        }
        Ok(corrupt)
    }
}

/// Whether every shard is zero in the run of [`GRID`] bytes that holds this offset.
fn is_blank_around(window: &Window, at: usize) -> bool {
    let mut runs = (window.shards.iter()).filter_map(|it| it.chunks(GRID).nth(at / GRID));
    runs.all(|run| run.iter().all(|&byte| byte == 0))
}

/// How many of the `agreeing` shards can be believed at the disputed `offsets`. Zeroed parity and
/// copies of one shard agree with each other whatever was stored, so they are not counted.
fn witnesses(window: &Window, agreeing: impl Iterator<Item = usize>, offsets: &[usize]) -> usize {
    let sample = |index: usize| {
        let shard = &window.shards[index];
        if offsets.len() < FEWEST_SAMPLES {
            return Cow::from(shard);
        }
        let spread = offsets.iter().step_by(offsets.len().div_ceil(MOST_SAMPLES));
        spread.map(|&at| shard[at]).collect()
    };
    let is_zero = |index: usize| sample(index).iter().all(|&byte| byte == 0);
    // The parity of a single data shard may well be a copy of it.
    let expects_copies = (0..window.data_shards).filter(|&it| !is_zero(it)).count() == 1;
    let mut seen = BTreeSet::new();
    let is_witness = |&index: &usize| match is_zero(index) {
        true => index < window.data_shards,
        false => seen.insert(sample(index)) || expects_copies,
    };
    agreeing.filter(is_witness).count()
}
