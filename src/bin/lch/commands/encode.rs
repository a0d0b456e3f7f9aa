//! `lch encode`.

use std::ffi::OsStr;
use std::sync::Arc;

use reed_solomon_lch::Code;
use reed_solomon_lch::stream::{self, Format};

use crate::args::Encode;
use crate::console::Console;
use crate::failure::{Failure, Status};
use crate::find::names::{first_stem, shard_name};
use crate::find::{Spread, Succession, remove_all, variants_of};
use crate::report::lines;
use crate::store::{
    Batch, Entry, Grant, Input, Location, Lock, Staged, Store, Target, commit_together,
};
use crate::text::count;

pub fn encode(args: &Encode, console: &Console) -> Result<Status, Failure> {
    let code = Code::new(args.data_shards, args.parity_shards).map_err(Failure::usage)?;
    let format = match args.block_size {
        Some(block_len) => Format::with_block_len(code, block_len).map_err(Failure::usage)?,
        None => Format::new(code),
    };
    let cannot_read = |error| Failure::cannot("read", &args.file, error);
    let input = Input::open(&args.file).map_err(cannot_read)?;
    let stores: Vec<_> = args.output.iter().map(Location::as_store).collect();
    let batch = Batch {
        files: code.total_shards(),
        len: input.expected_len().map(|len| format.shard_len(len)),
    };
    let succession = Succession::begin(&stores, input.name(), args.force, batch)?;
    let stem = match &succession {
        Some(succession) => succession.stem.clone(),
        None => first_stem(input.name(), false),
    };
    let mut files = stage(
        args,
        &stores,
        &stem,
        succession.as_ref(),
        &input,
        code,
        batch,
    )?;
    let mut spread = Spread::default();
    for (index, file) in files.iter().enumerate() {
        spread.add(index, &file.target.entry, true);
    }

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
    commit(args, &stores, &stem, succession, files, console)?;

    let (k, m) = (code.data_shards(), code.parity_shards());
    let bytes = count(encoded.content.len, "byte");
    let mut remarks = vec![format!(
        "wrote {k}+{m} shards of {bytes}, set {}",
        encoded.set
    )];
    remarks.extend(lines::crowding(code, &spread).filter(|_| args.output.len() > 1));
    console.remark(&remarks);
    Ok(Status::Success)
}

/// Starts the shards' files, dealt out to the stores in turn.
fn stage(
    args: &Encode,
    stores: &[Arc<dyn Store>],
    stem: &OsStr,
    succession: Option<&Succession>,
    input: &Input<'_>,
    code: Code,
    batch: Batch,
) -> Result<Vec<Staged>, Failure> {
    let target = |(index, store)| {
        let entry = Entry::new(store, shard_name(stem, index, code));
        match succession {
            Some(_) => Ok(Target::replacing(entry, None)),
            None => Target::checked(entry, args.force),
        }
    };
    let targets = (0..batch.files).zip(stores.iter().cycle()).map(target);
    let targets: Vec<Target> = targets.collect::<Result<_, _>>()?;
    for store in stores {
        let created = store.create(args.flush.durability());
        created.map_err(|error| Failure::cannot("create folder", store.name(), error))?;
    }

    let old = succession.into_iter().flat_map(|it| &it.old);
    let old = old.chain(targets.iter().map(|target| &target.entry));
    let mut old = old.filter_map(|file| Some((file, file.stat().ok()?)));
    if input.seems_closed() && old.clone().next().is_some() {
        let cause = "standard input seems to be closed, so the old set is kept";
        return Err(Failure::cannot("read", &args.file, cause));
    }
    let mut grant = Grant::at_most(input.access());
    if let Some((_, old)) = old.find(|(file, _)| !file.is_remote()) {
        grant = grant.in_place_of(&old.access);
    }
    let stage = |target: Target| target.stage(&grant, batch);
    targets.into_iter().map(stage).collect()
}

/// The lock is taken only now, so that a slow input holds nobody up. Under it, `--force` replaces
/// whatever another writer has left meanwhile; without it, only the files seen at the start.
fn commit(
    args: &Encode,
    stores: &[Arc<dyn Store>],
    stem: &OsStr,
    succession: Option<Succession>,
    mut files: Vec<Staged>,
    console: &Console,
) -> Result<(), Failure> {
    let lock = Lock::acquire(stores.iter().cloned(), console);
    if let Some(succession) = succession {
        return succession.commit(files, args.flush.durability());
    }
    if lock.is_complete() {
        for file in &mut files {
            file.target = Target::checked(file.target.entry.clone(), args.force)?;
        }
    }
    let variants = variants_of(stem, stores, files.iter().map(|file| &file.target.entry));
    commit_together(files, args.flush.durability())?;
    remove_all(&variants)
}
