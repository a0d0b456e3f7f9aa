//! What the paths on the command line hold.

use std::collections::{BTreeMap, HashSet};
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use indicatif::ProgressBar;
use reed_solomon_lch::stream::{self, Format, SetId, ShardReader};

use crate::names::{folder_of, is_named_as_shard};
use crate::shard_file::ShardFile;

/// A file that holds a shard, or a part of one.
#[derive(Debug)]
pub struct Shard {
    pub path: PathBuf,
    pub file_len: u64,
    pub set: SetId,
    pub format: Format,
    pub index: usize,
}

impl Shard {
    /// Opens the file again, as one of a list of `files`.
    pub fn open(&self, files: usize, progress: &ProgressBar) -> Result<Reader, Reason> {
        let file = ShardFile::reading(&self.path, files).with_progress(progress);
        let reader = ShardReader::seekable(file);
        // The few blocks that recognise the file are no progress.
        progress.set_position(0);
        let reader = reader?;
        if (reader.set(), reader.index()) != (self.set, self.index) {
            return Err(io::Error::other("it changed while in use").into());
        }
        Ok(reader)
    }
}

pub type Reader = ShardReader<ShardFile>;

/// Why a path is of no use.
#[derive(Debug, thiserror::Error)]
pub enum Reason {
    #[error("empty file")]
    Empty,
    #[error("not a regular file")]
    NotAFile,
    #[error("cannot be read: {0}")]
    Unreadable(#[from] io::Error),
    #[error("{}", stream::Error::NotAShard)]
    NotAShard,
    #[error("its header is refused: {0}")]
    BadHeader(stream::Error),
    #[error("{0}")]
    OtherVersion(stream::Error),
    #[error("shard {index} of another set, {set}")]
    OtherSet { set: SetId, index: usize },
}

impl Reason {
    /// Its word in JSON.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Empty => "empty",
            Self::NotAFile => "not-a-file",
            Self::Unreadable(_) => "unreadable",
            Self::NotAShard | Self::BadHeader(_) => "not-a-shard",
            Self::OtherVersion(_) => "other-version",
            Self::OtherSet { .. } => "other-set",
        }
    }
}

impl From<stream::Error> for Reason {
    fn from(error: stream::Error) -> Self {
        match error {
            stream::Error::Read(error) => Self::Unreadable(error),
            stream::Error::NotAShard => Self::NotAShard,
            stream::Error::UnsupportedVersion { .. } => Self::OtherVersion(error),
            _ => Self::BadHeader(error),
        }
    }
}

/// Recognises a file by its content.
pub fn identify(path: &Path) -> Result<Shard, Reason> {
    let metadata = fs::metadata(path)?;
    // Opening a named pipe would wait for ever.
    if !metadata.is_file() {
        return Err(Reason::NotAFile);
    }
    if metadata.len() == 0 {
        return Err(Reason::Empty);
    }
    let file = ShardFile::reading(path, 1);
    // A folder may hold any amount of other data, so only a likely shard is searched in full.
    let reader = if is_named_as_shard(path) {
        ShardReader::seekable(file)?
    } else {
        ShardReader::probe(file)?
    };
    Ok(Shard {
        path: path.to_owned(),
        file_len: metadata.len(),
        set: reader.set(),
        format: reader.format(),
        index: reader.index(),
    })
}

/// The paths given and the files directly in them, each counted once however it was reached.
#[derive(Debug, Default)]
pub struct Scan {
    pub sets: BTreeMap<SetId, Vec<Shard>>,
    pub ignored: Vec<(PathBuf, Reason)>,
    /// The folders given, and those of the files given.
    pub folders: Vec<PathBuf>,
    /// Whether any of the paths given could be read.
    pub reached_any: bool,
    seen_folders: HashSet<PathBuf>,
    seen_files: HashSet<PathBuf>,
}

impl Scan {
    pub fn new(paths: &[PathBuf]) -> Self {
        let mut scan = Self::default();
        for path in paths {
            match scan.add_path(path) {
                Ok(()) => scan.reached_any = true,
                Err(error) => scan.ignored.push((path.clone(), error.into())),
            }
        }
        scan
    }

    fn add_path(&mut self, path: &Path) -> io::Result<()> {
        let (folder, mut files) = if fs::metadata(path)?.is_dir() {
            let entries = fs::read_dir(path)?.map(|entry| Ok(entry?.path()));
            (path, entries.collect::<io::Result<_>>()?)
        } else {
            (folder_of(path), vec![path.to_owned()])
        };
        if self.seen_folders.insert(real_path(folder)) {
            self.folders.push(folder.to_owned());
        }
        files.sort();
        for file in files {
            if self.seen_files.insert(real_path(&file)) {
                match identify(&file) {
                    Ok(shard) => self.sets.entry(shard.set).or_default().push(shard),
                    Err(reason) => self.ignored.push((file, reason)),
                }
            }
        }
        Ok(())
    }
}

/// One spelling for each file.
pub fn real_path(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())
}
