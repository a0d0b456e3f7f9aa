//! `lch encode`.

use std::sync::Arc;

use reed_solomon_lch::Code;
use reed_solomon_lch::stream::{self, Format};

use crate::args::Encode;
use crate::cleanup;
use crate::console::{Console, complain};
use crate::failure::{Failure, Status};
use crate::find::Spread;
use crate::find::names::shard_name;
use crate::replace::Succession;
use crate::report::lines;
use crate::store::{Batch, Entry, Grant, Input, Location, Staged, Store, Target};
use crate::text::{count, shown};

pub fn encode(args: &Encode, console: &Console) -> Result<Status, Failure> {
    let code = Code::new(args.data_shards, args.parity_shards).map_err(Failure::usage)?;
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
    let stores: Vec<_> = args.output.iter().map(Location::as_store).collect();
    let shard_len = input.expected_len().map(|len| format.shard_len(len));
    let mut batch = Batch::new(code.total_shards(), shard_len);
    let name = args.name.clone().unwrap_or_else(|| input.name().into());
    let succession = Succession::begin(&stores, &name, args.force, batch)?;
    let id = succession.stamp.to_id();
    batch.set = Some(id);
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
    let files = targets.into_iter().map(|it| it.stage(&grant, batch));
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
    // Ctrl-C reaches the writer of a pipe too, so what ended may be only a part.
    cleanup::yield_to_interrupt();
    input.confirm(encoded.content).map_err(cannot_read)?;
    if encoded.content.len == 0
        && let Some(cause) = input.distrust_of_nothing()
    {
        if would_lose_content(format, &succession, &files)? {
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

    let (k, m) = (code.data_shards(), code.parity_shards());
    let (bytes, set) = (count(encoded.content.len, "byte"), encoded.set);
    let mut remarks = vec![format!("wrote {k}+{m} shards of {bytes}, set {set}")];
    remarks.extend(lines::crowding(code, &spread).filter(|_| args.output.len() > 1));
    console.remark(&remarks);
    Ok(Status::Success)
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

/// The shards are no more readable than the input, and stay its owner's if the old ones were.
fn grant(input: &Input<'_>, succession: &Succession) -> Grant {
    let grant = Grant::at_most(input.access());
    let mut old = succession.first_found().filter(|file| !file.is_remote());
    match old.find_map(|file| file.stat().ok()) {
        Some(old) => grant.in_place_of(&old.access),
        None => grant,
    }
}

/// Whether any file that is to be replaced holds more than a shard of empty content does.
fn would_lose_content(
    format: Format,
    succession: &Succession,
    files: &[Staged],
) -> Result<bool, Failure> {
    let at_stake = succession.at_stake()?;
    let in_place = files.iter().map(|file| &file.target.entry);
    let mut old = at_stake.iter().chain(in_place.filter(|it| !it.is_remote()));
    Ok(old.any(|file| file.stat().is_ok_and(|it| it.len > format.shard_len(0))))
}
