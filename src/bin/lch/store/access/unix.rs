//! Owners, groups and modes. A file starts private, and is opened up only once it has its group.

use std::fs::{File, Metadata, OpenOptions, Permissions};
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;
use std::sync::LazyLock;

use nix::sys::stat::{Mode, umask};

use super::Grant;
use super::acl::Acl;

/// The umask can be read only by setting it. Files made meanwhile would be private, which is safe.
static UMASK: LazyLock<u32> = LazyLock::new(|| {
    let mask = umask(Mode::S_IRWXG | Mode::S_IRWXO);
    umask(mask);
    #[allow(clippy::useless_conversion, reason = "it has 16 bits on macOS")]
    mask.bits().into()
});

/// No user or group has this number, and `chown` takes it to mean no change.
const UNKNOWN: u32 = u32::MAX;

/// Ordered so that of two usual modes the stricter comes first.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Access {
    mode: u32,
    owner: u32,
    group: u32,
    acl: Option<Acl>,
}

impl Access {
    pub(in crate::store) fn of(path: &Path, metadata: &Metadata) -> Self {
        Self::new(metadata, Acl::at(path))
    }

    /// A pipe without a name says nothing about its bytes, so it leaves the matter to the umask.
    pub(in crate::store) fn of_input(file: &File) -> io::Result<Self> {
        let metadata = &file.metadata()?;
        let mut access = Self::new(metadata, Acl::of(file));
        let fresh_pipe = || File::from(OwnedFd::from(io::pipe()?.0)).metadata();
        if metadata.file_type().is_fifo()
            && fresh_pipe().is_ok_and(|pipe| pipe.dev() == metadata.dev())
        {
            access.mode = 0o666;
        }
        Ok(access)
    }

    /// For a source that does not say who may read it.
    #[cfg(feature = "remote")]
    pub(in crate::store) fn private() -> Self {
        Self {
            mode: 0o600,
            owner: UNKNOWN,
            group: UNKNOWN,
            acl: None,
        }
    }

    fn new(metadata: &Metadata, acl: Option<Acl>) -> Self {
        Self {
            mode: metadata.mode() & 0o7777,
            owner: metadata.uid(),
            group: metadata.gid(),
            acl,
        }
    }

    /// The same, without the special bits, and with nothing for those who may not read `source`.
    pub(in crate::store) fn within(mut self, source: &Self) -> Self {
        let readers = |it: &Self| (it.group, it.acl.as_ref().map(Acl::beyond_mode));
        let is_alike = readers(&self) == readers(source);
        let allowed = if is_alike {
            source.mode
        } else {
            source.mode_in_any_group()
        };
        let readers = [0o070, 0o007]
            .into_iter()
            .filter(|class| allowed & class & 0o044 != 0);
        self.mode &= 0o700 | readers.sum::<u32>();
        self
    }

    /// Whether the file's store says who may read it.
    pub fn is_known(&self) -> bool {
        self.owner != UNKNOWN
    }

    fn is_public(&self) -> bool {
        self.mode_in_any_group() & 0o004 != 0
    }

    pub(super) fn has_owner_of(&self, other: &Self) -> bool {
        self.owner == other.owner
    }

    /// The mode for a file of another group, where anyone may have moved between group and others.
    fn mode_in_any_group(&self) -> u32 {
        let shared = match self.acl {
            None => self.mode & (self.mode >> 3) & 0o7,
            Some(_) => 0,
        };
        (self.mode & 0o700) | (shared << 3) | shared
    }
}

impl Grant {
    /// For a file in this folder. If the model's owner is unknown, the folder's owner is used.
    pub(in crate::store) fn in_folder(&self, folder: &Path) -> Self {
        let mut grant = self.clone();
        if let (UNKNOWN, Ok(folder)) = (self.model.owner, folder.metadata()) {
            (grant.model.owner, grant.model.group) = (folder.uid(), folder.gid());
        }
        grant
    }

    /// If all may read the model, its group means nothing, and the readers of `old` keep their access.
    pub(super) fn narrow_to(&mut self, old: &Access) {
        if self.model.is_public() {
            // The umask does not apply where the folder has a default ACL.
            self.exact |= old.acl.is_some();
            self.model.mode = self.model.mode & old.mode & 0o066 | 0o600;
            (self.model.group, self.model.acl) = (old.group, old.acl.clone());
        } else {
            self.model = self.model.clone().within(old);
        }
    }

    /// Whether there is nothing to hide, so that the file can be created like any other.
    fn is_public(&self) -> bool {
        !self.exact && self.model.is_public()
    }

    pub(in crate::store) fn restrict(&self, options: &mut OpenOptions) {
        let shared = if self.is_public() { 0o066 } else { 0 };
        options.mode(0o600 | (self.model.mode & shared));
    }

    /// Gives a finished file its access, as far as this user and the file system allow. Whatever
    /// fails leaves it less readable.
    pub(in crate::store) fn apply(&self, file: &File) {
        let model = &self.model;
        let is_shared = !self.is_public() && model.mode & 0o066 != 0;
        if self.keeps_owner || is_shared {
            _ = fchown(file, None, Some(model.group));
        }
        if self.keeps_owner {
            _ = fchown(file, Some(model.owner), None);
        }
        if let (true, Ok(now)) = (self.exact || is_shared, file.metadata()) {
            let has_group = now.gid() == model.group;
            let acl = model.acl.as_ref().filter(|_| has_group);
            let mode = match Acl::set(file, acl) {
                Ok(()) if has_group && now.uid() == model.owner => model.mode,
                Ok(()) if has_group => model.mode & 0o777,
                _ => model.mode_in_any_group(),
            };
            let mode = match self.exact {
                true => mode,
                false => ((mode & 0o066) | 0o600) & !*UMASK,
            };
            _ = file.set_permissions(Permissions::from_mode(mode));
        }
    }
}
