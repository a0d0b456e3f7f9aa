//! `lch decode`.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use reed_solomon_lch::stream;

use crate::args::{Decode, is_dash};
use crate::console::Console;
use crate::failure::{Failure, Status};
use crate::findings;
use crate::scan::real_path;
use crate::shard_set::ShardSet;
use crate::staging::{Staging, Target};

/// Gathers small blocks, and lets those of the usual size through without a copy.
const BUFFER_LEN: usize = 32 << 10;

pub fn decode(args: &Decode, console: &Console) -> Result<Status, Failure> {
    let path = &args.output;
    let find_set = || ShardSet::find(&args.shards, console);
    if is_dash(path) {
        restore(&find_set()?, io::stdout(), path, console)?;
    } else if is_pipe_or_terminal(path) {
        let set = find_set()?;
        let output = File::options().write(true).open(path);
        let output = output.map_err(|error| Failure::cannot("write", path, error))?;
        restore(&set, output, path, console)?;
    } else {
        let target = Target::checked(path.clone(), args.force)?.through_links();
        let set = find_set()?;
        check_replaceable(&target, &set)?;
        let staging = Staging::new(vec![target], set.metadata().as_ref())?;
        let mut writers = staging.writers();
        restore(&set, &mut writers[0], path, console)?;
        staging.commit_each(writers, args.durability)?;
    }
    Ok(Status::Success)
}

fn restore(
    set: &ShardSet,
    output: impl Write,
    path: &Path,
    console: &Console,
) -> Result<(), Failure> {
    let output = BufWriter::with_capacity(BUFFER_LEN, output);
    match stream::decode(set.open("decoding", console)?, output) {
        Ok(report) => {
            let mut lines = findings::lines(set, Some(&report));
            if findings::status(set, &report) != Status::Success {
                lines.push(findings::verdict(set, &report));
            }
            console.remark(&lines);
            Ok(())
        }
        Err(stream::Error::Write(error)) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        Err(stream::Error::Write(error)) => Err(Failure::cannot("write", path, error)),
        Err(error) => {
            console.remark(&findings::lines(set, None));
            Err(error.into())
        }
    }
}

/// Whether it is something like `/dev/null`, which holds nothing to overwrite.
#[cfg(unix)]
fn is_pipe_or_terminal(path: &Path) -> bool {
    use std::os::unix::fs::FileTypeExt;
    let kind = fs::metadata(path).map(|metadata| metadata.file_type());
    kind.is_ok_and(|kind| kind.is_fifo() || kind.is_char_device())
}

#[cfg(not(unix))]
fn is_pipe_or_terminal(_: &Path) -> bool {
    false
}

/// Refuses what even `--force` does not replace.
fn check_replaceable(target: &Target, set: &ShardSet) -> Result<(), Failure> {
    let refuse = |cause| Err(Failure::cannot("replace", &target.path, cause));
    let Ok(metadata) = fs::metadata(&target.path) else {
        return Ok(());
    };
    let output = real_path(&target.path);
    if !metadata.is_file() {
        refuse("it is not a regular file; use -o - and redirect")
    } else if set
        .shards
        .iter()
        .any(|shard| real_path(&shard.path) == output)
    {
        refuse("it is one of the shards")
    } else {
        Ok(())
    }
}
