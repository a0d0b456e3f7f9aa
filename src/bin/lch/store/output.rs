//! Where decoded content goes.

use std::fs::File;
use std::io::{self, Write};

use super::folder::entry_at;
use super::sparse::Sparse;
use super::{
    Access, Durability, FileGroup, Grant, Id, Kind, LocalFile, Old, Staged, Target, commit_each,
};
use crate::failure::Failure;
use crate::system;

/// A place that has been checked, but not yet touched.
#[derive(Debug)]
pub struct Output<'a> {
    location: &'a LocalFile,
    route: Route,
}

#[derive(Debug)]
#[cfg_attr(not(unix), allow(dead_code))]
enum Route {
    Stdout,
    Stderr,
    /// A pipe, a device, or an empty file that the caller holds open.
    InPlace,
    Staged(Target),
}

impl<'a> Output<'a> {
    pub fn checked(location: &'a LocalFile, force: bool) -> Result<Self, Failure> {
        let route = if location.is_dash() {
            Route::Stdout
        } else if let Some(route) = unstaged_route(location, force)? {
            route
        } else {
            let Target { entry, old } = Target::checked(entry_at(&location.0), force)?;
            let old = match old {
                Old::Nothing => old,
                _ => Old::Anything,
            };
            let entry = entry.through_links();
            Route::Staged(Target { entry, old })
        };
        Ok(Self { location, route })
    }

    /// Opens it for content from `shards`, whose access is `source`.
    pub fn open<'b>(
        self,
        mut shards: impl Iterator<Item = &'b Id>,
        source: Access,
    ) -> Result<Sink, Failure> {
        let file = match self.route {
            Route::Stdout => system::duplicate(io::stdout()),
            Route::Stderr => system::duplicate(io::stderr()),
            Route::InPlace => File::options().write(true).open(&self.location.0),
            Route::Staged(target) => {
                let refuse = |cause| Err(Failure::cannot("replace", &target.entry, cause));
                let grant = match target.entry.stat() {
                    Ok(old) if old.kind != Kind::File => {
                        return refuse("it is not a regular file; use -o - and redirect");
                    }
                    Ok(old) if shards.any(|shard| *shard == old.id) => {
                        return refuse("it is one of the shards");
                    }
                    Ok(old) => Grant::same_as(old.access.within(&source)),
                    Err(_) => Grant::at_most(source),
                };
                let file = target.stage(&grant, FileGroup::new(1, None))?;
                return Ok(Sink::Staged(Sparse::new(file)));
            }
        };
        let file = file.map_err(|error| Failure::cannot("write", self.location, error))?;
        Ok(Sink::Direct(file, self.location.clone()))
    }
}

/// How to write to a pipe or a device, which a rename must not replace.
/// Any device but `/dev/null` takes
/// `force`, because it may be a tape or a raw disk.
#[cfg(unix)]
fn unstaged_route(location: &LocalFile, force: bool) -> Result<Option<Route>, Failure> {
    use std::os::unix::fs::FileTypeExt;
    let path = &location.0;
    let Ok(metadata) = path.metadata() else {
        return Ok(None);
    };
    let kind = metadata.file_type();
    let is_null = || {
        path.canonicalize()
            .is_ok_and(|real| real.as_os_str() == "/dev/null")
    };
    Ok(match descriptor_behind(path) {
        _ if kind.is_block_device() => None,
        Some(1) => Some(Route::Stdout),
        Some(2) => Some(Route::Stderr),
        _ if kind.is_fifo() || kind.is_char_device() && (force || is_null()) => {
            Some(Route::InPlace)
        }
        Some(_) if kind.is_file() && metadata.len() == 0 => Some(Route::InPlace),
        // Opening it anew would lose the caller's position in it.
        Some(_) if kind.is_file() => {
            let cause = "it is an open file that is not empty; use -o - and redirect";
            return Err(Failure::cannot("write", location, cause));
        }
        _ => None,
    })
}

#[cfg(not(unix))]
fn unstaged_route(_: &LocalFile, _: bool) -> Result<Option<Route>, Failure> {
    Ok(None)
}

/// The number of the open file that a path such as `/dev/stdout` stands for. The path must exist,
/// so that its links have an end.
#[cfg(unix)]
fn descriptor_behind(path: &std::path::Path) -> Option<u32> {
    let folder = super::folder::folder_of(path).canonicalize().ok()?;
    let lists = ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"];
    let mut lists = lists.into_iter().flat_map(std::fs::canonicalize);
    if lists.any(|list| list == folder) {
        return path.file_name()?.to_str()?.parse().ok();
    }
    descriptor_behind(&folder.join(path.read_link().ok()?))
}

/// An output that is being written.
pub enum Sink {
    Direct(File, LocalFile),
    Staged(Sparse),
}

impl Sink {
    pub fn writer(&mut self) -> &mut dyn Write {
        match self {
            Self::Direct(file, _) => file,
            Self::Staged(file) => file,
        }
    }

    /// What a failed write amounts to.
    pub fn failure(&self, error: io::Error) -> Failure {
        match self {
            Self::Direct(_, location) => Failure::cannot("write", location, error),
            Self::Staged(sparse) => sparse.file.target.failure(error),
        }
    }

    pub fn commit(self, how: Durability) -> Result<(), Failure> {
        match self {
            Self::Direct(file, location) => {
                system::close(file).map_err(|error| Failure::cannot("write", location, error))
            }
            Self::Staged(mut sparse) => {
                (sparse.flush()).map_err(|error| sparse.file.target.failure(error))?;
                let mut files = vec![sparse.file];
                Staged::finish_all(&mut files, how).remove(0)?;
                commit_each(files, how).remove(0)
            }
        }
    }
}
