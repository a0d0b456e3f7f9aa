//! The one set that a command works on, chosen among all that the paths hold.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};
use std::fs::{self, Metadata};
use std::mem;
use std::path::PathBuf;

use reed_solomon_lch::Code;
use reed_solomon_lch::stream::{self, Report, SetId};

use crate::args::Shards;
use crate::console::Console;
use crate::failure::{Failure, Status};
use crate::names::{is_temporary, shard_name, stem_of_shard};
use crate::scan::{Reader, Reason, Scan, Shard};
use crate::text::{count, shown};

#[derive(Debug)]
pub struct ShardSet {
    pub id: SetId,
    pub code: Code,
    /// What most of the files' names start with.
    pub stem: OsString,
    /// By index; among copies, the one with the shard's proper name comes first.
    pub shards: Vec<Shard>,
    pub ignored: Vec<(PathBuf, Reason)>,
    pub folders: Vec<PathBuf>,
}

impl ShardSet {
    pub fn find(args: &Shards, console: &Console) -> Result<Self, Failure> {
        let mut scan = Scan::new(&args.paths);
        let id = match &args.set {
            _ if !scan.reached_any => return Err(no_shards(Status::Other, &scan.ignored)),
            _ if scan.sets.is_empty() => {
                return Err(no_shards(Status::Unrecoverable, &scan.ignored));
            }
            Some(prefix) => set_named(prefix, &scan)?,
            None => only_complete_set(&scan, console)?,
        };
        let shards = scan.sets.remove(&id).unwrap_or_default();
        for other in scan.sets.into_values().flatten() {
            let Shard { set, index, .. } = other;
            let reason = Reason::OtherSet { set, index };
            scan.ignored.push((other.path, reason));
        }

        let mut set = Self {
            id,
            code: shards[0].format.code(),
            stem: usual_stem(&shards).to_owned(),
            shards: Vec::new(),
            ignored: scan.ignored,
            folders: scan.folders,
        };
        let mut shards = shards;
        shards.sort_by_cached_key(|shard| {
            (
                shard.index,
                is_temporary(&shard.path),
                set.is_renamed(shard),
                shard.file_len,
            )
        });
        set.shards = shards;
        Ok(set)
    }

    pub fn is_renamed(&self, shard: &Shard) -> bool {
        shard.path.file_name() != Some(&shard_name(&self.stem, shard.index, self.code))
    }

    /// That of one of the files, to give new files the same privacy.
    pub fn metadata(&self) -> Option<Metadata> {
        fs::metadata(&self.shards[0].path).ok()
    }

    /// Opens every file, in the order of `shards`. One that no longer opens moves to `ignored`.
    pub fn open(
        &mut self,
        action: &'static str,
        console: &Console,
    ) -> Result<Vec<Reader>, Failure> {
        let opened = open_all(&self.shards, action, console);
        let mut readers = Vec::new();
        for (shard, reader) in mem::take(&mut self.shards).into_iter().zip(opened) {
            match reader {
                Ok(reader) => {
                    readers.push(reader);
                    self.shards.push(shard);
                }
                Err(reason) => self.ignored.push((shard.path, reason)),
            }
        }
        if readers.is_empty() {
            return Err(no_shards(Status::Unrecoverable, &self.ignored));
        }
        Ok(readers)
    }

    pub fn verify(&mut self, console: &Console) -> Result<Report, Failure> {
        Ok(stream::verify(self.open("verifying", console)?)?)
    }
}

/// Opens the files with one progress bar over them all.
fn open_all(
    shards: &[Shard],
    action: &'static str,
    console: &Console,
) -> Vec<Result<Reader, Reason>> {
    let total = shards.iter().map(|shard| shard.file_len).sum();
    let progress = console.progress(action, Some(total));
    let open = |shard: &Shard| shard.open(shards.len(), &progress);
    shards.iter().map(open).collect()
}

fn usual_stem(shards: &[Shard]) -> &OsStr {
    let mut votes = BTreeMap::<&OsStr, usize>::new();
    for shard in shards {
        if let Some(stem) = stem_of_shard(&shard.path, shard.index, shard.format.code()) {
            *votes.entry(stem).or_default() += 1;
        }
    }
    let winner = votes.into_iter().max_by_key(|&(_, votes)| votes);
    winner.map_or(OsStr::new("shard"), |(stem, _)| stem)
}

fn no_shards(status: Status, ignored: &[(PathBuf, Reason)]) -> Failure {
    let mut message = String::from("found no shards");
    for (path, reason) in ignored {
        message += &format!("\n  {}: {reason}", shown(path));
    }
    Failure::new(status, message)
}

fn set_named(prefix: &str, scan: &Scan) -> Result<SetId, Failure> {
    let lower = prefix.to_ascii_lowercase();
    let mut matches = scan
        .sets
        .keys()
        .filter(|id| id.to_string().starts_with(&lower));
    match (matches.next(), matches.next()) {
        (Some(&id), None) => Ok(id),
        _ => {
            let problem = format!("--set {} must match exactly one set", shown(prefix));
            Err(ask_which(&problem, scan))
        }
    }
}

/// How many more shards these files hold than the code needs.
fn spare_shards(shards: &[Shard], counts: impl Fn(&Shard) -> bool) -> isize {
    let counted = shards.iter().filter(|shard| counts(shard));
    let indices: BTreeSet<_> = counted.map(|shard| shard.index).collect();
    indices.len() as isize - shards[0].format.code().data_shards() as isize
}

/// The one complete set or, if there is none, the one that lacks the fewest shards.
fn only_complete_set(scan: &Scan, console: &Console) -> Result<SetId, Failure> {
    let spare = |shards: &[Shard]| spare_shards(shards, |_| true);
    let mut sets: Vec<&[Shard]> = scan.sets.values().map(Vec::as_slice).collect();
    sets.sort_by_cached_key(|shards| (-spare(shards), is_temporary(&shards[0].path)));
    let mut candidates = sets[..sets.partition_point(|shards| spare(shards) >= 0)].to_vec();
    if candidates.len() > 1 {
        candidates.retain(|shards| is_complete(shards, console));
    }
    if candidates.len() > 1 {
        let problem = "found more than one complete set; choose with --set ID";
        return Err(ask_which(problem, scan));
    }
    Ok(candidates.first().unwrap_or(&sets[0])[0].set)
}

/// Enough finished files make a set complete however damaged they are, since passing over it would
/// hand out another set's content in its place. Temporary ones must decode, as most are cut short.
fn is_complete(shards: &[Shard], console: &Console) -> bool {
    spare_shards(shards, |shard| !is_temporary(&shard.path)) >= 0 || {
        let readers = open_all(shards, "comparing sets", console);
        stream::verify(readers.into_iter().flatten()).is_ok_and(|report| report.margin().is_some())
    }
}

fn ask_which(problem: &str, scan: &Scan) -> Failure {
    let mut message = String::from(problem);
    for (id, shards) in &scan.sets {
        let code = shards[0].format.code();
        let named = shards.iter().find(|shard| !is_temporary(&shard.path));
        message += &format!(
            "\n  {id}  {}+{}, {}, such as {}",
            code.data_shards(),
            code.parity_shards(),
            count(shards.len() as u64, "file"),
            shown(&named.unwrap_or(&shards[0]).path),
        );
    }
    Failure::usage(message)
}
