//! A draft in a folder is a temporary file beside its destination, and is published by a rename.

use std::fs::{self, File};
use std::io::{self, ErrorKind, IoSlice, Read, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use tempfile::TempPath;

use super::file::LazyFile;
use super::{folder_of, occupant, revision};
use crate::store::entry::temporary_affixes;
use crate::store::{Draft, Durability, FileGroup, Grant, Old, changed};
use crate::{cleanup, system};

#[derive(Debug)]
pub struct TemporaryFile {
    file: LazyFile,
    /// `None` once the file has left this path.
    temporary: Option<TempPath>,
    destination: PathBuf,
    tag: Option<u64>,
    grant: Grant,
    /// Between `publish_on_trial` and `settle`: the old file's path, and the new file's identity.
    aside: Option<TempPath>,
    on_trial: Option<FileIdentity>,
}

impl TemporaryFile {
    pub fn new(destination: PathBuf, grant: &Grant, group: FileGroup) -> io::Result<Self> {
        let mut options = File::options();
        grant.restrict(options.write(true).create_new(true));
        let create = || make_beside(&destination, group.tag, group.set, |it| options.open(it));
        let (file, temporary) = cleanup::postpone().register(create)?;
        Ok(Self {
            file: LazyFile::writing(file, temporary.to_path_buf(), group.files)?,
            temporary: Some(temporary),
            destination,
            tag: group.tag,
            grant: grant.clone(),
            aside: None,
            on_trial: None,
        })
    }

    fn take_temporary(&mut self) -> TempPath {
        self.temporary.take().expect("a draft is published once")
    }
}

impl Draft for TemporaryFile {
    fn finish(&mut self, how: Durability) -> io::Result<()> {
        self.file.close(|file| {
            self.grant.apply(file);
            match how {
                Durability::Synced => system::sync(file),
                Durability::Unsynced => Ok(()),
            }
        })
    }

    fn leave_hole(&mut self, len: u64) -> io::Result<bool> {
        self.file.leave_hole(len)
    }

    fn publish(&mut self, old: &Old) -> io::Result<()> {
        let temporary = self.take_temporary();
        if let Old::Nothing = old {
            return rename_to_free(temporary, &self.destination);
        }
        require(old, &self.destination)?;
        Ok(temporary.persist(&self.destination)?)
    }

    fn publish_on_trial(&mut self, old: &Old) -> io::Result<()> {
        let temporary = self.take_temporary();
        if !matches!(old, Old::Nothing) {
            let expected = FileIdentity::of(&self.destination)?;
            require(old, &self.destination)?;
            // The name is not reserved by an empty file, which a caching mount would write back later.
            let move_aside = |path: &Path| match occupant(path)? {
                None => fs::rename(&self.destination, path),
                Some(_) => Err(ErrorKind::AlreadyExists.into()),
            };
            let ((), mut aside) = make_beside(&self.destination, self.tag, None, move_aside)?;
            aside.disable_cleanup(true);
            // Without a lock, another writer may have replaced the file since the check.
            if FileIdentity::of(self.aside.insert(aside))? != expected {
                return Err(changed());
            }
        }
        let new = FileIdentity::of(&temporary)?;
        rename_to_free(temporary, &self.destination)?;
        self.on_trial = Some(new);
        Ok(())
    }

    fn settle(&mut self, keep_new: bool) {
        if let (false, Some(new)) = (keep_new, self.on_trial.take())
            && FileIdentity::of(&self.destination).is_ok_and(|now| now == new)
        {
            _ = fs::remove_file(&self.destination);
        }
        match self.aside.take() {
            Some(aside) if keep_new => _ = fs::remove_file(&aside),
            Some(aside) if is_free(&self.destination) => _ = fs::rename(&aside, &self.destination),
            _ => {}
        }
    }
}

impl Write for TemporaryFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn write_vectored(&mut self, slices: &[IoSlice<'_>]) -> io::Result<usize> {
        self.file.write_vectored(slices)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// Tells files apart across a rename, after which a mount may give one another number and time.
#[derive(Debug, PartialEq, Eq)]
struct FileIdentity {
    len: u64,
    /// A shard's header or, if the file cannot be read, its time.
    start: Result<Vec<u8>, Option<SystemTime>>,
}

impl FileIdentity {
    fn of(path: &Path) -> io::Result<Self> {
        const HEADER_LEN: u64 = 64;
        let metadata = occupant(path)?.ok_or_else(changed)?;
        let mut start = Vec::new();
        let mut read = || File::open(path)?.take(HEADER_LEN).read_to_end(&mut start);
        let is_read = metadata.is_file() && read().is_ok();
        Ok(Self {
            len: metadata.len(),
            start: is_read.then_some(start).ok_or(metadata.modified().ok()),
        })
    }
}

/// Fails unless the path holds what may be replaced.
fn require(old: &Old, path: &Path) -> io::Result<()> {
    match old {
        Old::Exactly(expected)
            if occupant(path)?.as_ref().map(revision).as_ref() != Some(expected) =>
        {
            Err(changed())
        }
        _ => Ok(()),
    }
}

fn is_free(path: &Path) -> bool {
    matches!(occupant(path), Ok(None))
}

fn rename_to_free(temporary: TempPath, path: &Path) -> io::Result<()> {
    let Err(failed) = temporary.persist_noclobber(path) else {
        return Ok(());
    };
    // Some mounts have neither an exclusive rename nor hard links, and say so with any error at all.
    // There, look first.
    use ErrorKind::{AlreadyExists, QuotaExceeded, StorageFull};
    if !matches!(
        failed.error.kind(),
        AlreadyExists | QuotaExceeded | StorageFull
    ) && is_free(path)
    {
        return Ok(failed.path.persist(path)?);
    }
    Err(failed.error)
}

/// Calls `make` with temporary names in the folder of `path`, until one is free.
fn make_beside<T>(
    path: &Path,
    tag: Option<u64>,
    set: Option<[u8; 16]>,
    make: impl FnMut(&Path) -> io::Result<T>,
) -> io::Result<(T, TempPath)> {
    let (mut builder, [prefix, suffix]) = (tempfile::Builder::new(), temporary_affixes(tag, set));
    let builder = builder.prefix(&prefix).suffix(&suffix);
    Ok(builder.make_in(folder_of(path), make)?.into_parts())
}
