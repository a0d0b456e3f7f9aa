//! One name in a store.

use std::ffi::{OsStr, OsString};
use std::io;
use std::sync::Arc;

use super::{Source, Stat, Store};

/// What the name of unfinished output starts and ends with.
const TEMPORARY_PREFIX: &str = ".lch-";
const TEMPORARY_SUFFIX: &str = ".tmp";
const TAG_DIGITS: usize = 16;

/// What goes before and after the random part of a temporary name. It may give the `tag` of the file
/// that it protects, and announce the `set` that its run is writing.
pub(super) fn temporary_affixes(tag: Option<u64>, set: Option<[u8; 16]>) -> [String; 2] {
    let tag = tag.map_or_else(String::new, |tag| format!("{tag:0TAG_DIGITS$x}"));
    let id = set.map(|set| format!("-{:032x}", u128::from_be_bytes(set)));
    let suffix = id.unwrap_or_default() + TEMPORARY_SUFFIX;
    [format!("{TEMPORARY_PREFIX}{tag}"), suffix]
}

/// What a mark says of its `encode`. A mark is an empty file in a store that cannot rename.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Started,
    /// Written only where the `Started` mark cannot be removed, as in an append-only bucket.
    Finished,
    /// Earlier releases have one kind of mark, which stays for good if it cannot be removed.
    Unknown,
}

impl Stage {
    pub fn mark_name(self, tag: u64, set: [u8; 16]) -> OsString {
        let infix = match self {
            Self::Started => "-started",
            Self::Finished => "-finished",
            Self::Unknown => "",
        };
        temporary_affixes(Some(tag), Some(set)).join(infix).into()
    }
}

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

    pub(super) fn spelled(mut self, label: &OsStr) -> Self {
        self.label = label.to_owned();
        self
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
        let name = self.name.to_str().unwrap_or_default();
        name.starts_with(TEMPORARY_PREFIX) && name.ends_with(TEMPORARY_SUFFIX)
    }

    /// The tag in its temporary name, which says whose shard it holds.
    pub fn tag(&self) -> Option<u64> {
        let name = self.name.to_str().filter(|_| self.is_temporary())?;
        u64::from_str_radix(name[TEMPORARY_PREFIX.len()..].get(..TAG_DIGITS)?, 16).ok()
    }

    /// If it is a mark: of which set, and what it says.
    pub fn as_mark(&self) -> Option<([u8; 16], Stage)> {
        let (tag, set) = self.tag().zip(self.announced_set())?;
        let mut stages = [Stage::Started, Stage::Finished, Stage::Unknown].into_iter();
        Some((set, stages.find(|it| self.name == it.mark_name(tag, set))?))
    }

    /// The set in its temporary name. Earlier releases put a random number in their marks.
    pub fn announced_set(&self) -> Option<[u8; 16]> {
        let name = self.name.to_str()?.strip_suffix(TEMPORARY_SUFFIX)?;
        let (_, digits) = name.strip_prefix(TEMPORARY_PREFIX)?.rsplit_once('-')?;
        u128::from_str_radix(digits, 16).ok().map(u128::to_be_bytes)
    }
}

/// The entry as the user would spell it.
impl AsRef<OsStr> for Entry {
    fn as_ref(&self) -> &OsStr {
        &self.label
    }
}
