//! The data path. Node n keeps shard n of each object, and the index says which version is current.

use std::fmt::Display;
use std::io::{self, Error, ErrorKind};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use bytes::Bytes;
use futures_util::future::join_all;
use reed_solomon_lch::stream::sans_io::{Cutter, Gather, Step, Stripe};
use reed_solomon_lch::stream::{Format, SetId};
use reed_solomon_lch::{Code, Decoder, Encoder, Layout};
use tokio::fs::{self, File};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::task::spawn_blocking;

use super::node::{self, Upload};

const NODES: usize = 8;
/// One more than the data shards, so that a write which has succeeded can still lose a node.
const QUORUM: usize = 5;

// A stripe takes some microseconds, so the runtime's own threads do the coding.
static CODE: LazyLock<Code> = LazyLock::new(|| Code::with_layout(4, 4, Layout::Backblaze).unwrap());
static ENCODER: LazyLock<Encoder> = LazyLock::new(|| Encoder::new(*CODE).single_threaded());
static DECODER: LazyLock<Decoder> = LazyLock::new(|| Decoder::new(*CODE).single_threaded());

/// The versions of an object take slots 0 and 1 in turn, so a write never harms the current one.
pub struct Object<'a> {
    root: &'a Path,
    key: &'a str,
}

impl<'a> Object<'a> {
    pub fn new(root: &'a Path, key: &'a str) -> io::Result<Self> {
        match Path::new(key).file_name() {
            Some(name) if name == key => Ok(Self { root, key }),
            _ => Err(Error::other("a key must be a plain file name")),
        }
    }

    /// Stores a new version, and deletes the old one. A `get` of that one may then fail.
    pub async fn put(&self, body: impl AsyncRead + Unpin) -> io::Result<()> {
        self.exclusively(self.write(body)).await
    }

    pub async fn get(&self, range: Range<u64>, mut to: impl AsyncWrite + Unpin) -> io::Result<()> {
        let (set, len, slot) = self.look_up().await?;
        let mut gather = Gather::content(Format::new(*CODE), set, len, range)?;
        while let Some(pieces) = self.next_stripe(slot, &mut gather).await? {
            to.write_all(&pieces.concat()).await?;
        }
        to.flush().await
    }

    /// The shards that are missing, stale or wrong. Each node sends 64 bytes.
    pub async fn scrub(&self) -> io::Result<Vec<usize>> {
        let (set, _, slot) = self.look_up().await?;
        let paths = (0..NODES).map(|shard| (shard, self.path(shard, slot)));
        let answers = paths.map(|(shard, path)| {
            spawn_blocking(move || Some((shard, node::fingerprint(path, set, shard)?)))
        });
        let mut prints = Vec::from_iter(join_all(answers).await.into_iter().flatten().flatten());
        if prints.len() > CODE.data_shards() {
            let wrong = DECODER.locate_errors(&prints)?;
            prints.retain(|(shard, _)| !wrong.contains(shard));
        }
        let is_bad = |shard: &usize| prints.iter().all(|(good, _)| good != shard);
        Ok((0..NODES).filter(is_bad).collect())
    }

    /// Writes the bad shards afresh, checked by the content's hash. Returns those that were stored.
    pub async fn heal(&self) -> io::Result<Vec<usize>> {
        self.exclusively(self.rebuild()).await
    }

    async fn rebuild(&self) -> io::Result<Vec<usize>> {
        let ((set, len, slot), bad) = (self.look_up().await?, self.scrub().await?);
        let mut gather = Gather::rebuild(Format::new(*CODE), set, len, &bad, 0..u64::MAX)?;
        let mut uploads = join_all(bad.iter().map(|&it| Upload::new(self.path(it, slot)))).await;
        while let Some(blocks) = self.next_stripe(slot, &mut gather).await? {
            for (upload, block) in uploads.iter_mut().zip(blocks) {
                upload.append(&block).await;
            }
        }
        let outcomes = join_all(uploads.into_iter().map(Upload::commit)).await;
        let healed = bad.into_iter().zip(outcomes).filter(|it| it.1.is_ok());
        Ok(healed.map(|(shard, _)| shard).collect())
    }

