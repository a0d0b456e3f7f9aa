//! One name in a store.

use std::ffi::{OsStr, OsString};
use std::io;
use std::path::Path;
use std::sync::Arc;

use super::folder::{Folder, is_temporary};
use super::{Source, Stat, Store};

/// A name in a store, which a file may or may not have.
#[derive(Clone, Debug)]
pub struct Entry {
    pub store: Arc<dyn Store>,
    pub name: OsString,
    label: OsString,
}

impl Entry {
    pub fn new(store: &Arc<dyn Store>, name: OsString) -> Self {
        Self {
            store: store.clone(),
            label: store.label(&name),
            name,
        }
    }

    pub(super) fn at(path: &Path) -> Self {
        let label = path.as_os_str();
        // `out/` and `..` can only be folders, and must not turn into the name of a file.
        let ends_it = |name: &&OsStr| label.as_encoded_bytes().ends_with(name.as_encoded_bytes());
        let split = path.parent().zip(path.file_name().filter(ends_it));
        let (folder, name) = split.unwrap_or((Path::new(""), label));
        Self {
            store: Folder::at(folder),
            name: name.to_owned(),
            label: label.to_owned(),
        }
    }

    pub fn is_remote(&self) -> bool {
        self.store.is_remote()
    }

    pub fn stat(&self) -> io::Result<Stat> {
        self.store.stat(&self.name)
    }

    pub fn occupant(&self) -> io::Result<Option<Stat>> {
        self.store.occupant(&self.name)
    }

    /// Opens it as one of `files` that are in use together.
    pub fn open(&self, files: usize) -> Box<dyn Source> {
        self.store.open(&self.name, files)
    }

    /// The file that a link leads to, so that the link stays one when that is replaced.
    pub fn through_links(&self) -> Self {
        let target = self.store.link_target(&self.name);
        target.unwrap_or_else(|| self.clone())
    }

    /// Whether it has the name of unfinished output.
    pub fn is_temporary(&self) -> bool {
        is_temporary(&self.name)
    }
}

/// The entry as the user would spell it.
impl AsRef<OsStr> for Entry {
    fn as_ref(&self) -> &OsStr {
        &self.label
    }
}
