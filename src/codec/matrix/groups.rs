//! The local groups of a matrix code: sets of up to k shards, in which each follows from the rest.
//!
//! A sparse row is one, with its data shards. But a group that holds several parity shards, as in
//! Ceph's `lrc`, has only dense rows, and shows when their XOR cancels the other groups' data.
//! So sums of rows are tried, once for a code.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;

use once_cell::race::OnceBox;

use crate::code::Rows;
use crate::engine::Positions;

/// Sums of this many rows are always tried, however many there are.
const LEAST_TERMS: usize = 3;

/// Longer sums are tried while there are at most this many in all, as with any 14 rows.
const MAX_SUMS: usize = 1 << 14;

/// A shard's further groups serve when its smallest has another loss.
const GROUPS_PER_SHARD: usize = 4;

/// The indices of its shards.
type Group = Vec<u8>;

/// For each shard, the smallest groups that hold it, from the smallest.
type Table = Vec<Vec<Group>>;

/// The search waits for the first repair, so that a program which only encodes is spared it.
#[derive(Clone, Default)]
pub(super) struct Groups(OnceBox<Table>);

impl Groups {
    /// For a code that is not worth a search.
    pub(super) fn none() -> Self {
        Self(OnceBox::with_value(Box::default()))
    }

    /// The available shards that are wanted, and the rest of a group for each wanted one that is
    /// lost, in ascending order. `None` if one is in no group that has lost nothing else.
    pub(super) fn around(
        &self,
        rows: &Rows,
        wanted: &[usize],
        available: &Positions,
    ) -> Option<Vec<usize>> {
        let is_available = |index: usize| available.get(index).is_some();
        let mut shards = Vec::new();
        for &target in wanted {
            if is_available(target) {
                shards.push(target);
                continue;
            }
            let table = self.0.get_or_init(|| Box::new(search(rows)));
            let mut rests = table.get(target)?.iter().map(|group| {
                let members = group.iter().map(|&index| usize::from(index));
                members.filter(move |&index| index != target)
            });
            shards.extend(rests.find(|rest| rest.clone().all(is_available))?);
        }
        shards.sort_unstable();
        shards.dedup();
        Some(shards)
    }
}

fn search(rows: &Rows) -> Table {
    let (k, total) = (rows.data_shards(), rows.total_shards());
    let mut search = Search {
        rows,
        row_sizes: (k..total).map(|index| 1 + count(rows.row(index))).collect(),
        most_terms: most_terms(total - k).min(k),
        terms: Vec::new(),
        groups: vec![Vec::new(); total],
        limits: vec![k as u8; total],
    };
    search.extend(&vec![0; k], 0);
    search.groups
}

/// A walk over the sums of rows.
struct Search<'a> {
    rows: &'a Rows,
    /// For each row, its parity shard and the data shards in it.
    row_sizes: Vec<usize>,
    most_terms: usize,
    /// The parity shards whose rows are in the current sum, in ascending order.
    terms: Vec<usize>,
    groups: Table,
    /// For each shard, the size of the largest group that it would still take.
    limits: Vec<u8>,
}

impl Search<'_> {
    /// Tries `sum` with each later row added. `largest` is the size of the largest row in it.
    fn extend(&mut self, sum: &[u8], largest: usize) {
        let (k, mut next) = (sum.len(), [0; 256]);
        let next = &mut next[..k];
        for index in self.terms.last().map_or(k, |last| last + 1)..self.rows.total_shards() {
            for ((next, sum), weight) in next.iter_mut().zip(sum).zip(self.rows.row(index)) {
                *next = sum ^ weight;
            }
            self.terms.push(index);
            let size = self.terms.len() + count(next);
            let largest = largest.max(self.row_sizes[index - k]);
            // Each shard of a larger sum is better served by one of the rows alone.
            if size <= largest.min(k) && self.is_wanted(next, size as u8) {
                self.keep(next, size as u8);
            }
            if self.terms.len() < self.most_terms {
                self.extend(next, largest);
            }
            self.terms.pop();
        }
    }

    /// Whether any shard of the current sum would take its group. In a matrix of zeros and ones
    /// nearly every sum is asked about, so the loop over the data has no branch, and vectorises.
    fn is_wanted(&self, sum: &[u8], size: u8) -> bool {
        let data = sum.iter().zip(&self.limits);
        let takers = data.map(|(&weight, &limit)| u8::from((weight != 0) & (size <= limit)));
        takers.sum::<u8>() > 0 || self.terms.iter().any(|&at| size <= self.limits[at])
    }

    /// Gives the current sum's group to those of its shards that would take it.
    fn keep(&mut self, sum: &[u8], size: u8) {
        let data = (0..sum.len()).filter(|&index| sum[index] != 0);
        let members = data.chain(self.terms.iter().copied());
        for member in members.clone() {
            let (groups, limit) = (&mut self.groups[member], &mut self.limits[member]);
            if size > *limit {
                continue;
            }
            let place = groups.partition_point(|group| group.len() <= size.into());
            groups.insert(place, members.clone().map(|index| index as u8).collect());
            groups.truncate(GROUPS_PER_SHARD);
            if let Some(last) = groups.get(GROUPS_PER_SHARD - 1) {
                *limit = last.len() as u8 - 1;
            }
        }
    }
}

/// The weights that are not zero. A row has at most 255, and counting in bytes vectorises.
fn count(weights: &[u8]) -> usize {
    let ones = weights.iter().map(|&weight| u8::from(weight != 0));
    ones.sum::<u8>().into()
}

/// The most rows to put in one sum, when there are this many.
fn most_terms(rows: usize) -> usize {
    let (mut of_length, mut in_all) = (1, 0);
    let affordable = (0..rows).take_while(|terms| {
        of_length = of_length * (rows - terms) / (terms + 1);
        in_all += of_length;
        in_all <= MAX_SUMS
    });
    affordable.count().max(LEAST_TERMS)
}