    async fn write(&self, mut body: impl AsyncRead + Unpin) -> io::Result<()> {
        let slot = self.free_slot().await?;
        let mut uploads = join_all((0..NODES).map(|it| Upload::new(self.path(it, slot)))).await;
        let mut send = async |stripe: Stripe| {
            for block in stripe.seal(&ENCODER)? {
                let bytes = [&block.header[..], &block.payload].concat();
                uploads[block.shard].append(&bytes).await;
            }
            check_quorum(uploads.iter().filter(|it| it.draft.is_ok()).count())
        };
        let mut cutter = Cutter::new(Format::new(*CODE), SetId::random()?);
        let mut chunk = vec![0; 1 << 18];
        while let len @ 1.. = body.read(&mut chunk).await? {
            let mut rest = &chunk[..len];
            while let Some(stripe) = cutter.push(&mut rest)? {
                send(stripe).await?;
            }
        }
        let (stripe, encoded) = cutter.finish();
        send(stripe).await?;
        let outcomes = join_all(uploads.into_iter().map(Upload::commit)).await;
        check_quorum(outcomes.iter().flatten().count())?;

        let mut entry = Upload::new(self.path("index", "version")).await;
        entry.append(&encoded.set.to_bytes()).await;
        entry.append(&encoded.content.len.to_le_bytes()).await;
        entry.append(&[slot]).await;
        entry.commit().await
    }

    /// Reads what the gather asks for, until it has the output of a stripe.
    async fn next_stripe(&self, slot: u8, gather: &mut Gather) -> io::Result<Option<Vec<Bytes>>> {
        loop {
            let (shards, range) = match gather.step(&DECODER)? {
                Step::Read {
                    count,
                    candidates,
                    range,
                } => (candidates[..count].to_vec(), range),
                Step::Output { pieces, .. } => return Ok(Some(pieces)),
                Step::Done => return Ok(None),
            };
            let reads = shards
                .iter()
                .map(|&it| node::read(self.path(it, slot), &range));
            for (&shard, answer) in shards.iter().zip(join_all(reads).await) {
                match answer.map(|block| gather.offer(shard, range.start, block.into())) {
                    Ok(Ok(())) => {}
                    Ok(Err(rejected)) => eprintln!("node {shard} needs healing: {rejected}"),
                    Err(_) => gather.unavailable(shard, range.start),
                }
            }
        }
    }

    /// Deletes all but the current version, and so whatever a failed or killed write has left.
    async fn free_slot(&self) -> io::Result<u8> {
        let slot = match self.look_up().await {
            Err(error) if error.kind() == ErrorKind::NotFound => 0,
            current => current?.2 ^ 1,
        };
        node::sync_folder(&self.path("index", "version")).await?;
        let files = (0..NODES).flat_map(|it| [self.path(it, slot), self.path(it, "draft")]);
        join_all(files.map(fs::remove_file)).await;
        Ok(slot)
    }

    /// One writer at a time works on a key, and tidies up whether it succeeds or not.
    async fn exclusively<T>(&self, work: impl Future<Output = io::Result<T>>) -> io::Result<T> {
        let lock = File::create(self.path("index", "lock")).await?;
        let lock = lock.into_std().await;
        let refusal =
            |why| Error::other(format!("cannot lock the key; is it being written? {why}"));
        lock.try_lock().map_err(refusal)?;
        let outcome = work.await;
        self.free_slot().await.and(outcome)
    }

    /// The set, length and slot of the current version.
    async fn look_up(&self) -> io::Result<(SetId, u64, u8)> {
        let mut entry = File::open(self.path("index", "version")).await?;
        let set = SetId::from_bytes(entry.read_u128().await?.to_be_bytes());
        Ok((set, entry.read_u64_le().await?, entry.read_u8().await?))
    }

    fn path(&self, folder: impl Display, extension: impl Display) -> PathBuf {
        self.root.join(format!("{folder}/{}.{extension}", self.key))
    }
}

fn check_quorum(nodes: usize) -> io::Result<()> {
    let refusal = format!("only {nodes} nodes took the write, but it needs {QUORUM}");
    (nodes >= QUORUM).then_some(()).ok_or(Error::other(refusal))
}
