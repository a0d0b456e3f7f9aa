//! Checks another system's shard files, and mends those that are corrupt or missing.
//!
//! ```sh
//! cargo run --release --example scrub -- backblaze 3 2 part.1 part.2 part.3 part.4 part.5
//! ```
//!
//! Name all K + M files in order, missing ones too. They must be bare shards, without the system's
//! own headers. A mended copy is written as `FILE.mended`, for you alone to read, and no file is
//! ever overwritten. A run that is killed leaves files named `*.partial`.

use std::collections::BTreeSet;
use std::env;
use std::error::Error;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use reed_solomon_lch::{Code, Decoder, Layout, Packing};
use tempfile::{Builder, TempPath};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const USAGE: &str = "expected LAYOUT K M FILE..., with K + M files and a LAYOUT of backblaze, \
                     cauchy, leopard8, highrate, lowrate, sequential or novelpoly";

/// The bytes in memory at a time, of all shards together.
const WINDOW: usize = 8 << 20;

fn main() -> ExitCode {
    let args: Vec<OsString> = env::args_os().skip(1).collect();
    if let Err(error) = scrub(&args, &mut io::stdout()) {
        eprintln!("scrub: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

/// Runs the command on these arguments, and reports to `out`.
pub fn scrub(args: &[OsString], out: &mut impl Write) -> Result<()> {
    let code = parse_code(args).ok_or(USAGE)??;
    let paths: Vec<&Path> = args[3..].iter().map(Path::new).collect();
    let shards = Shards::find(code, &paths)?;
    let decoder = Decoder::new(code);

    let mut corrupt = BTreeSet::new();
    if shards.has_spares() {
        shards.for_each_window(|present| {
            corrupt.extend(decoder.locate_errors(present)?);
            Ok(())
        })?;
    }

    let mut copies = Vec::new();
    for (index, path) in paths.iter().enumerate() {
        let fault = match shards.lens[index] {
            None => "is missing",
            Some(len) if len != shards.len => "has the wrong length",
            Some(_) if corrupt.contains(&index) => "is corrupt",
            Some(_) => continue,
        };
        writeln!(out, "shard {index}, {path:?}, {fault}")?;
        let mut copy = args[3 + index].clone();
        copy.push(".mended");
        copies.push((index, PathBuf::from(copy)));
    }

    if !copies.is_empty() {
        mend(&decoder, &shards, &copies)?;
    }
    writeln!(out, "mended {} of {} shards", copies.len(), paths.len())?;
    if !shards.has_spares() {
        writeln!(out, "no shard is spare, so none can be checked")?;
    }
    Ok(())
}

fn parse_code(args: &[OsString]) -> Option<Result<Code>> {
    let (layout, packing) = match args.first()?.to_str()?.to_lowercase().as_str() {
        "backblaze" => (Layout::Backblaze, Packing::Split),
        "cauchy" => (Layout::Cauchy, Packing::Split),
        "leopard8" => (Layout::Leopard8, Packing::Split),
        "highrate" => (Layout::HighRate, Packing::Split),
        "lowrate" => (Layout::LowRate, Packing::Split),
        "sequential" => (Layout::Sequential, Packing::Split),
        "novelpoly" => (Layout::LowRate, Packing::BigEndian),
        _ => return None,
    };
    let count = |place: usize| args.get(place)?.to_str()?.parse().ok();
    match Code::with_layout(count(1)?, count(2)?, layout) {
        Ok(code) if args.len() != 3 + code.total_shards() => None,
        Ok(code) => Some(Ok(code.with_packing(packing))),
        Err(error) => Some(Err(error.into())),
    }
}

/// Writes each copy, and gives it its name only when it is whole.
fn mend(decoder: &Decoder, shards: &Shards, copies: &[(usize, PathBuf)]) -> Result<()> {
    let drafts = copies.iter().map(|(_, path)| draft(path).map_err(at(path)));
    let drafts = drafts.collect::<Result<Vec<_>>>()?;
    let open = |draft: &Path| File::options().append(true).open(draft);
    shards.for_each_window(|present| {
        let buffer = |&(index, _): &(usize, _)| (index, vec![0; present[0].1.len()]);
        let mut wanted: Vec<_> = copies.iter().map(buffer).collect();
        if shards.has_spares() {
            decoder.decode_correcting(present, &mut wanted)?;
        } else {
            decoder.decode(present, &mut wanted)?;
        }
        for (draft, (_, bytes)) in drafts.iter().zip(wanted) {
            open(draft)?.write_all(&bytes).map_err(at(draft))?;
        }
        Ok(())
    })?;
    for (draft, (_, path)) in drafts.into_iter().zip(copies) {
        open(&draft)?.sync_all().map_err(at(path))?;
        let named = draft.persist_noclobber(path);
        named.map_err(|failure| at(path)(failure.error))?;
    }
    Ok(())
}

/// An empty file beside `path`, which is deleted unless it gets a name.
fn draft(path: &Path) -> io::Result<TempPath> {
    if path.symlink_metadata().is_ok() {
        return Err(io::ErrorKind::AlreadyExists.into());
    }
    let folder = path.parent().unwrap_or(path);
    let file = Builder::new().suffix(".partial").tempfile_in(folder)?;
    Ok(file.into_temp_path())
}

struct Shards<'a> {
    code: Code,
    paths: &'a [&'a Path],
    /// The length of each file that exists.
    lens: Vec<Option<u64>>,
    /// The length of a whole shard: the commonest.
    len: u64,
}

impl<'a> Shards<'a> {
    fn find(code: Code, paths: &'a [&'a Path]) -> Result<Self> {
        let mut seen = BTreeSet::new();
        let len_of = |&path: &&Path| match fs::metadata(path) {
            _ if !seen.insert(fs::canonicalize(path).unwrap_or(path.into())) => {
                Err(format!("{path:?} is named twice").into())
            }
            Ok(found) if found.is_file() => Ok(Some(found.len())),
            Ok(_) => Err(format!("{path:?} is not a regular file").into()),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(at(path)(error)),
        };
        let lens = paths.iter().map(len_of).collect::<Result<Vec<_>>>()?;
        let mut sorted: Vec<u64> = lens.iter().flatten().copied().collect();
        sorted.sort_unstable();
        let k = code.data_shards();
        let most = sorted.chunk_by(u64::eq).max_by_key(|equal| equal.len());
        let enough = most.filter(|equal| equal.len() >= k);
        let len = enough.ok_or(format!("need {k} files of one length"))?[0];
        // It may be the last whole shard, among others that were all cut short.
        if let Some(longer) = lens.iter().position(|&other| other > Some(len)) {
            let advice = "move it away if it is the damaged one";
            return Err(format!("{:?} is longer than most; {advice}", paths[longer]).into());
        }
        Ok(Self {
            code,
            paths,
            lens,
            len,
        })
    }

    fn whole(&self) -> impl Iterator<Item = usize> {
        (0..self.lens.len()).filter(|&index| self.lens[index] == Some(self.len))
    }

    fn has_spares(&self) -> bool {
        self.whole().count() > self.code.data_shards()
    }

    /// Visits the same part of every whole shard, from first to last. Any layout can be cut at
    /// multiples of 64. Files are opened each time, since a process may have fewer than a code.
    fn for_each_window(
        &self,
        mut visit: impl FnMut(&[(usize, Vec<u8>)]) -> Result<()>,
    ) -> Result<()> {
        let step = (WINDOW / self.paths.len()).next_multiple_of(64);
        let mut present: Vec<_> = self.whole().map(|index| (index, Vec::new())).collect();
        for start in (0..self.len).step_by(step) {
            for (index, bytes) in &mut present {
                bytes.resize((self.len - start).min(step as u64) as usize, 0);
                let path = self.paths[*index];
                let mut file = File::open(path).map_err(at(path))?;
                file.seek(SeekFrom::Start(start)).map_err(at(path))?;
                file.read_exact(bytes).map_err(at(path))?;
            }
            visit(&present).map_err(|error| format!("from byte {start}: {error}"))?;
        }
        Ok(())
    }
}

fn at(path: &Path) -> impl FnOnce(io::Error) -> Box<dyn Error> {
    move |error| format!("{path:?}: {error}").into()
}
