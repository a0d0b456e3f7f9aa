//! Who may read a file, and who may read those that are made from it.

#[cfg(unix)]
mod acl;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(unix)]
pub use unix::Access;
#[cfg(windows)]
pub use windows::Access;

/// The permissions for a new file, derived from those of another, its *model*.
#[derive(Clone, Debug)]
pub struct Grant {
    model: Access,
    /// Whether to copy the model, and not merely to stay within it and the umask.
    exact: bool,
    /// Whether the file goes to the model's owner, if this user may give files away.
    keeps_owner: bool,
}

impl Grant {
    /// For a file that stands in for the model.
    pub fn same_as(model: Access) -> Self {
        Self {
            model,
            exact: true,
            keeps_owner: true,
        }
    }

    /// For a file of this user's that is made from the model's bytes.
    pub fn at_most(model: Access) -> Self {
        Self {
            model,
            exact: false,
            keeps_owner: false,
        }
    }

    /// Lets nobody read who could not read `old`, and leaves the file to the model's owner if `old`
    /// was theirs.
    pub fn in_place_of(mut self, old: &Access) -> Self {
        if old.is_known() {
            self.keeps_owner |= self.model.has_owner_of(old);
            self.narrow_to(old);
        }
        self
    }
}
