//! An object store on tokio. Node n keeps shard n of each object, and an index says which version
//! is current. A node is a local folder here. In a real store, each access is a request with a timeout.
//!
//! ```sh
//! store() { cargo run -q --features stream --example store -- /tmp/store "$@"; }
//! mkdir -p /tmp/store/{index,{0..7}} && store put readme <README.md
//! rm /tmp/store/2/* && store get readme 100 200 && store heal readme
//! ```

use std::io::{Error, ErrorKind, Read, Result, SeekFrom};
use std::{fmt::Display, ops::Range, path::Path, path::PathBuf, sync::LazyLock};

use bytes::{Bytes, BytesMut};
use futures_util::future::join_all;
use reed_solomon_lch::stream::sans_io::{Cutter, Gather, Step, Stripe};
use reed_solomon_lch::stream::{Format, SetId, ShardReader};
use reed_solomon_lch::{Code, Decoder, Encoder, Fingerprint, Layout};
use tokio::io::{self, AsyncRead, AsyncReadExt, AsyncSeekExt, AsyncWrite, AsyncWriteExt};
use tokio::{fs, fs::File, task::spawn_blocking};

const NODES: usize = 8;

// A stripe takes some microseconds, so the runtime's own threads do the coding.
static CODE: LazyLock<Code> = LazyLock::new(|| Code::with_layout(4, 4, Layout::Backblaze).unwrap());
static ENCODER: LazyLock<Encoder> = LazyLock::new(|| Encoder::new(*CODE).single_threaded());
static DECODER: LazyLock<Decoder> = LazyLock::new(|| Decoder::new(*CODE).single_threaded());

/// The versions of an object take slots 0 and 1 in turn, so a write never harms the current one.
pub(crate) struct Object<'a> {
    root: &'a Path,
    key: &'a str,
}

impl<'a> Object<'a> {
    pub fn new(root: &'a Path, key: &'a str) -> Result<Self> {
        let name = Path::new(key).file_name().filter(|&name| name == key);
        (name.and(Some(Self { root, key }))).ok_or(Error::other("a key must be a plain file name"))
    }

    /// Stores a new version, and deletes the old one. A `get` of that one may then fail.
    pub async fn put(&self, mut body: impl AsyncRead + Unpin) -> Result<()> {
        let write = async {
            let slot = self.free_slot().await?;
            let mut files = join_all((0..NODES).map(|it| File::create(self.path(it, "tmp")))).await;
            let mut send = async |stripe: Stripe| {
                for (upload, block) in files.iter_mut().zip(stripe.seal(&ENCODER)?) {
                    append(upload, &[&block.header[..], &block.payload].concat()).await;
                }
                check_quorum(&files)
            };
            let mut cutter = Cutter::new(Format::new(*CODE), SetId::random()?);
            let mut chunk = BytesMut::with_capacity(1 << 18);
            while body.read_buf(&mut chunk).await? > 0 {
                while let Some(stripe) = cutter.push(&mut chunk)? {
                    send(stripe).await?;
                }
            }
            let (stripe, encoded) = cutter.finish();
            send(stripe).await?;
            let commit_shard = |(upload, shard)| commit(upload, self.path(shard, slot));
            check_quorum(&join_all(files.into_iter().zip(0..).map(commit_shard)).await)?;

            let (set, len) = (encoded.set.to_bytes(), encoded.content.len.to_le_bytes());
            let mut entry = File::create(self.path("index", "tmp")).await;
            append(&mut entry, &[&set[..], &len, &[slot]].concat()).await;
            commit(entry, self.path("index", "version")).await
        };
        // Whether it succeeds or not, the slot that is not current holds nothing of value.
        let _lock = self.lock()?;
        let outcome = write.await;
        self.free_slot().await.and(outcome)
    }

