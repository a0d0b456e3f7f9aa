//! What a node does with one file. In a real store, each of these is a request over the network.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::PathBuf;

use bytes::Bytes;
use reed_solomon_lch::Fingerprint;
use reed_solomon_lch::stream::{SetId, ShardReader};
use tempfile::{NamedTempFile, TempPath};
use tokio::fs::File;
use tokio::io::AsyncWriteExt;
use tokio::task::spawn_blocking;

/// A file that gets its name only once it is whole. Its first error is kept for `commit`.
pub struct Upload {
    path: PathBuf,
    draft: io::Result<(File, TempPath)>,
}

impl Upload {
    pub async fn new(path: PathBuf) -> io::Result<Self> {
        let folder = path.with_file_name("");
        let draft = spawn_blocking(|| NamedTempFile::new_in(folder)).await?;
        let draft = draft
            .map(NamedTempFile::into_parts)
            .map(|(file, name)| (file.into(), name));
        Ok(Self { path, draft })
    }

    pub fn is_alive(&self) -> bool {
        self.draft.is_ok()
    }

    /// Tokio finishes the write in the background, so the nodes work side by side.
    pub async fn append(&mut self, bytes: &[u8]) {
        if let Ok((file, _)) = &mut self.draft
            && let Err(error) = file.write_all(bytes).await
        {
            self.draft = Err(error);
        }
    }

    pub async fn commit(self) -> io::Result<()> {
        let (mut file, name) = self.draft?;
        file.flush().await?;
        file.sync_all().await?;
        tokio::fs::rename(&name, &self.path).await?;
        #[cfg(unix)]
        File::open(self.path.with_file_name(""))
            .await?
            .sync_all()
            .await?;
        Ok(())
    }
}

/// It blocks.
pub fn read(path: PathBuf, range: Range<u64>) -> io::Result<Bytes> {
    let (mut file, len) = (std::fs::File::open(path)?, range.end - range.start);
    let mut bytes = Vec::with_capacity(len as usize);
    file.seek(SeekFrom::Start(range.start))?;
    file.take(len).read_to_end(&mut bytes)?;
    Ok(bytes.into())
}

/// The fingerprint of the shard's payloads, if it is the right shard and passes its checksums. It blocks.
pub fn fingerprint(path: PathBuf, set: SetId, index: usize) -> io::Result<Fingerprint> {
    let mut file = std::fs::File::open(path)?;
    let shard = ShardReader::new(&file)?;
    let format = shard.format();
    if (shard.set(), shard.index()) != (set, index) || !shard.inspect().intact {
        return Err(io::ErrorKind::InvalidData.into());
    }
    file.rewind()?;
    let (mut fingerprinter, mut block) = (format.code().fingerprinter(), Vec::new());
    while (&file)
        .take(format.block_len() as u64)
        .read_to_end(&mut block)?
        > 0
    {
        // Headers are no part of the code.
        fingerprinter.update(block.get(64..).unwrap_or_default());
        block.clear();
    }
    fingerprinter.finish().map_err(io::Error::other)
}
