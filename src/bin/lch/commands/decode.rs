//! `lch decode`.

use std::io::{BufWriter, Write};

use reed_solomon_lch::stream::{self, Supply};

use crate::args::Decode;
use crate::console::{Console, complain};
use crate::failure::{Failure, Status};
use crate::find::{Health, ShardSet};
use crate::report::{doubts, lines};
use crate::store::{Entry, Output};

/// Gathers small blocks, and lets those of the usual size through without a copy.
const BUFFER_LEN: usize = 32 << 10;

pub fn decode(args: &Decode, console: &Console) -> Result<Status, Failure> {
    let output = Output::checked(&args.output, args.force)?;
    let mut set = ShardSet::find(&args.shards, args.range().is_some(), console)?;
    doubts::check_other_sets(&set)?;
    let has_warned = doubts::warn_of_absences(&set);
    let shards = set.shards.iter().map(|shard| &shard.stat.id);
    let mut sink = output.open(shards, set.access())?;
    let writer = BufWriter::with_capacity(BUFFER_LEN, sink.writer());
    let Restored { gaps, dropouts } = match restore(&mut set, writer, args, console)? {
        Ok(restored) => restored,
        Err(stream::Error::Write(error)) => return Err(sink.failure(error)),
        Err(error) => {
            console.remark(&lines::findings(&Health::new(&set, None)));
            return Err(set.failure(error));
        }
    };
    if !has_warned {
        doubts::warn_of_outage(&set, set.out_of_reach().chain(&dropouts));
    }
    sink.commit(args.flush.durability())?;
    let Some(gaps) = gaps else {
        return Ok(Status::Success);
    };
    complain(gaps);
    set.confirm(Status::Unrecoverable)?;
    Ok(Status::Unrecoverable)
}

struct Restored {
    /// The list of gaps, if there are any.
    gaps: Option<String>,
    /// The files that went out of reach on the way.
    dropouts: Vec<Entry>,
}

/// Writes the content, and remarks on the shards.
fn restore(
    set: &mut ShardSet,
    writer: impl Write,
    args: &Decode,
    console: &Console,
) -> Result<Result<Restored, stream::Error>, Failure> {
    if args.range().is_some() || set.patience().is_some() && !args.salvage {
        let range = args.range().unwrap_or(0..u64::MAX);
        return Ok(set.fetch(range, writer, console)?.map(|fetched| {
            console.remark(&lines::findings(&Health::new(set, None)));
            console.remark(&lines::setbacks(set, &fetched));
            let has_dropped_out = |it: &Supply| matches!(it, Supply::Failed(_) | Supply::Stalled);
            Restored {
                gaps: None,
                dropouts: entries_where(set, fetched.shards.iter().map(has_dropped_out)),
            }
        }));
    }
    let readers = set.open("decoding", console)?;
    let decoded = if args.salvage {
        let salvaged = stream::salvage(readers, writer);
        salvaged.map(|salvaged| (lines::gaps(&salvaged), salvaged.report))
    } else {
        stream::decode(readers, writer).map(|report| (None, report))
    };
    Ok(decoded.map(|(gaps, report)| {
        let health = Health::new(set, Some(&report));
        console.remark(&lines::findings(&health));
        if health.status() != Status::Success {
            console.remark(&[lines::verdict(&health, &report)]);
        }
        let dropouts = entries_where(set, report.shards.iter().map(|it| it.out_of_reach));
        Restored { gaps, dropouts }
    }))
}

fn entries_where(set: &ShardSet, flags: impl Iterator<Item = bool>) -> Vec<Entry> {
    let flagged = set.shards.iter().zip(flags).filter(|(_, flag)| *flag);
    flagged.map(|(shard, _)| shard.entry.clone()).collect()
}
