//! A draft in a bucket is a multipart upload, which nobody sees until it is completed. One that fits
//! in a single part stays in memory until then, and takes one request, which needs fewer permissions.

use std::io::{self, Write};
use std::mem;
use std::sync::LazyLock;

use bytes::Bytes;
use futures_util::FutureExt;
use object_store::aws::AmazonS3;
use object_store::multipart::{MultipartStore, PartId};
use object_store::{MultipartId, ObjectStoreExt};
use tokio::sync::Semaphore;
use tokio::task::JoinHandle;

use super::fault::Fault;
use super::object::ObjectKey;
use super::parts::Parts;
use super::pending::PendingCleanup;
use super::runtime::runtime;
use crate::cleanup;
use crate::console::complain;
use crate::store::{Draft, Durability, Mark, Old, changed};
use crate::system::max_kept_open;

/// One permit for each upload that may be under way, since each holds a connection.
static CONNECTIONS: LazyLock<Semaphore> = LazyLock::new(|| Semaphore::new(max_kept_open().max(1)));

struct Multipart {
    /// The client that created it, which settles whether its parts have checksums.
    s3: AmazonS3,
    id: MultipartId,
    parts: Vec<PartId>,
    cleanup: PendingCleanup,
}

impl Multipart {
    async fn start(key: &ObjectKey, s3: &AmazonS3, first_part: &Bytes) -> Result<Self, Fault> {
        let (ObjectKey { client, path }, creator) = (key.clone(), s3.clone());
        let creation = async move { client.call(|| creator.create_multipart(&path)).await };
        let creation = creation.boxed().shared();
        let multipart = Self {
            s3: s3.clone(),
            cleanup: PendingCleanup::new(key.clone(), Some(creation.clone()))?,
            id: creation.await?,
            parts: Vec::new(),
        };
        multipart.add(key, first_part).await
    }

    async fn add(mut self, key: &ObjectKey, part: &Bytes) -> Result<Self, Fault> {
        let number = self.parts.len();
        let put = || (self.s3).put_part(&key.path, &self.id, number, part.clone().into());
        self.parts.push(key.client.upload(put).await?);
        Ok(self)
    }
}

pub(super) struct Upload {
    key: ObjectKey,
    parts: Parts,
    len: u64,
    /// The part being filled, and how many came before it.
    buffer: Vec<u8>,
    started: usize,
    /// The task that sends a part. It gives the upload and the part's buffer back.
    sending: Option<JoinHandle<Result<(Multipart, Bytes), Fault>>>,
    multipart: Option<Multipart>,
    may_yet_arrive: bool,
}

impl Upload {
    pub(super) fn new(key: ObjectKey, parts: Parts) -> Self {
        Self {
            key,
            parts,
            len: 0,
            buffer: Vec::new(),
            started: 0,
            sending: None,
            multipart: None,
            may_yet_arrive: false,
        }
    }

    /// Waits for the part being sent, and returns its buffer. After a failure, it always fails.
    fn wait(&mut self) -> io::Result<Vec<u8>> {
        let Some(sending) = self.sending.take() else {
            let is_sound = self.started == 0 || self.multipart.is_some();
            return (is_sound.then(Vec::new)).ok_or_else(|| io::Error::other("it was aborted"));
        };
        let (multipart, part) = runtime()?.block_on(sending)??;
        self.multipart = Some(multipart);
        Ok(part.try_into_mut().map(Vec::from).unwrap_or_default())
    }

    fn send(&mut self) -> io::Result<()> {
        let mut spare = self.wait()?;
        spare.clear();
        let part = Bytes::from(mem::replace(&mut self.buffer, spare));
        let (key, multipart) = (self.key.clone(), self.multipart.take());
        self.started += 1;
        self.sending = Some(runtime()?.spawn(async move {
            let _permit = CONNECTIONS.acquire().await;
            let multipart = match multipart {
                Some(multipart) => multipart.add(&key, &part).await?,
                None => (key.client.write(|s3| Multipart::start(&key, s3, &part))).await?,
            };
            Ok((multipart, part))
        }));
        Ok(())
    }

    async fn complete(&mut self) -> Result<(), Fault> {
        let ObjectKey { client, path } = &self.key;
        if let Some(Multipart { s3, id, parts, .. }) = &self.multipart {
            let complete = || s3.complete_multipart(path, id, parts.clone());
            return client.upload(complete).await.map(drop);
        }
        let bytes = &Bytes::from(mem::take(&mut self.buffer));
        let _permit = CONNECTIONS.acquire().await;
        let put = |s3| client.upload(move || AmazonS3::put(s3, path, bytes.clone().into()));
        client.write(put).await.map(drop)
    }
}

impl Write for Upload {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let too_long = || io::Error::other("the content is too long for this code's uploads");
        if self.parts.len(self.started) == Some(self.buffer.len()) {
            self.send()?;
        }
        let part_len = self.parts.len(self.started).ok_or_else(too_long)?;
        let bytes = &bytes[..bytes.len().min(part_len - self.buffer.len())];
        if !self.parts.affords(self.len) {
            return Err(too_long());
        }
        if self.buffer.is_empty() {
            let left = (self.parts.expected_len).and_then(|len| len.checked_sub(self.len));
            let room = left.map_or(part_len, |left| left.min(part_len as u64) as usize);
            self.buffer.try_reserve_exact(room)?;
        }
        self.buffer.extend_from_slice(bytes);
        self.len += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Draft for Upload {
    fn finish(&mut self, _: Durability) -> io::Result<()> {
        if self.started > 0 {
            self.send()?;
            self.wait()?;
            self.buffer = Vec::new();
        }
        Ok(())
    }

    /// The check and the PUT are not atomic. That is safe because two writers never use one key for
    /// different bytes.
    fn publish(&mut self, old: &Old) -> io::Result<()> {
        self.wait()?;
        if cleanup::is_interrupted() {
            return Err(Fault::interrupt().into());
        }
        let before = self.key.look_up()?.map(|it| it.revision);
        match (old, &before) {
            (Old::Nothing, None) | (Old::Anything, _) => {}
            (Old::Exactly(expected), Some(revision)) if revision == expected => {}
            _ => return Err(changed()),
        }
        if let Err(fault) = runtime()?.block_on(self.complete()) {
            // If only the response was lost, a second try finds no upload left to complete.
            let after = self.key.look_up();
            let is_unknown = !fault.is_final() || after.is_err();
            let after = after.ok().flatten().filter(|it| it.len == self.len);
            if after.is_none_or(|it| Some(it.revision) == before) {
                self.may_yet_arrive = is_unknown;
                if cleanup::is_interrupted() && !fault.is_final() {
                    let warning = "got no answer, and may yet arrive";
                    complain(format_args!("lch: warning: {} {warning}", self.key));
                }
                return Err(fault.into());
            }
        }
        self.multipart.iter().for_each(|it| it.cleanup.keep());
        Ok(())
    }

    fn may_yet_arrive(&self) -> bool {
        self.may_yet_arrive
    }
}

impl Drop for Upload {
    fn drop(&mut self) {
        self.sending.iter().for_each(JoinHandle::abort);
    }
}
