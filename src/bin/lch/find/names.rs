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
const NONCE_DIGITS: usize = 12;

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

/// The number in a name that has a [`stem`].
pub fn index(name: &OsStr) -> Option<usize> {
    split(split(name)?.0)?.1.to_str()?.parse().ok()
}

/// Whether the name says that the file holds a shard.
pub fn has_extension(name: &OsStr) -> bool {
    split(name).is_some_and(|(_, extension)| extension == EXTENSION)
}

/// Whether a shard is missed if a file of this name cannot be read.
pub fn promises_shard(name: &OsStr) -> bool {
    has_extension(name) && !is_sidecar(name)
}

/// Whether it is named like the files in which macOS keeps the attributes of others.
pub fn is_sidecar(name: &OsStr) -> bool {
    name.as_encoded_bytes().starts_with(b"._")
}

/// The parts before and after the last dot. Only `Path` can cut an `OsStr`.
fn split(name: &OsStr) -> Option<(&OsStr, &OsStr)> {
    let name = Path::new(name);
    name.file_stem().zip(name.extension())
}

/// The name or, if a shard's name has no room for it, its start and a hash of the whole.
pub fn shortened(name: &OsStr) -> OsString {
    match name.len() <= MAX_STEM_LEN {
        true => name.to_owned(),
        false => with_hash(name.to_string_lossy().into_owned(), name),
    }
}

/// The stem or, if that is no valid S3 key, a sanitised form plus a hash of the original.
pub fn fit_for_bucket(stem: &OsStr) -> OsString {
    let text = stem.to_string_lossy().replace(char::is_control, "_");
    match *text == *stem {
        true => stem.to_owned(),
        false => with_hash(text, stem),
    }
}

fn with_hash(mut text: String, whole: &OsStr) -> OsString {
    let hash = format!("~{:016x}", XxHash3_64::oneshot(whole.as_encoded_bytes()));
    while text.len() + hash.len() > MAX_STEM_LEN {
        text.pop();
    }
    (text + &hash).into()
}

/// `STEM-1` and so on, for a shard whose own name is taken.
pub fn variant(stem: &OsStr, number: u64) -> OsString {
    let mut variant = shortened(stem);
    variant.push(format!("-{number}"));
    variant
}

pub fn is_variant(other: &OsStr, stem: &OsStr) -> bool {
    let text = other.to_string_lossy();
    let number = text.rsplit_once('-').and_then(|(_, it)| it.parse().ok());
    number.is_some_and(|number| other == variant(stem, number))
}

/// The stem of which `other` may be a variant, if that is of the same file as `stem`. It may as well
/// be the stem of a file whose own name ends so.
pub fn original(other: &OsStr, stem: &OsStr) -> Option<OsString> {
    let text = other.to_string_lossy();
    let candidates = [stem, version(stem).0, text.rsplit_once('-')?.0.as_ref()];
    let fits = |it: &&OsStr| is_variant(other, it) && is_same_file(it, stem);
    candidates.into_iter().find(fits).map(OsStr::to_owned)
}

/// The stem for the first version of a file. It is never that of a later version of another.
pub fn first_stem(file: &OsStr, in_bucket: bool) -> OsString {
    let stem = match version(file) {
        (_, 1) => shortened(file),
        _ => with_hash(file.to_string_lossy().into_owned(), file),
    };
    match in_bucket {
        true => fit_for_bucket(&stem),
        false => stem,
    }
}

/// `FIRST.v2~NONCE`, which no other run gives to its shards.
pub fn later_stem(first: &OsStr, version: u64, nonce: u64) -> OsString {
    let mut stem = first.to_owned();
    stem.push(format!(".v{version}~{nonce:0NONCE_DIGITS$x}"));
    stem
}

/// The stem of the first version, and the number of this one, from 1.
pub fn version(stem: &OsStr) -> (&OsStr, u64) {
    let later = split(stem).and_then(|(first, tag)| {
        let (number, nonce) = tag.to_str()?.strip_prefix('v')?.split_once('~')?;
        let is_nonce =
            nonce.len() == NONCE_DIGITS && nonce.bytes().all(|it| it.is_ascii_hexdigit());
        let number = number
            .parse()
            .ok()
            .filter(|&number| number > 1 && is_nonce)?;
        Some((first, number))
    });
    later.unwrap_or((stem, 1))
}

/// Whether two stems are of versions of one file, be they in a folder or in a bucket.
pub fn is_same_file(stem: &OsStr, other: &OsStr) -> bool {
    file_of(stem) == file_of(other)
}

/// A hash of the protected file's name, which its temporary files and marks carry.
pub fn tag(stem: &OsStr) -> u64 {
    XxHash3_64::oneshot(file_of(stem).as_encoded_bytes())
}

fn file_of(stem: &OsStr) -> OsString {
    fit_for_bucket(version(stem).0)
}

/// Whether it starts like the name of a shard of this stem's file, as after a sync tool's conflict.
pub fn starts_like_shard(name: &OsStr, stem: &OsStr) -> bool {
    let name = name.to_string_lossy();
    name.match_indices('.').any(|(dot, _)| {
        let digits = name[dot + 1..].bytes().take_while(u8::is_ascii_digit);
        digits.count() >= MIN_DIGITS && is_same_file(name[..dot].as_ref(), stem)
    })
}

/// Whether two stems are of one file, and the first is of the later version. Two with the same
/// number were written at the same time, and go by their nonces.
pub fn outranks(stem: &OsStr, other: &OsStr) -> bool {
    let ((file, number), (other_file, other_number)) = (version(stem), version(other));
    file == other_file && (number, stem) > (other_number, other)
}
