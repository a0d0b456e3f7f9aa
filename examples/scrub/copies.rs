//! The mended copies, each of which gets its name only when it is whole.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempPath};

use super::mend::Codec;
use super::shards::Shards;
use super::{Result, at};

/// Writes a copy of each `damaged` shard. Returns those whose files were short of nothing but zeros.
pub fn write(codec: &Codec, shards: &Shards, damaged: &[usize]) -> Result<BTreeSet<usize>> {
    if damaged.is_empty() {
        return Ok(BTreeSet::new());
    }
    let files = &shards.files;
    let draft = |&index: &usize| Ok((index, Draft::new(files[index].path)?));
    let drafts = damaged.iter().map(draft).collect::<Result<Vec<_>>>()?;
    let short = damaged.iter().copied().filter(|&i| !files[i].is_whole());
    let mut lacked_only_zeros: BTreeSet<usize> = short.collect();

    shards.for_each_window(|window| {
        codec.mend(window)?;
        for (index, draft) in drafts.iter().filter(|(i, _)| files[*i].len > window.start) {
            let bytes = &window.shards[*index];
            draft.append(bytes).map_err(at(&draft.path))?;
            let stored = files[*index]
                .found_len
                .unwrap_or(0)
                .saturating_sub(window.start);
            let lacked = &bytes[stored.min(window.len as u64) as usize..];
            if lacked.iter().any(|&byte| byte != 0) {
                lacked_only_zeros.remove(index);
            }
        }
        Ok(())
    })?;

    // A disk may report that it is full only now, and then no copy should have a name.
    for (_, draft) in &drafts {
        draft.sync().map_err(at(&draft.path))?;
    }
    for (_, Draft { partial, path }) in drafts {
        let named = partial.persist_noclobber(&path);
        named.map_err(|failure| at(&path)(failure.error))?;
    }
    Ok(lacked_only_zeros)
}

struct Draft {
    /// It is deleted unless it gets its name.
    partial: TempPath,
    path: PathBuf,
}

impl Draft {
    /// An empty file beside the `original`.
    fn new(original: &Path) -> Result<Self> {
        let mut path = original.to_owned();
        path.as_mut_os_string().push(".mended");
        if path.symlink_metadata().is_ok() {
            return Err(format!("{path:?} exists; move it away, or into its shard's place").into());
        }
        let folder = path.parent().unwrap_or(&path);
        let file = Builder::new().suffix(".partial").tempfile_in(folder);
        let partial = file.map_err(at(&path))?.into_temp_path();
        Ok(Self { partial, path })
    }

    fn open(&self) -> io::Result<File> {
        File::options().append(true).open(&self.partial)
    }

    fn append(&self, bytes: &[u8]) -> io::Result<()> {
        self.open()?.write_all(bytes)
    }

    fn sync(&self) -> io::Result<()> {
        self.open()?.sync_all()
    }
}
