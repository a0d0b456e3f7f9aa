//! `lch encode`.

use reed_solomon_lch::Code;
use reed_solomon_lch::stream::{self, Format};

use crate::args::Encode;
use crate::console::Console;
use crate::failure::{Failure, Status};
use crate::find::names::{shard_name, shortened};
use crate::find::placement::crowding;
use crate::store::{Entry, Grant, Input, Location, Lock, Staged, Target, commit_together};
use crate::text::count;

pub fn encode(args: &Encode, console: &Console) -> Result<Status, Failure> {
    let code = Code::new(args.data_shards, args.parity_shards).map_err(Failure::usage)?;
    let format = match args.block_size {
        Some(block_len) => Format::with_block_len(code, block_len).map_err(Failure::usage)?,
        None => Format::new(code),
    };
    let cannot_read = |error| Failure::cannot("read", &args.file, error);
    let input = Input::open(&args.file).map_err(cannot_read)?;
    let mut files = stage(args, &input, code)?;
    let entries = files.iter().map(|file| &file.target.entry);
    let is_spread = args.output.len() > 1;
    let warning = is_spread.then(|| crowding(code, entries.enumerate()));

    let progress = console.progress("encoding", input.expected_len());
    let encoded = stream::encode(format, progress.wrap_read(input.reader()), &mut files);
    let encoded = encoded.map_err(|error| match error {
        stream::Error::Read(error) => cannot_read(error),
        stream::Error::WriteShard { index, source } => files[index].target.failure(source),
        error => error.into(),
    })?;
    input.confirm(encoded.content).map_err(cannot_read)?;
    progress.set_message("syncing");
    let finished = Staged::finish_all(&mut files, args.flush.durability());
    finished.into_iter().collect::<Result<(), _>>()?;
    progress.finish_and_clear();
    commit(args, files, console)?;

    let (k, m) = (code.data_shards(), code.parity_shards());
    let bytes = count(encoded.content.len, "byte");
    let mut lines = vec![format!(
        "wrote {k}+{m} shards of {bytes}, set {}",
        encoded.set
    )];
    lines.extend(warning.flatten());
    console.remark(&lines);
    Ok(Status::Success)
}

/// Starts the shards' files, dealt out to the stores in turn.
fn stage(args: &Encode, input: &Input<'_>, code: Code) -> Result<Vec<Staged>, Failure> {
    let (stem, total) = (shortened(input.name()), code.total_shards());
    let stores: Vec<_> = args.output.iter().map(Location::as_store).collect();
    let targets = (0..total).zip(stores.iter().cycle()).map(|(index, store)| {
        Target::checked(
            Entry::new(store, shard_name(&stem, index, code)),
            args.force,
        )
    });
    let targets: Vec<Target> = targets.collect::<Result<_, _>>()?;
    for (store, location) in stores.iter().zip(&args.output) {
        let created = store.create(args.flush.durability());
        created.map_err(|error| Failure::cannot("create folder", location, error))?;
    }

    let mut grant = Grant::at_most(input.access());
    if let Some(old) = targets.iter().find_map(|target| target.entry.stat().ok()) {
        grant = grant.in_place_of(&old.access);
    }
    let stage = |target: Target| target.stage(&grant, total);
    targets.into_iter().map(stage).collect()
}

/// The lock is taken only now, so that a slow input holds nobody up. Under it, `--force` replaces
/// whatever another writer has left meanwhile; without it, only the files seen at the start.
fn commit(args: &Encode, mut files: Vec<Staged>, console: &Console) -> Result<(), Failure> {
    let lock = Lock::acquire(args.output.iter().map(Location::as_store), console);
    if lock.is_complete() {
        for file in &mut files {
            file.target = Target::checked(file.target.entry.clone(), args.force)?;
        }
    }
    commit_together(files, args.flush.durability())
}
