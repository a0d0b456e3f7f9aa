//! What files are called. A shard is recognised by its content, but only its name makes it ours to
//! replace.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use reed_solomon_lch::Code;
use twox_hash::XxHash3_64;

const EXTENSION: &str = "lch";
const MIN_DIGITS: usize = 3;
/// Leaves room for every suffix within the 255 bytes that most file systems allow.
const MAX_STEM_LEN: usize = 220;

/// `STEM.007.lch`, with enough digits that the names sort by index.
pub fn shard_name(stem: &OsStr, index: usize, code: Code) -> OsString {
    let width = (code.total_shards() - 1).to_string().len().max(MIN_DIGITS);
    let mut name = stem.to_owned();
    name.push(format!(".{index:0width$}.{EXTENSION}"));
    name
}

/// The stem, if [`shard_name`] could have given this name to some shard.
pub fn stem(name: &OsStr) -> Option<&OsStr> {
    let (numbered, _) = split(name).filter(|_| has_extension(name))?;
    let (stem, digits) = split(numbered)?;
    let digits = digits.as_encoded_bytes();
    (digits.len() >= MIN_DIGITS && digits.iter().all(u8::is_ascii_digit)).then_some(stem)
}

/// Whether the name says that the file holds a shard.
pub fn has_extension(name: &OsStr) -> bool {
    split(name).is_some_and(|(_, extension)| extension == EXTENSION)
}

/// The parts before and after the last dot. Only `Path` can cut an `OsStr`.
fn split(name: &OsStr) -> Option<(&OsStr, &OsStr)> {
    let name = Path::new(name);
    name.file_stem().zip(name.extension())
}

/// The name or, if a shard's name has no room for it, its start and a hash of the whole.
pub fn shortened(name: &OsStr) -> OsString {
    if name.len() <= MAX_STEM_LEN {
        return name.to_owned();
    }
    let hash = format!("~{:016x}", XxHash3_64::oneshot(name.as_encoded_bytes()));
    let mut stem = name.to_string_lossy().into_owned();
    while stem.len() + hash.len() > MAX_STEM_LEN {
        stem.pop();
    }
    (stem + &hash).into()
}
