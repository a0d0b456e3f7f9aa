//! The data path. A real store adds timeouts, a replicated index, and a lock or lease on each key.

use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::{Path, PathBuf};

use bytes::{Bytes, BytesMut};
use reed_solomon_lch::stream::sans_io::{Cutter, Gather, Step, Stripe};
use reed_solomon_lch::stream::{Format, SetId};
use reed_solomon_lch::{Code, Decoder, Encoder, Layout};
use tokio::fs;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::task::spawn_blocking;

use super::node::{self, Upload};

const DATA_SHARDS: usize = 4;
const NODES: usize = 8;
/// A write succeeds only if it can still lose a node.
const QUORUM: usize = DATA_SHARDS + 1;

pub struct Store {
    root: PathBuf,
    format: Format,
    encoder: Encoder,
    decoder: Decoder,
}

impl Store {
    pub fn new(root: &Path) -> Self {
        let code = Code::with_layout(DATA_SHARDS, NODES - DATA_SHARDS, Layout::Backblaze);
        let code = code.expect("the counts fit the layout");
        // A stripe takes some microseconds, so the runtime's own threads do the coding.
        Self {
            root: root.into(),
            format: Format::new(code),
            encoder: Encoder::new(code).single_threaded(),
            decoder: Decoder::new(code).single_threaded(),
        }
    }

    pub async fn init(&self) -> io::Result<()> {
        for folder in (0..NODES)
            .map(|node| format!("node{node}"))
            .chain(["index".into()])
        {
            fs::create_dir_all(self.root.join(folder)).await?;
        }
        Ok(())
    }

    /// Stores a new version. The old one stays whole until the index names the new one.
    pub async fn put(&self, key: &str, mut body: impl AsyncRead + Unpin) -> io::Result<()> {
        let (mut entry, set) = (Upload::new(self.index_path(key)?).await?, SetId::random()?);
        let mut uploads = self.uploads(set, 0..NODES).await?;
        let (mut cutter, mut chunk) = (
            Cutter::new(self.format, set),
            BytesMut::with_capacity(1 << 18),
        );
        while body.read_buf(&mut chunk).await? > 0 {
            let mut rest = &chunk[..];
            while let Some(stripe) = cutter.push(&mut rest)? {
                self.send(stripe, &mut uploads).await?;
            }
            chunk.clear();
        }
        let (stripe, encoded) = cutter.finish();
        self.send(stripe, &mut uploads).await?;
        if let Err(error) = check_quorum(commit(uploads).await?.len()) {
            self.remove(set).await;
            return Err(error);
        }
        let old = self.look_up(key).await;
        entry.append(&set.to_bytes()).await;
        entry.append(&encoded.content.len.to_le_bytes()).await;
        entry.commit().await?;
        if let Ok((old, _)) = old {
            self.remove(old).await;
        }
        Ok(())
    }

    pub async fn get(
        &self,
        key: &str,
        range: Range<u64>,
        mut body: impl AsyncWrite + Unpin,
    ) -> io::Result<()> {
        let (set, len) = self.look_up(key).await?;
        let mut gather = Gather::content(self.format, set, len, range)?;
        while let Some(pieces) = self.next_stripe(set, &mut gather).await? {
            for piece in pieces {
                body.write_all(&piece).await?;
            }
        }
        body.flush().await
    }

    /// The shards that are missing, stale or wrong. Each node sends 64 bytes.
    pub async fn scrub(&self, key: &str) -> io::Result<Vec<usize>> {
        let (set, _) = self.look_up(key).await?;
        let ask = |shard| {
            let path = self.shard_path(set, shard);
            (
                shard,
                spawn_blocking(move || node::fingerprint(path, set, shard)),
            )
        };
        let (mut bad, mut fingerprints) = (Vec::new(), Vec::new());
        for (shard, answer) in Vec::from_iter((0..NODES).map(ask)) {
            match answer.await? {
                Ok(fingerprint) => fingerprints.push((shard, fingerprint)),
                Err(_) => bad.push(shard),
            }
        }
        if fingerprints.len() > DATA_SHARDS {
            bad.extend(
                self.decoder
                    .locate_errors(&fingerprints)
                    .map_err(io::Error::other)?,
            );
        }
        bad.sort_unstable();
        Ok(bad)
    }