    pub async fn get(&self, range: Range<u64>, mut to: impl AsyncWrite + Unpin) -> Result<()> {
        let (set, len, slot) = self.look_up().await?;
        let mut gather = Gather::content(Format::new(*CODE), set, len, range)?;
        while let Some(pieces) = self.next_stripe(slot, &mut gather).await? {
            to.write_all(&pieces.concat()).await?;
        }
        to.flush().await
    }

    /// The shards that are missing, stale or wrong. Each node sends 64 bytes.
    pub async fn scrub(&self) -> Result<Vec<usize>> {
        let (set, _, slot) = self.look_up().await?;
        let ask = |(path, shard)| spawn_blocking(move || fingerprint(path, set, shard));
        let answers = join_all((0..NODES).map(|it| ask((self.path(it, slot), it)))).await;
        let mut prints = Vec::from_iter(answers.into_iter().flatten().flatten());
        if prints.len() > CODE.data_shards() {
            let wrong = DECODER.locate_errors(&prints)?;
            prints.retain(|(shard, _)| !wrong.contains(shard));
        }
        let is_bad = |shard: &usize| prints.iter().all(|(good, _)| good != shard);
        Ok((0..NODES).filter(is_bad).collect())
    }

    /// Writes the bad shards afresh, checked by the content's hash. Returns those that were stored.
    pub async fn heal(&self) -> Result<Vec<usize>> {
        let rebuild = async {
            let ((set, len, slot), bad) = (self.look_up().await?, self.scrub().await?);
            let mut gather = Gather::rebuild(Format::new(*CODE), set, len, &bad, 0..u64::MAX)?;
            let mut files = join_all(bad.iter().map(|it| File::create(self.path(it, "tmp")))).await;
            while let Some(blocks) = self.next_stripe(slot, &mut gather).await? {
                join_all((files.iter_mut().zip(&blocks)).map(|(to, it)| append(to, it))).await;
            }
            let store = async |(upload, it)| commit(upload, self.path(it, slot)).await.map(|()| it);
            let healed = join_all(files.into_iter().zip(bad).map(store)).await;
            Ok(healed.into_iter().flatten().collect())
        };
        let _lock = self.lock()?;
        let healed = rebuild.await;
        join_all((0..NODES).map(|it| fs::remove_file(self.path(it, "tmp")))).await;
        healed
    }

    /// Reads what the gather asks for, until a stripe is done. It works around a rejected block.
    async fn next_stripe(&self, slot: u8, gather: &mut Gather) -> Result<Option<Vec<Bytes>>> {
        loop {
            match gather.step(&DECODER)? {
                Step::Read {
                    count,
                    candidates,
                    range,
                } => {
                    let ask = async |&shard| (shard, read(self.path(shard, slot), &range).await);
                    for (shard, block) in join_all(candidates[..count].iter().map(ask)).await {
                        match block {
                            Ok(block) => _ = gather.offer(shard, range.start, block),
                            Err(_) => gather.unavailable(shard, range.start),
                        }
                    }
                }
                Step::Output { pieces, .. } => return Ok(Some(pieces)),
                Step::Done => return Ok(None),
            }
        }
    }

    /// One writer at a time works on a key.
    fn lock(&self) -> Result<std::fs::File> {
        let file = std::fs::File::create(self.path("index", "lock"))?;
        let refusal = |why| Error::other(format!("cannot lock the key: {why}"));
        file.try_lock().map(|()| file).map_err(refusal)
    }

    /// Deletes all but the current version, and so whatever a failed or killed write has left.
    async fn free_slot(&self) -> Result<u8> {
        let slot = match self.look_up().await {
            Err(error) if error.kind() == ErrorKind::NotFound => 0,
            current => current?.2 ^ 1,
        };
        sync_folder(self.path("index", "version")).await?;
        let files = (0..NODES).flat_map(|it| [self.path(it, slot), self.path(it, "tmp")]);
        join_all(files.map(fs::remove_file)).await;
        Ok(slot)
    }

