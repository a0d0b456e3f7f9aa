//! `lch info`.

use crate::args::Info;
use crate::console::Console;
use crate::failure::{Failure, Status};
use crate::find::{Reason, Stamp, identify};
use crate::report::{json, lines};
use crate::text::shown;

pub fn info(args: &Info, console: &Console) -> Result<Status, Failure> {
    let entry = args.shard.as_entry();
    let refuse = |reason: Reason| Failure::other(format!("{}: {reason}", shown(&entry)));
    let stat = entry.stat().map_err(|error| refuse(error.into()))?;
    let shard = identify(&entry, stat).map_err(refuse)?;
    if let Some(stamp) = Stamp::of(shard.set) {
        stamp.warn_if_ahead(&entry);
    }
    entry.store.drop_cache(&entry.name);
    let state = shard.open_alone(console).map_err(refuse)?.inspect();
    if args.json {
        console.answer_json(&json::info(&shard, &state))?;
    } else {
        console.answer(lines::info(&shard, &state).join("\n"))?;
    }
    Ok(Status::Success)
}
