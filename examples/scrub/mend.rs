//! Finding and correcting the damage in one window.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ops::Range;

use reed_solomon_lch::{Decoder, MatrixCode};

use super::Result;
use super::shards::Window;

/// Any layout can be cut at multiples of this.
pub const GRID: usize = 64;
/// Fewer bytes than this may be zero, or equal to another shard's, by chance.
const FEWEST_SAMPLES: usize = 8;
const MOST_SAMPLES: usize = 256;

pub enum Codec {
    Layout(Decoder),
    Matrix(Box<MatrixCode>),
}

impl Codec {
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
                disputes.push((index, Vec::from_iter(range.clone().filter(differs))));
            }
            stored[range.clone()].copy_from_slice(&bytes);
        }
        for (index, offsets) in disputes {
            if witnesses(window, &sound, &offsets) < window.data_shards + corrupt.len() {
                let cause = "parity that is all zeros, or shards that are copies of each other";
                return Err(
                    format!("shard {index} may be sound: it is outvoted by {cause}").into(),
                );
            }
        }
        Ok(corrupt)
    }
}

/// How many of the `agreeing` shards can be believed at the disputed `offsets`. Zeroed parity and
/// copies of one shard agree with each other whatever was stored, so they are not counted.
fn witnesses(window: &Window, agreeing: &BTreeSet<usize>, offsets: &[usize]) -> usize {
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
    let is_witness = |&&index: &&usize| match is_zero(index) {
        true => index < window.data_shards,
        false => seen.insert(sample(index)) || expects_copies,
    };
    agreeing.iter().filter(is_witness).count()
}
