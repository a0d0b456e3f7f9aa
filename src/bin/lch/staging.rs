//! Output that is written under a temporary name, and gets its own only when complete and synced.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use tempfile::{NamedTempFile, TempPath};

use crate::args::Durability;
use crate::failure::Failure;
use crate::interrupt::unfinished;
use crate::names::{TEMPORARY_PREFIX, TEMPORARY_SUFFIX, folder_of};
use crate::shard_file::ShardFile;

/// The most files being synced at once, each of which is open.
const MAX_SYNCS: usize = 32;

/// Where a file is to appear.
#[derive(Debug)]
pub struct Target {
    pub path: PathBuf,
    /// Whether it may take the place of a file that is there.
    pub replace: bool,
}

impl Target {
    /// Checks early what the final rename checks for certain.
    pub fn checked(path: PathBuf, force: bool) -> Result<Self, Failure> {
        let refuse = |cause| Err(Failure::cannot("write", &path, cause));
        match fs::symlink_metadata(&path) {
            Ok(_) if path.is_dir() => refuse("it is a folder"),
            Ok(_) if !force => refuse("it exists; use --force to replace it"),
            Err(error) if error.kind() != io::ErrorKind::NotFound => refuse(&error.to_string()),
            found => Ok(Self {
                replace: found.is_ok(),
                path,
            }),
        }
    }

    /// The file that a symbolic link leads to, so that the link stays one.
    pub fn through_links(mut self) -> Self {
        if self.path.is_symlink() {
            self.path = fs::canonicalize(&self.path).unwrap_or(self.path);
        }
        self
    }
}

/// Temporary files, one beside each target. Dropping it removes them.
#[derive(Debug)]
pub struct Staging(Vec<(Target, TempPath)>);

impl Staging {
    /// Creates the files, readable by no more users than the `source` of their bytes is.
    pub fn new(targets: Vec<Target>, source: Option<&Metadata>) -> Result<Self, Failure> {
        let stage = |target: Target| {
            let mut unfinished = unfinished();
            let temporary = temporary_beside(&target.path, source)
                .map_err(|error| Failure::cannot("write", &target.path, error))?;
            unfinished.push(temporary.to_path_buf());
            Ok((target, temporary))
        };
        let files: Result<_, _> = targets.into_iter().map(stage).collect();
        files.map(Self)
    }

    /// A writer for each target, in order.
    pub fn writers(&self) -> Vec<ShardFile> {
        let open =
            |(_, temporary): &(Target, TempPath)| ShardFile::writing(temporary, self.0.len());
        self.0.iter().map(open).collect()
    }

    /// The failure to write the file at this place in the list.
    pub fn write_failure(&self, position: usize, error: io::Error) -> Failure {
        Failure::cannot("write", &self.0[position].0.path, error)
    }

    /// Gives the files their names one by one, each replacing its old file in one step. It suits
    /// files that are as good as the old ones on their own.
    pub fn commit_each(self, writers: Vec<ShardFile>, how: Durability) -> Result<(), Failure> {
        let folders = self.finish_writing(writers, how)?;
        let _uninterrupted = unfinished();
        for (target, temporary) in self.0 {
            if target.replace {
                inherit_access(&target.path, &temporary);
            }
            rename(temporary, &target.path, target.replace)?;
        }
        sync_folders(&folders, how)
    }

    /// Gives all the files their names, or none. Old files are moved aside first and removed last,
    /// so that a kill at any moment leaves both the old set and the new one whole.
    pub fn commit_together(self, writers: Vec<ShardFile>, how: Durability) -> Result<(), Failure> {
        let folders = self.finish_writing(writers, how)?;
        let _uninterrupted = unfinished();
        let (mut moved_aside, mut named) = (Vec::new(), Vec::new());
        let outcome = self.0.into_iter().try_for_each(|(target, temporary)| {
            if target.replace {
                moved_aside.push((move_aside(&target.path)?, target.path.clone()));
            }
            rename(temporary, &target.path, false)?;
            named.push(target.path);
            Ok(())
        });
        let outcome = outcome.and_then(|()| sync_folders(&folders, how));
        if outcome.is_ok() {
            moved_aside
                .iter()
                .for_each(|(old, _)| _ = fs::remove_file(old));
        } else {
            named.iter().for_each(|new| _ = fs::remove_file(new));
            for (old, path) in moved_aside {
                _ = fs::rename(old, path);
            }
        }
        outcome
    }

