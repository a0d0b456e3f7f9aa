//! Linux's access control lists. Where a file has one, the group's bits of its mode are only a
//! ceiling, and copying them alone would let the group in.

use std::fs::File;
use std::io;
use std::path::Path;

/// The list as the kernel encodes it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Acl(Vec<u8>);

impl Acl {
    /// The entries for users and groups, without the three that only repeat the file's mode.
    pub fn beyond_mode(&self) -> Vec<u8> {
        const USER_OR_GROUP: u8 = 0x02 | 0x04 | 0x08;
        let entries = self.0.rchunks_exact(8);
        Vec::from_iter(entries.filter(|it| it[0] & USER_OR_GROUP != 0)).concat()
    }
}

#[cfg(target_os = "linux")]
impl Acl {
    const ATTRIBUTE: &str = "system.posix_acl_access";

    pub fn at(path: &Path) -> Option<Self> {
        xattr::get_deref(path, Self::ATTRIBUTE).ok()?.map(Self)
    }

    pub fn of(file: &File) -> Option<Self> {
        xattr::FileExt::get_xattr(file, Self::ATTRIBUTE)
            .ok()?
            .map(Self)
    }

    /// Replaces any list that the file took from its folder.
    pub fn set(file: &File, acl: Option<&Self>) -> io::Result<()> {
        match acl {
            Some(acl) => xattr::FileExt::set_xattr(file, Self::ATTRIBUTE, &acl.0),
            None if Self::of(file).is_none() => Ok(()),
            None => xattr::FileExt::remove_xattr(file, Self::ATTRIBUTE),
        }
    }
}

#[cfg(not(target_os = "linux"))]
impl Acl {
    pub fn at(_: &Path) -> Option<Self> {
        None
    }

    pub fn of(_: &File) -> Option<Self> {
        None
    }

    pub fn set(_: &File, _: Option<&Self>) -> io::Result<()> {
        Ok(())
    }
}
