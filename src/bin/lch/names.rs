//! What files are called. Names are for people: a shard is recognised by its content.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use reed_solomon_lch::Code;

const EXTENSION: &str = "lch";
pub const TEMPORARY_PREFIX: &str = ".lch-";
pub const TEMPORARY_SUFFIX: &str = ".tmp";
/// Leaves room for every suffix within the 255 bytes that most file systems allow.
const MAX_STEM_LEN: usize = 220;

/// `STEM.007.lch`, with enough digits that the names sort by index.
pub fn shard_name(stem: &OsStr, index: usize, code: Code) -> OsString {
    let width = (code.total_shards() - 1).to_string().len().max(3);
    let mut name = stem.to_owned();
    name.push(format!(".{index:0width$}.{EXTENSION}"));
    name
}

/// The stem, if the file is named as [`shard_name`] would name this shard.
pub fn stem_of_shard(path: &Path, index: usize, code: Code) -> Option<&OsStr> {
    let stem = Path::new(path.file_stem()?).file_stem()?;
    (path.file_name()? == shard_name(stem, index, code)).then_some(stem)
}

/// The name, or as much of it as a shard's name has room for.
pub fn shortened(name: &OsStr) -> OsString {
    if name.len() <= MAX_STEM_LEN {
        return name.to_owned();
    }
    let mut stem = name.to_string_lossy().into_owned();
    while stem.len() > MAX_STEM_LEN {
        stem.pop();
    }
    stem.into()
}

/// Whether the file has the name of unfinished output.
pub fn is_temporary(path: &Path) -> bool {
    let name = path.file_name().and_then(OsStr::to_str).unwrap_or_default();
    name.starts_with(TEMPORARY_PREFIX) && name.ends_with(TEMPORARY_SUFFIX)
}

/// Whether the file's name says that it holds a shard.
pub fn is_named_as_shard(path: &Path) -> bool {
    path.extension() == Some(OsStr::new(EXTENSION))
}

/// The folder that holds the file.
pub fn folder_of(path: &Path) -> &Path {
    let parent = path.parent().filter(|parent| *parent != Path::new(""));
    parent.unwrap_or(Path::new("."))
}