    /// Syncs and closes the files, and returns their folders.
    fn finish_writing(
        &self,
        writers: Vec<ShardFile>,
        how: Durability,
    ) -> Result<Vec<PathBuf>, Failure> {
        if !how.no_sync {
            let per_task = writers.len().div_ceil(MAX_SYNCS);
            let writers = writers.into_par_iter().enumerate().with_min_len(per_task);
            writers.try_for_each(|(position, mut writer)| {
                let synced = writer.sync();
                synced.map_err(|error| self.write_failure(position, error))
            })?;
        }
        let folders = self.0.iter().map(|(target, _)| folder_of(&target.path));
        let mut folders: Vec<_> = folders.map(Path::to_owned).collect();
        folders.sort();
        folders.dedup();
        Ok(folders)
    }
}

/// Creates the folder and any above it, so that they outlast a power cut.
pub fn create_folder(folder: &Path, how: Durability) -> Result<(), Failure> {
    let new = folder.ancestors().take_while(|folder| !folder.exists());
    let parents: Vec<_> = new.map(|folder| folder_of(folder).to_owned()).collect();
    fs::create_dir_all(folder).map_err(|error| Failure::cannot("create folder", folder, error))?;
    sync_folders(&parents, how)
}

fn sync_folders(folders: &[PathBuf], how: Durability) -> Result<(), Failure> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    if how.no_sync {
        return Ok(());
    }
    for folder in folders {
        // Windows and some network file systems have no way to sync a folder.
        if let Err(error) = File::open(folder).and_then(|folder| folder.sync_all())
            && !matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported)
        {
            return Err(Failure::cannot("sync", folder, error));
        }
    }
    Ok(())
}

fn rename(temporary: TempPath, path: &Path, replace: bool) -> Result<(), Failure> {
    use io::ErrorKind::{NotFound, PermissionDenied, Unsupported};
    let renamed = if replace {
        temporary.persist(path)
    } else {
        // Some file systems have neither an exclusive rename nor hard links. There, look first.
        temporary.persist_noclobber(path).or_else(|failed| {
            let is_free = || {
                path.symlink_metadata()
                    .is_err_and(|error| error.kind() == NotFound)
            };
            match failed.error.kind() {
                PermissionDenied | Unsupported if is_free() => failed.path.persist(path),
                _ => Err(failed),
            }
        })
    };
    renamed.map_err(|failed| Failure::cannot("write", path, failed.error))
}

fn move_aside(path: &Path) -> Result<PathBuf, Failure> {
    let cannot = |error: io::Error| Failure::cannot("replace", path, error);
    let mut aside = temporary_beside(path, None).map_err(cannot)?;
    fs::rename(path, &aside).map_err(cannot)?;
    aside.disable_cleanup(true);
    Ok(aside.to_path_buf())
}

#[cfg_attr(not(unix), allow(unused_variables))]
fn temporary_beside(path: &Path, source: Option<&Metadata>) -> io::Result<TempPath> {
    let mut options = File::options();
    options.write(true).create_new(true);
    #[cfg(unix)]
    if let Some(source) = source {
        use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
        options.mode(source.mode() & 0o666 | 0o600);
    }
    tempfile::Builder::new()
        .prefix(TEMPORARY_PREFIX)
        .suffix(TEMPORARY_SUFFIX)
        .make_in(folder_of(path), |path| options.open(path))
        .map(NamedTempFile::into_temp_path)
}

/// Gives the new file the old one's owner and permissions, as far as this user may.
fn inherit_access(old: &Path, new: &Path) {
    if let Ok(old) = fs::metadata(old) {
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, chown};
            _ = chown(new, Some(old.uid()), Some(old.gid()));
        }
        _ = fs::set_permissions(new, old.permissions());
    }
}
