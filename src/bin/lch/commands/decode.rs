//! `lch decode`.

use std::io::BufWriter;

use reed_solomon_lch::stream;

use crate::args::Decode;
use crate::console::{Console, complain};
use crate::failure::{Failure, Status};
use crate::find::{Health, ShardSet};
use crate::report::lines;
use crate::store::Output;

/// Gathers small blocks, and lets those of the usual size through without a copy.
const BUFFER_LEN: usize = 32 << 10;

pub fn decode(args: &Decode, console: &Console) -> Result<Status, Failure> {
    let output = Output::checked(&args.output, args.force)?;
    let mut set = ShardSet::find(&args.shards, console)?;
    if let Some(lost) = lines::lost_sets(&set) {
        complain(format_args!("lch: warning: {lost}"));
    }
    let shards = set.shards.iter().map(|shard| &shard.stat.id);
    let mut sink = output.open(shards, set.access())?;
    let readers = set.open("decoding", console)?;
    let writer = BufWriter::with_capacity(BUFFER_LEN, sink.writer());
    let decoded = if args.salvage {
        let salvaged = stream::salvage(readers, writer);
        salvaged.map(|salvaged| (lines::gaps(&salvaged), salvaged.report))
    } else {
        stream::decode(readers, writer).map(|report| (None, report))
    };
    let (gaps, report) = match decoded {
        Ok(decoded) => decoded,
        Err(stream::Error::Write(error)) => return sink.abandon(error).map(|()| Status::Success),
        Err(error) => {
            console.remark(&lines::findings(&Health::new(&set, None)));
            return Err(set.failure(error));
        }
    };

    let health = Health::new(&set, Some(&report));
    console.remark(&lines::findings(&health));
    if health.status() != Status::Success {
        console.remark(&[lines::verdict(&health, &report)]);
    }
    sink.commit(args.flush.durability())?;
    let Some(gaps) = gaps else {
        return Ok(Status::Success);
    };
    complain(gaps);
    set.confirm(Status::Unrecoverable)?;
    Ok(Status::Unrecoverable)
}
