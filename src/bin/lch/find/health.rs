//! The part that each file plays in its set, and what the set lacks.

use std::collections::BTreeSet;

use reed_solomon_lch::stream::{Report, ShardReport};

use super::scan::Shard;
use super::{ShardSet, Spread};
use crate::failure::Status;

/// Only a `Member` is repaired or reported as damaged. The other roles just supply good blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It has a shard's name, or is intact.
    Member,
    /// A temporary file.
    Leftover,
    /// It has another name and is longer than a shard, as an archive of shards would be.
    Container,
    /// It has no shard's name, and is not just the whole shard.
    Fragment,
}

/// One file of the set.
#[derive(Debug)]
pub struct File<'a> {
    pub shard: &'a Shard,
    /// `None` if the file was not read to its end.
    pub state: Option<&'a ShardReport>,
    pub role: Role,
    pub duplicate: bool,
    pub renamed: bool,
}

impl File<'_> {
    pub fn needs_repair(&self) -> bool {
        self.role == Role::Member && self.state.is_some_and(|state| !state.intact)
    }

    /// Whether the network kept it from being read to its end, so that it may well be intact.
    pub fn is_unreachable(&self) -> bool {
        self.shard.entry.store.has_outages() && self.state.is_some_and(|state| state.out_of_reach)
    }
}

#[derive(Debug)]
pub struct Health<'a> {
    pub set: &'a ShardSet,
    /// `None` if the set was not read to its end.
    pub report: Option<&'a Report>,
    /// The length of an intact file, if the content's is known.
    pub shard_len: Option<u64>,
    pub files: Vec<File<'a>>,
}

impl<'a> Health<'a> {
    pub fn new(set: &'a ShardSet, report: Option<&'a Report>) -> Self {
        let shard_len =
            report.and_then(|report| Some(report.format.shard_len(report.content?.len)));
        let file = |(position, shard): (usize, &'a Shard)| {
            let state = report.map(|report| &report.shards[position]);
            let renamed = shard.stem() != Some(&set.stem);
            let role = if shard.entry.is_temporary() {
                Role::Leftover
            } else if renamed && shard_len.is_some_and(|len| shard.stat.len > len) {
                Role::Container
            } else if shard.stem().is_none() && state.is_some_and(|state| !state.intact) {
                Role::Fragment
            } else {
                Role::Member
            };
            File {
                shard,
                state,
                role,
                duplicate: position > 0 && set.shards[position - 1].index == shard.index,
                renamed: renamed && role != Role::Leftover,
            }
        };
        let files = set.shards.iter().enumerate().map(file).collect();
        Self {
            set,
            report,
            shard_len,
            files,
        }
    }

    pub fn members(&self) -> impl Iterator<Item = &'a Shard> {
        let members = self.files.iter().filter(|file| file.role == Role::Member);
        members.map(|file| file.shard)
    }

    pub fn spread(&self) -> Spread {
        let mut spread = Spread::default();
        for file in self.files.iter().filter(|file| file.role == Role::Member) {
            spread.add(file.shard.index, &file.shard.entry, !file.needs_repair());
        }
        spread
    }

    /// The shards that have no file of their own.
    pub fn missing(&self) -> Vec<usize> {
        let present: BTreeSet<usize> = self.members().map(|shard| shard.index).collect();
        let all = 0..self.set.code.total_shards();
        all.filter(|index| !present.contains(index)).collect()
    }

    /// The files that repair rewrites.
    pub fn damaged(&self) -> impl Iterator<Item = &'a Shard> {
        let damaged = self.files.iter().filter(|file| file.needs_repair());
        damaged.map(|file| file.shard)
    }

    /// The state of this set alone.
    pub fn status(&self) -> Status {
        if self.report.and_then(Report::margin).is_none() {
            Status::Unrecoverable
        } else if self.missing().is_empty() && self.damaged().next().is_none() {
            Status::Success
        } else {
            Status::Repairable
        }
    }
}
