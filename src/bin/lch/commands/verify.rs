//! `lch verify`.

use crate::args::Verify;
use crate::console::Console;
use crate::failure::{Failure, Status};
use crate::findings;
use crate::shard_set::ShardSet;

pub fn verify(args: &Verify, console: &Console) -> Result<Status, Failure> {
    let mut set = ShardSet::find(&args.shards, console)?;
    let report = set.verify(console)?;
    if args.json {
        console.answer_json(&findings::to_json(&set, &report))?;
    } else {
        console.report(&findings::lines(&set, Some(&report)))?;
        console.report(&[findings::verdict(&set, &report)])?;
    }
    Ok(findings::status(&set, &report))
}
