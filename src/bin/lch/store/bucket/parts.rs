//! How long the parts of an upload are, between S3's limits and ours on memory.

use std::io;

use crate::store::FileGroup;

const MIB: u64 = 1 << 20;
// S3's limits. Those of 5 GiB for a part and 48.8 TiB for an object follow from ours on memory.
const MIN_LEN: u64 = 5 * MIB;
const MAX_PARTS: u64 = 10_000;
/// For all the uploads together. Each fills one part while it sends another.
const MAX_BUFFERS: u64 = 4 << 30;
/// An object of known length fits in this many equal parts. The rest are for a file that grows.
const PLANNED_PARTS: u64 = 9000;
/// An object of unknown length starts with this many of the shortest parts, and then doubles them
/// at intervals. At 10+4 the shortest reach 130 GB of content.
const SHORT_PARTS: u64 = 2500;
const PARTS_PER_DOUBLING: u64 = 500;

#[derive(Clone, Copy, Debug)]
pub(super) struct Parts {
    pub(super) expected_len: Option<u64>,
    first_len: u64,
    /// How many parts have that length.
    steady: u64,
    /// The memory that each upload may use.
    longest: u64,
}

impl Parts {
    /// Fails if the uploads would not fit in S3's limits or in ours.
    pub(super) fn new(FileGroup { files, len, .. }: FileGroup) -> io::Result<Self> {
        let planned_len = len.unwrap_or(0).div_ceil(PLANNED_PARTS);
        let first_len = planned_len.next_multiple_of(MIB).max(MIN_LEN);
        let each = len.unwrap_or(u64::MAX).min(2 * first_len);
        let buffers = each.saturating_mul(files as u64);
        if buffers > MAX_BUFFERS {
            return Err(io::Error::other(format!(
                "{files} shards would take {} MiB of buffers, past the limit of {} MiB; \
                 use fewer shards, or split the content",
                buffers.div_ceil(MIB),
                MAX_BUFFERS / MIB,
            )));
        }
        Ok(Self {
            expected_len: len,
            first_len,
            steady: len.unwrap_or(0).div_ceil(first_len).max(SHORT_PARTS),
            longest: MAX_BUFFERS / 2 / files as u64,
        })
    }

    /// The length of part `number`, from 0, unless an object cannot have such a part.
    pub(super) fn len(self, number: usize) -> Option<usize> {
        let number = number as u64;
        let doublings = (number + 1).saturating_sub(self.steady);
        let doublings = doublings.div_ceil(PARTS_PER_DOUBLING);
        let len = || (self.first_len << doublings).min(self.longest.max(self.first_len));
        (number < MAX_PARTS).then(|| len() as usize)
    }

    /// Whether there is room for an object that has reached `len` bytes. With many short shards,
    /// each gets less than two parts of memory, which a file that grows can exceed.
    pub(super) fn affords(self, len: u64) -> bool {
        len.min(2 * self.first_len) <= 2 * self.longest + 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TB: u64 = 1_000_000_000_000;

    /// The lengths of the parts that it takes to hold `len` bytes, if they can.
    fn lens(group: FileGroup, len: u64) -> Option<Vec<u64>> {
        let (parts, mut lens, mut total) = (Parts::new(group).ok()?, Vec::new(), 0);
        while total < len {
            lens.push(parts.len(lens.len())? as u64);
            total += lens[lens.len() - 1];
        }
        Some(lens)
    }

    #[test]
    fn several_terabytes_fit_the_limits_whether_or_not_the_length_is_known() {
        for (k, m) in [(10, 4), (6, 3), (2, 1), (1, 1), (40, 20)] {
            let (files, shard_len) = (k + m, 4 * TB / k as u64);
            for len in [None, Some(shard_len)] {
                let lens = lens(FileGroup::new(files, len), shard_len).unwrap();
                assert!(lens.len() <= 10_000);
                assert!(lens.iter().all(|len| (5 << 20..=5 << 30).contains(len)));
                assert!(lens.iter().all(|len| 2 * len * files as u64 <= 4 << 30));
                assert!(len.is_none() || lens.iter().all(|&len| len == lens[0]));
            }
        }
    }

    #[test]
    fn parts_stay_at_the_least_up_to_100_gib_at_10_plus_4() {
        let shard_len = (101 << 30) / 10;
        for len in [None, Some(shard_len)] {
            let lens = lens(FileGroup::new(14, len), shard_len).unwrap();
            assert!(lens.iter().all(|&len| len == 5 << 20));
        }
    }

    #[test]
    fn what_cannot_fit_is_refused() {
        let fits = |files, len| Parts::new(FileGroup::new(files, len)).is_ok();
        assert!(fits(409, None) && !fits(410, None));
        assert!(fits(1200, Some(3 << 20)) && !fits(1200, Some(4 << 20)));
        assert!(fits(1, Some(17 << 40)) && !fits(1, Some(18 << 40)));
        assert_eq!(lens(FileGroup::new(14, None), TB), None);
    }
}