    /// The set, length and slot of the current version.
    async fn look_up(&self) -> Result<(SetId, u64, u8)> {
        let mut entry = File::open(self.path("index", "version")).await?;
        let set = SetId::from_bytes(entry.read_u128().await?.to_be_bytes());
        Ok((set, entry.read_u64_le().await?, entry.read_u8().await?))
    }

    fn path(&self, folder: impl Display, extension: impl Display) -> PathBuf {
        self.root.join(format!("{folder}/{}.{extension}", self.key))
    }
}

/// One more than the data shards, so that a write which has succeeded can still lose a node.
fn check_quorum<T>(nodes: &[Result<T>]) -> Result<()> {
    let (took, needed) = (nodes.iter().flatten().count(), CODE.data_shards() + 1);
    let refusal = format!("only {took} nodes took the write, but it needs {needed}");
    (took >= needed).then_some(()).ok_or(Error::other(refusal))
}

/// An upload keeps its first error. Tokio writes in the background, so the nodes work side by side.
async fn append(upload: &mut Result<File>, bytes: &[u8]) {
    let Ok(file) = upload else { return };
    if let Err(error) = file.write_all(bytes).await {
        *upload = Err(error);
    }
}

/// Gives a temporary file its name, once it is whole and on the disk.
async fn commit(upload: Result<File>, path: PathBuf) -> Result<()> {
    let mut file = upload?;
    file.flush().await.and(file.sync_all().await)?;
    fs::rename(path.with_extension("tmp"), &path).await?;
    sync_folder(path).await
}

/// Makes the name of `file` survive a power cut. Windows has no such call.
async fn sync_folder(file: PathBuf) -> Result<()> {
    match cfg!(unix) {
        true => File::open(file.with_file_name("")).await?.sync_all().await,
        false => Ok(()),
    }
}

async fn read(path: PathBuf, range: &Range<u64>) -> Result<Bytes> {
    let mut file = File::open(path).await?;
    let mut bytes = vec![0; (range.end - range.start) as usize];
    file.seek(SeekFrom::Start(range.start)).await?;
    file.read_exact(&mut bytes).await.map(|_| bytes.into())
}

/// The fingerprint of the payloads, if this is the right shard and passes its checksums. It blocks.
fn fingerprint(path: PathBuf, set: SetId, index: usize) -> Option<(usize, Fingerprint)> {
    let open = || std::fs::File::open(&path).ok();
    let (shard, file) = (ShardReader::new(open()?).ok()?, &open()?);
    let (block_len, mut block) = (shard.format().block_len() as u64, Vec::new());
    ((shard.set(), shard.index()) == (set, index) && shard.inspect().intact).then_some(())?;
    let mut fingerprinter = CODE.fingerprinter();
    while file.take(block_len).read_to_end(&mut block).ok()? > 0 {
        fingerprinter.update(block.get(64..)?); // The header is no part of the code.
        block.clear();
    }
    Some((index, fingerprinter.finish().ok()?))
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let usage = "usage: store FOLDER (put KEY | get KEY [START END] | scrub KEY | heal KEY)";
    let runtime = tokio::runtime::Builder::new_current_thread().build()?;
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let ([root, command, key], rest) = arguments.split_first_chunk().ok_or(usage)?;
    let object = Object::new(root.as_ref(), key)?;
    match (command.as_str(), rest) {
        ("put", []) => runtime.block_on(object.put(io::stdin()))?,
        ("get", []) => runtime.block_on(object.get(0..u64::MAX, io::stdout()))?,
        ("get", [a, b]) => runtime.block_on(object.get(a.parse()?..b.parse()?, io::stdout()))?,
        ("scrub", []) => println!("bad shards: {:?}", runtime.block_on(object.scrub())?),
        ("heal", []) => println!("healed shards: {:?}", runtime.block_on(object.heal())?),
        _ => return Err(usage.into()),
    }
    Ok(())
}
