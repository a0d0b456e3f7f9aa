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
        restore(&mut find_set()?, io::stdout(), path, console)?;
    } else if is_written_in_place(path, args.force) {
        let mut set = find_set()?;
        let output = File::options().write(true).open(path);
        let output = output.map_err(|error| Failure::cannot("write", path, error))?;
        restore(&mut set, output, path, console)?;
    } else {
        let target = Target::checked(path.clone(), args.force)?.through_links();
        let mut set = find_set()?;
        check_replaceable(&target, &set)?;
        let staging = Staging::new(vec![target], set.metadata().as_ref())?;
        let mut writers = staging.writers();
        restore(&mut set, &mut writers[0], path, console)?;
        staging.commit_each(writers, args.durability)?;
    }
    Ok(Status::Success)
}

fn restore(
    set: &mut ShardSet,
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

/// Whether it is a pipe or a character device. Any device but `/dev/null` takes `force`, because it
/// may be a tape or a raw disk.
#[cfg(unix)]
fn is_written_in_place(path: &Path, force: bool) -> bool {
    use std::os::unix::fs::FileTypeExt;
    let kind = fs::metadata(path).map(|metadata| metadata.file_type());
    let may_overwrite = force || real_path(path) == Path::new("/dev/null");
    kind.is_ok_and(|kind| kind.is_fifo() || kind.is_char_device() && may_overwrite)
}

#[cfg(not(unix))]
fn is_written_in_place(_: &Path, _: bool) -> bool {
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
