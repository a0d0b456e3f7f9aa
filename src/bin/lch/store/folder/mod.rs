//! A folder of the file system as a store.

mod draft;
mod file;
mod lock;

use std::any::Any;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use draft::TemporaryFile;
use file::LazyFile;

use super::{
    Access, Draft, Durability, Entry, FileGroup, Grant, Id, Kind, Revision, Source, Stat, Store,
};
use crate::system;

/// The path is as the user gave it, and so is empty for the folder of a bare file name.
#[derive(Debug)]
pub struct Folder(PathBuf);

impl Folder {
    pub fn at(path: &Path) -> Arc<dyn Store> {
        Arc::new(Self(path.to_owned()))
    }

    fn path(&self) -> &Path {
        or_current(&self.0)
    }
}

impl Store for Folder {
    fn id(&self) -> Id {
        // Unlike the real path, this is the same through every mount.
        #[cfg(unix)]
        if let Ok(metadata) = self.path().metadata() {
            use std::os::unix::fs::MetadataExt;
            return Id(format!("{}:{}", metadata.dev(), metadata.ino()).into());
        }
        Id(real_path(self.path()).into())
    }

    fn label(&self, name: &OsStr) -> OsString {
        self.0.join(name).into()
    }

    fn name(&self) -> OsString {
        self.path().into()
    }

    fn is_missing(&self) -> bool {
        matches!(self.path().try_exists(), Ok(false))
    }

    fn create(&self, how: Durability) -> io::Result<()> {
        let new = self.0.ancestors().take_while(|folder| !folder.exists());
        let parents: Vec<_> = new.map(folder_of).collect();
        fs::create_dir_all(&self.0)?;
        match how {
            Durability::Synced => parents.into_iter().try_for_each(sync_folder),
            Durability::Unsynced => Ok(()),
        }
    }

    fn list(&self) -> io::Result<Vec<OsString>> {
        let names = fs::read_dir(self.path())?.map(|entry| Ok(entry?.file_name()));
        let is_lock = |name: &io::Result<OsString>| name.as_deref().is_ok_and(lock::is_lock_file);
        names.filter(|name| !is_lock(name)).collect()
    }

    fn stat(&self, name: &OsStr) -> io::Result<Stat> {
        let path = self.0.join(name);
        Ok(describe(&path, &path.metadata()?))
    }

    fn occupant(&self, name: &OsStr) -> io::Result<Option<Stat>> {
        let path = self.0.join(name);
        Ok(occupant(&path)?.map(|metadata| describe(&path, &metadata)))
    }

    fn link_target(&self, name: &OsStr) -> Option<Entry> {
        let link = Some(self.0.join(name)).filter(|path| path.is_symlink())?;
        Some(entry_at(&link.canonicalize().ok()?))
    }

    fn open(&self, name: &OsStr, files: usize) -> Box<dyn Source> {
        Box::new(LazyFile::reading(self.0.join(name), files))
    }

    #[cfg(target_os = "linux")]
    fn drop_cache(&self, name: &OsStr) {
        use nix::fcntl::{PosixFadviseAdvice::POSIX_FADV_DONTNEED, posix_fadvise};
        if let Ok(file) = File::open(self.0.join(name)) {
            _ = posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED);
        }
    }

    fn draft(&self, name: &OsStr, grant: &Grant, group: FileGroup) -> io::Result<Box<dyn Draft>> {
        // Windows renames to a path of 260 characters or more only in the form that this gives.
        let folder = if cfg!(windows) {
            real_path(self.path())
        } else {
            self.0.clone()
        };
        Ok(Box::new(TemporaryFile::new(
            folder.join(name),
            &grant.in_folder(self.path()),
            group,
        )?))
    }

    fn remove(&self, name: &OsStr) -> io::Result<()> {
        match fs::remove_file(self.0.join(name)) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            removed => removed,
        }
    }

    fn sync(&self) -> io::Result<()> {
        sync_folder(self.path())
    }

    fn lock(&self, waiting: &dyn Fn()) -> Option<Box<dyn Any>> {
        Some(Box::new(lock::lock(self.path(), waiting)?))
    }
}

/// The file at this path, as a name in its folder.
pub fn entry_at(path: &Path) -> Entry {
    let label = path.as_os_str();
    // `out/` and `..` can only be folders, and must not turn into the name of a file.
    let ends_it = |name: &&OsStr| label.as_encoded_bytes().ends_with(name.as_encoded_bytes());
    let split = path.parent().zip(path.file_name().filter(ends_it));
    let (folder, name) = split.unwrap_or((Path::new(""), label));
    Entry::new(&Folder::at(folder), name.to_owned()).spelled(label)
}

/// The folder that holds the file.
pub fn folder_of(path: &Path) -> &Path {
    or_current(path.parent().unwrap_or(Path::new("")))
}

fn or_current(folder: &Path) -> &Path {
    match folder.as_os_str().is_empty() {
        true => Path::new("."),
        false => folder,
    }
}

fn real_path(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())
}

fn occupant(path: &Path) -> io::Result<Option<Metadata>> {
    match path.metadata().or_else(|_| path.symlink_metadata()) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        found => found.map(Some),
    }
}

fn describe(path: &Path, metadata: &Metadata) -> Stat {
    Stat {
        id: Id(real_path(path).into()),
        kind: match metadata.file_type() {
            kind if kind.is_file() => Kind::File,
            kind if kind.is_dir() => Kind::Folder,
            _ => Kind::Other,
        },
        len: metadata.len(),
        revision: revision(metadata),
        access: Access::of(path, metadata),
    }
}

/// FAT gives a file a new number whenever it leaves the cache, so the
/// number counts only where no time of birth is known.
fn revision(metadata: &Metadata) -> Revision {
    let birth = metadata.created().ok();
    #[cfg(unix)]
    let birth = birth.ok_or(std::os::unix::fs::MetadataExt::ino(metadata));
    let (len, modified) = (metadata.len(), metadata.modified().ok());
    Revision(format!("{len} {modified:?} {birth:?}"))
}

fn sync_folder(folder: &Path) -> io::Result<()> {
    match File::open(folder).and_then(|folder| system::sync(&folder)) {
        // Windows and some network file systems have no way to sync a folder.
        Err(error) if error.kind() == ErrorKind::PermissionDenied => Ok(()),
        Err(error) if system::is_unsupported(&error) => Ok(()),
        synced => synced,
    }
}