    /// Writes these shards afresh, checked by the content's hash. Returns those whose node took them.
    pub async fn heal(&self, key: &str, shards: &[usize]) -> io::Result<Vec<usize>> {
        let (set, len) = self.look_up(key).await?;
        let mut gather = Gather::rebuild(self.format, set, len, shards, 0..u64::MAX)?;
        let mut uploads = self.uploads(set, shards.iter().copied()).await?;
        while let Some(blocks) = self.next_stripe(set, &mut gather).await? {
            for (upload, block) in uploads.iter_mut().zip(blocks) {
                upload.append(&block).await;
            }
        }
        Ok(commit(uploads)
            .await?
            .iter()
            .map(|&at| shards[at])
            .collect())
    }

    async fn send(&self, stripe: Stripe, uploads: &mut [Upload]) -> io::Result<()> {
        for block in stripe.seal(&self.encoder)? {
            uploads[block.shard]
                .append(&[&block.header[..], &block.payload].concat())
                .await;
        }
        check_quorum(uploads.iter().filter(|upload| upload.is_alive()).count())
    }

    /// Reads what the gather asks for, until it has the output of a stripe.
    async fn next_stripe(&self, set: SetId, gather: &mut Gather) -> io::Result<Option<Vec<Bytes>>> {
        loop {
            let (count, candidates, range) = match gather.step(&self.decoder)? {
                Step::Read {
                    count,
                    candidates,
                    range,
                } => (count, candidates, range),
                Step::Output { pieces, .. } => return Ok(Some(pieces)),
                Step::Done => return Ok(None),
            };
            let ask = |&shard: &usize| {
                let (path, range) = (self.shard_path(set, shard), range.clone());
                (shard, spawn_blocking(|| node::read(path, range)))
            };
            for (shard, answer) in Vec::from_iter(candidates[..count].iter().map(ask)) {
                match answer
                    .await?
                    .map(|block| gather.offer(shard, range.start, block))
                {
                    Ok(Ok(())) => {}
                    Ok(Err(rejected)) => eprintln!("node {shard} needs healing: {rejected}"),
                    Err(_) => gather.unavailable(shard, range.start),
                }
            }
        }
    }

    async fn uploads(
        &self,
        set: SetId,
        shards: impl Iterator<Item = usize>,
    ) -> io::Result<Vec<Upload>> {
        let mut uploads = Vec::new();
        for shard in shards {
            uploads.push(Upload::new(self.shard_path(set, shard)).await?);
        }
        Ok(uploads)
    }

    async fn remove(&self, set: SetId) {
        for shard in 0..NODES {
            _ = fs::remove_file(self.shard_path(set, shard)).await;
        }
    }

    /// The set that holds an object, and the object's length.
    async fn look_up(&self, key: &str) -> io::Result<(SetId, u64)> {
        let (mut entry, mut id) = (fs::File::open(self.index_path(key)?).await?, [0; 16]);
        entry.read_exact(&mut id).await?;
        Ok((SetId::from_bytes(id), entry.read_u64_le().await?))
    }

    fn index_path(&self, key: &str) -> io::Result<PathBuf> {
        match Path::new(key).file_name() {
            Some(name) if name == key => Ok(self.root.join("index").join(key)),
            _ => Err(io::Error::new(
                ErrorKind::InvalidInput,
                "a key must be a plain file name",
            )),
        }
    }

    fn shard_path(&self, set: SetId, shard: usize) -> PathBuf {
        self.root.join(format!("node{shard}/{set}"))
    }
}

/// Commits them side by side, and returns the places of those that succeeded.
async fn commit(uploads: Vec<Upload>) -> io::Result<Vec<usize>> {
    let tasks = Vec::from_iter(uploads.into_iter().map(|it| tokio::spawn(it.commit())));
    let mut committed = Vec::new();
    for (place, task) in tasks.into_iter().enumerate() {
        committed.extend(task.await?.ok().map(|()| place));
    }
    Ok(committed)
}

fn check_quorum(nodes: usize) -> io::Result<()> {
    let refusal = || {
        io::Error::other(format!(
            "only {nodes} nodes took the write, but it needs {QUORUM}"
        ))
    };
    (nodes >= QUORUM).then_some(()).ok_or_else(refusal)
}
