//! On Windows a new file takes its access from its folder.

use std::fs::{File, Metadata, OpenOptions};
use std::io;
use std::path::Path;

use super::Grant;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Access {
    read_only: bool,
}

impl Access {
    pub(in crate::store) fn of(_: &Path, metadata: &Metadata) -> Self {
        let read_only = metadata.permissions().readonly();
        Self { read_only }
    }

    pub(in crate::store) fn of_input(_: &File) -> io::Result<Self> {
        Ok(Self::default())
    }

    #[cfg(feature = "remote")]
    pub(in crate::store) fn private() -> Self {
        Self::default()
    }

    pub(in crate::store) fn within(self, _: &Self) -> Self {
        self
    }

    pub fn is_known(&self) -> bool {
        true
    }

    pub(super) fn has_owner_of(&self, _: &Self) -> bool {
        false
    }
}

impl Grant {
    pub(super) fn narrow_to(&mut self, _: &Access) {}

    pub(in crate::store) fn in_folder(&self, _: &Path) -> Self {
        self.clone()
    }

    pub(in crate::store) fn restrict(&self, _: &mut OpenOptions) {}

    pub(in crate::store) fn apply(&self, file: &File) {
        if let (true, Ok(metadata)) = (self.exact && self.model.read_only, file.metadata()) {
            let mut permissions = metadata.permissions();
            permissions.set_readonly(true);
            _ = file.set_permissions(permissions);
        }
    }
}
