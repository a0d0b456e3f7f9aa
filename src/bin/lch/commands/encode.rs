//! `lch encode`.

use std::collections::HashMap;
use std::sync::Arc;

use reed_solomon_lch::Code;
use reed_solomon_lch::stream::{self, Format};

use crate::args::Encode;
use crate::console::{Console, complain};
use crate::failure::{Failure, Status};
use crate::find::Spread;
use crate::find::names::{self, shard_name};
use crate::replace::Succession;
use crate::report::doubts;
use crate::store::{Entry, FileGroup, Grant, Input, Location, Staged, Stat, Store, Target};
use crate::text::{count, shown};

/// The fewest parity shards that a set gets unasked.
const USUAL_PARITY_SHARDS: usize = 4;

/// Reads the input and writes the shards. Calling the result publishes them.
pub fn encode(
    args: &Encode,
    console: &Console,
) -> Result<impl FnOnce() -> Result<Status, Failure> + Send, Failure> {
    let stores: Vec<_> = args.output.iter().map(Location::as_store).collect();
    let k = args.data_shards;
    let m = (args.parity_shards).unwrap_or_else(|| default_parity_shards(k, &stores));
    let code = Code::new(k, m).map_err(Failure::usage)?;
    let format = match args.block_size {
        Some(block_len) => Format::with_block_len(code, block_len).map_err(Failure::usage)?,
        None => Format::new(code),
    };
    let cannot_read = |error| Failure::cannot("read", &args.file, error);
    let mut input = match args.producer_arguments()? {
        Some(arguments) => Input::from_command(&args.file, arguments),
        None => Input::open(&args.file),
    }
    .map_err(cannot_read)?;
    let shard_len = input.expected_len().map(|len| format.shard_len(len));
    let mut group = FileGroup::new(code.total_shards(), shard_len);
    let name = args.name.clone().unwrap_or_else(|| input.name().into());
    let succession = Succession::begin(&stores, &name, args.force, group)?;
    let id = succession.stamp.to_id();
    (group.tag, group.set) = (Some(names::tag(&succession.stem)), Some(id));
    let targets = deal(&stores, code, &succession)?;
    input
        .start()
        .map_err(|error| Failure::cannot("run", &args.file, error))?;

    let how = args.flush.durability();
    for store in &stores {
        let created = store.create(how);
        created.map_err(|error| Failure::cannot("create folder", store.name(), error))?;
    }
    let grant = grant(&input, &succession);
    let files = targets.into_iter().map(|it| it.stage(&grant, group));
    let mut files: Vec<Staged> = files.collect::<Result<_, _>>()?;
    let mut spread = Spread::default();
    for (index, file) in files.iter().enumerate() {
        spread.add(index, &file.target.entry, true);
    }

    let progress = console.progress("encoding", input.expected_len());
    let encoded = stream::encode_with_id(id, format, progress.wrap_read(&input), &mut files);
    let encoded = encoded.map_err(|error| match error {
        stream::Error::Read(error) => input.failure(error),
        stream::Error::WriteShard { index, source } => files[index].target.failure(source),
        error => error.into(),
    })?;
    Ok(move || {
        input.confirm(encoded.content).map_err(cannot_read)?;
        if encoded.content.len == 0
            && let Some(cause) = input.empty_input_warning()
        {
            if succession.would_replace_more_than(format.shard_len(0), &files)? {
                return Err(Failure::other(format!(
                    "{cause}, so the old set is kept; to store empty content on purpose, encode an \
                     empty file with --force --name {}",
                    shown(&name)
                )));
            }
            progress.finish_and_clear();
            complain(format!("lch: warning: {cause}, so the new set is empty"));
        }
        progress.set_message("syncing");
        let finished = Staged::finish_all(&mut files, how);
        finished.into_iter().collect::<Result<(), _>>()?;
        progress.finish_and_clear();
        succession.commit(files, format.shard_len(encoded.content.len), how, console)?;

        let (bytes, set) = (count(encoded.content.len, "byte"), encoded.set);
        console.remark(&[format!("wrote {k}+{m} shards of {bytes}, set {set}")]);
        if stores.len() > 1 {
            doubts::warn_of_crowding(&spread, m);
        }
        Ok(Status::Success)
    })
}

/// The fewest, from the usual number up, with which any one of several stores can be lost.
fn default_parity_shards(data_shards: usize, stores: &[Arc<dyn Store>]) -> usize {
    let ids: Vec<_> = stores.iter().map(|store| store.id()).collect();
    let (mut held, mut needed) = (HashMap::new(), USUAL_PARITY_SHARDS);
    let is_spread = ids.iter().any(|id| *id != ids[0]);
    let totals = (1..).take_while(|&total| is_spread && Code::new(total, 0).is_ok());
    for (total, id) in totals.zip(ids.iter().cycle()) {
        needed = needed.max(*held.entry(id).and_modify(|it| *it += 1).or_insert(1));
        if total.checked_sub(data_shards) == Some(needed) {
            return needed;
        }
    }
    USUAL_PARITY_SHARDS
}

/// Deals the shards out to the stores in turn.
fn deal(
    stores: &[Arc<dyn Store>],
    code: Code,
    succession: &Succession,
) -> Result<Vec<Target>, Failure> {
    let turns = (0..code.total_shards()).zip(stores.iter().cycle());
    let entry = |(index, store)| Entry::new(store, shard_name(&succession.stem, index, code));
    turns.map(entry).map(|it| succession.target(it)).collect()
}

/// The shards are no more readable than the input or the old ones, and stay the input's owner's if
/// the old ones were.
fn grant(input: &Input<'_>, succession: &Succession) -> Grant {
    let old = succession.first_found().filter_map(|file| file.stat().ok());
    let narrow = |grant: Grant, old: Stat| grant.in_place_of(&old.access);
    old.fold(Grant::at_most(input.access()), narrow)
}
