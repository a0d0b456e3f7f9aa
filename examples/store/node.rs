//! What a node does with one file. In a real store, each of these is a request with a timeout.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

use reed_solomon_lch::Fingerprint;
use reed_solomon_lch::stream::{SetId, ShardReader};
use tokio::fs::{self, File};
use tokio::io::{AsyncReadExt, AsyncSeekExt, AsyncWriteExt};

/// A file that gets its name only once it is whole. It keeps its first error for `commit`.
pub struct Upload {
    path: PathBuf,
    pub draft: io::Result<File>,
}

impl Upload {
    pub async fn new(path: PathBuf) -> Self {
        let draft = File::create(path.with_extension("draft")).await;
        Self { path, draft }
    }

    /// Tokio finishes the write in the background, so the nodes work side by side.
    pub async fn append(&mut self, bytes: &[u8]) {
        if let Ok(file) = &mut self.draft
            && let Err(error) = file.write_all(bytes).await
        {
            self.draft = Err(error);
        }
    }

    pub async fn commit(self) -> io::Result<()> {
        let mut file = self.draft?;
        file.flush().await?;
        file.sync_all().await?;
        fs::rename(self.path.with_extension("draft"), &self.path).await?;
        sync_folder(&self.path).await
    }
}

/// Makes the name of `file` survive a power cut. Windows has no such call.
pub async fn sync_folder(file: &Path) -> io::Result<()> {
    match cfg!(unix) {
        true => File::open(file.with_file_name("")).await?.sync_all().await,
        false => Ok(()),
    }
}

pub async fn read(path: PathBuf, range: &Range<u64>) -> io::Result<Vec<u8>> {
    let mut file = File::open(path).await?;
    let mut bytes = vec![0; (range.end - range.start) as usize];
    file.seek(SeekFrom::Start(range.start)).await?;
    file.read_exact(&mut bytes).await?;
    Ok(bytes)
}

/// The fingerprint of the payloads, if this is the right shard and passes its checksums. It blocks.
pub fn fingerprint(path: PathBuf, set: SetId, index: usize) -> Option<Fingerprint> {
    let mut file = &std::fs::File::open(path).ok()?;
    let shard = ShardReader::new(file).ok()?;
    let (format, block_len) = (shard.format(), shard.format().block_len() as u64);
    if (shard.set(), shard.index()) != (set, index) || !shard.inspect().intact {
        return None;
    }
    file.rewind().ok()?;
    let (mut fingerprinter, mut block) = (format.code().fingerprinter(), Vec::new());
    while file.take(block_len).read_to_end(&mut block).ok()? > 0 {
        // The header is no part of the code.
        fingerprinter.update(block.get(64..)?);
        block.clear();
    }
    fingerprinter.finish().ok()
}
