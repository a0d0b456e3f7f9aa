//! A draft in a folder is a temporary file beside its destination, and is published by a rename.

use std::fs::{self, File};
use std::io::{self, ErrorKind, IoSlice, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::file::LazyFile;
use super::{folder_of, occupant, version};
use crate::store::{Draft, Durability, Grant, Old, Version, changed};
use crate::store::{TEMPORARY_PREFIX, TEMPORARY_SUFFIX};
use crate::{cleanup, system};

#[derive(Debug)]
pub struct TemporaryFile {
    file: LazyFile,
    /// `None` once the file has left this path.
    temporary: Option<TempPath>,
    destination: PathBuf,
    grant: Grant,
    /// During a trial: where the old file is, and the version of the new one.
    aside: Option<TempPath>,
    on_trial: Option<Version>,
}

impl TemporaryFile {
    pub fn new(destination: PathBuf, grant: &Grant, files: usize) -> io::Result<Self> {
        let temporary = cleanup::postpone().register(|| create_beside(&destination, grant))?;
        Ok(Self {
            file: LazyFile::writing(temporary.to_path_buf(), files),
            temporary: Some(temporary),
            destination,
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
            require(old, &self.destination)?;
            let mut aside = create_beside(&self.destination, &self.grant)?;
            fs::rename(&self.destination, &aside)?;
            aside.disable_cleanup(true);
            // Without a lock, another writer may have come between the look and the move.
            require(old, self.aside.insert(aside))?;
        }
        let new = version(&temporary.metadata()?);
        rename_to_free(temporary, &self.destination)?;
        self.on_trial = Some(new);
        Ok(())
    }

    fn settle(&mut self, keep_new: bool) {
        if let (false, Some(new)) = (keep_new, self.on_trial.take())
            && require(&Old::Exactly(new), &self.destination).is_ok()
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

/// Fails unless the path holds what may be replaced.
fn require(old: &Old, path: &Path) -> io::Result<()> {
    match old {
        Old::Exactly(expected)
            if occupant(path)?.as_ref().map(version).as_ref() != Some(expected) =>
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
    // Some file systems have neither an exclusive rename nor hard links. There, look first.
    let error = &failed.error;
    if (error.kind() == ErrorKind::PermissionDenied || system::is_unsupported(error))
        && is_free(path)
    {
        return Ok(failed.path.persist(path)?);
    }
    Err(failed.error)
}

fn create_beside(path: &Path, grant: &Grant) -> io::Result<TempPath> {
    let mut options = File::options();
    grant.restrict(options.write(true).create_new(true));
    let mut builder = tempfile::Builder::new();
    let builder = builder.prefix(TEMPORARY_PREFIX).suffix(TEMPORARY_SUFFIX);
    let created = builder.make_in(folder_of(path), |path| options.open(path))?;
    let (file, temporary) = created.into_parts();
    system::close(file)?;
    Ok(temporary)
}
