//! The one set that a command works on, chosen among all that the paths hold.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};
use std::fs::{self, Metadata};
use std::path::PathBuf;

use reed_solomon_lch::Code;
use reed_solomon_lch::stream::{self, Report, SetId, ShardReader};

use crate::args::Shards;
use crate::console::Console;
use crate::failure::{Failure, Status};
use crate::names::{is_temporary, shard_name, stem_of_shard};
use crate::scan::{Reason, Scan, Shard};
use crate::shard_file::ShardFile;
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
            _ if scan.sets.is_empty() => return Err(no_shards(&scan)),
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
            )
        });
        set.shards = shards;
        Ok(set)
    }

    pub fn is_renamed(&self, shard: &Shard) -> bool {
        shard.path.file_name() != Some(&shard_name(&self.stem, shard.index, self.code))
    }

    /// The shards that have no file, or only a temporary one.
    pub fn missing(&self) -> Vec<usize> {
        let mut missing: BTreeSet<usize> = (0..self.code.total_shards()).collect();
        for shard in self
            .shards
            .iter()
            .filter(|shard| !is_temporary(&shard.path))
        {
            missing.remove(&shard.index);
        }
        missing.into_iter().collect()
    }

    /// That of one of the files, to give new files the same privacy.
    pub fn metadata(&self) -> Option<Metadata> {
        fs::metadata(&self.shards[0].path).ok()
    }

    /// Opens every file, in the order of `shards`, with one progress bar over them all.
    pub fn open(&self, action: &'static str, console: &Console) -> Result<Readers, Failure> {
        open(&self.shards, action, console)
    }

    pub fn verify(&self, console: &Console) -> Result<Report, Failure> {
        Ok(stream::verify(self.open("verifying", console)?)?)
    }
}

pub type Readers = Vec<ShardReader<ShardFile>>;

pub fn open(shards: &[Shard], action: &'static str, console: &Console) -> Result<Readers, Failure> {
    let total = shards.iter().map(|shard| shard.file_len).sum();
    let progress = console.progress(action, Some(total));
    let open = |shard: &Shard| {
        let file = ShardFile::reading(&shard.path, shards.len()).with_progress(&progress);
        let reader = ShardReader::seekable(file);
        // The few blocks that recognise the file are no progress.
        progress.set_position(0);
        reader.map_err(|error| Failure::cannot("reopen", &shard.path, Reason::from(error)))
    };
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

fn no_shards(scan: &Scan) -> Failure {
    let mut message = String::from("found no shards");
    for (path, reason) in &scan.ignored {
        message += &format!("\n  {}: {reason}", shown(path));
    }
    match scan.reached_any {
        true => Failure::new(Status::Unrecoverable, message),
        false => Failure::other(message),
    }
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

/// The one set that can be decoded or, if there is none, the one that lacks the fewest shards.
fn only_complete_set(scan: &Scan, console: &Console) -> Result<SetId, Failure> {
    let spare_shards = |shards: &[Shard]| {
        let indices: BTreeSet<_> = shards.iter().map(|shard| shard.index).collect();
        indices.len() as isize - shards[0].format.code().data_shards() as isize
    };
    let mut sets: Vec<&[Shard]> = scan.sets.values().map(Vec::as_slice).collect();
    sets.sort_by_cached_key(|shards| (-spare_shards(shards), is_temporary(&shards[0].path)));
    let candidates = sets.partition_point(|shards| spare_shards(shards) >= 0);

    let mut complete = None;
    if candidates > 1 {
        // Having enough files is not enough: an interrupted run leaves all of them, cut short.
        for shards in &sets[..candidates] {
            let report = stream::verify(open(shards, "comparing sets", console)?);
            if report.is_ok_and(|report| report.margin().is_some())
                && complete.replace(shards).is_some()
            {
                let problem = "found more than one complete set; choose with --set ID";
                return Err(ask_which(problem, scan));
            }
        }
    }
    Ok(complete.unwrap_or(&sets[0])[0].set)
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
