//! `lch encode`.

use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::path::Path;

use reed_solomon_lch::Code;
use reed_solomon_lch::stream::{self, Format};

use crate::args::{Encode, is_dash};
use crate::console::Console;
use crate::failure::{Failure, Status};
use crate::names::{shard_name, shortened};
use crate::placement::crowding;
use crate::staging::{Staging, Target, create_folder};
use crate::text::count;

pub fn encode(args: &Encode, console: &Console) -> Result<Status, Failure> {
    let code = Code::new(args.data_shards, args.parity_shards).map_err(Failure::usage)?;
    let format = match args.block_size {
        Some(block_len) => Format::with_block_len(code, block_len).map_err(Failure::usage)?,
        None => Format::new(code),
    };
    let cannot_read = |error| Failure::cannot("read", &args.file, error);
    let (input, metadata) = open_input(&args.file).map_err(cannot_read)?;

    let targets = targets(args, code)?;
    for folder in &args.output {
        create_folder(folder, args.durability)?;
    }
    let paths = targets.iter().map(|target| target.path.as_path());
    let is_spread = args.output.len() > 1;
    let warning = is_spread
        .then(|| crowding(code, paths.enumerate()))
        .flatten();
    let staging = Staging::new(targets, metadata.as_ref())?;
    let mut writers = staging.writers();
    let progress = console.progress("encoding", metadata.as_ref().map(Metadata::len));
    let encoded = stream::encode(format, progress.wrap_read(input), &mut writers);
    let encoded = encoded.map_err(|error| match error {
        stream::Error::Read(error) => cannot_read(error),
        stream::Error::WriteShard { index, source } => staging.write_failure(index, source),
        error => error.into(),
    })?;
    progress.set_message("syncing");
    staging.commit_together(writers, args.durability)?;
    progress.finish_and_clear();

    let (k, m) = (code.data_shards(), code.parity_shards());
    let bytes = count(encoded.content.len, "byte");
    let mut lines = vec![format!(
        "wrote {k}+{m} shards of {bytes}, set {}",
        encoded.set
    )];
    lines.extend(warning);
    console.remark(&lines);
    Ok(Status::Success)
}

/// The input and, if it is a regular file, its metadata.
fn open_input(path: &Path) -> io::Result<(Box<dyn Read>, Option<Metadata>)> {
    if is_dash(path) {
        return Ok((Box::new(io::stdin()), None));
    }
    let file = File::open(path)?;
    let metadata = file.metadata()?;
    if metadata.is_dir() {
        return Err(io::Error::other("it is a folder; pipe it through tar"));
    }
    Ok((Box::new(file), Some(metadata).filter(Metadata::is_file)))
}

/// The shards are dealt out to the folders in turn.
fn targets(args: &Encode, code: Code) -> Result<Vec<Target>, Failure> {
    let name = args.file.file_name().filter(|_| !is_dash(&args.file));
    let stem = name.map_or_else(|| "stdin".into(), shortened);
    let folders = (0..code.total_shards()).zip(args.output.iter().cycle());
    let paths = folders.map(|(index, folder)| folder.join(shard_name(&stem, index, code)));
    paths
        .map(|path| Target::checked(path, args.force))
        .collect()
}
