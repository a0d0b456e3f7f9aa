//! A draft in a bucket is a multipart upload, which nobody sees until it is completed. One that fits
//! in a single part stays in memory until then, and takes one request, which needs fewer rights.

use std::io::{self, Write};
use std::mem;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use object_store::ObjectStoreExt;
use object_store::multipart::{MultipartStore, PartId};
use tokio::task::JoinHandle;
use tokio::time::sleep;

use super::fault::Fault;
use super::line::{self, Share};
use super::litter::{Litter, Multipart};
use super::object::{Object, Place};
use super::parts::Parts;
use crate::cleanup;
use crate::console::complain;
use crate::store::{Draft, Durability, Old, changed};

/// How many timeouts the joining of the parts may take at first.
const JOIN_TIMEOUTS: u64 = 90;
/// After an interrupt, how long an object whose end may already have been sent is waited for. It can
/// be taken back only once it has arrived.
const LAST_WAIT: Duration = Duration::from_secs(10);

pub(super) struct Upload {
    place: Place,
    parts: Parts,
    expected_len: Option<u64>,
    len: u64,
    /// The part being filled.
    buffer: Vec<u8>,
    /// The part being sent. It gives its buffer back.
    sending: Option<JoinHandle<Result<(PartId, Bytes), Fault>>>,
    sent: Vec<PartId>,
    multipart: Arc<Multipart>,
    litter: Litter,
}

impl Upload {
    pub(super) fn new(place: Place, parts: Parts, expected_len: Option<u64>) -> Self {
        let multipart = Arc::new(Multipart::default());
        Self {
            litter: Litter::upload(&place, &multipart),
            place,
            parts,
            expected_len,
            len: 0,
            buffer: Vec::new(),
            sending: None,
            sent: Vec::new(),
            multipart,
        }
    }

    /// How many parts have been started.
    fn started(&self) -> usize {
        self.sent.len() + usize::from(self.sending.is_some())
    }

    /// Waits for the part being sent, and returns an empty buffer.
    fn wait(&mut self) -> io::Result<Vec<u8>> {
        let Some(sending) = self.sending.take() else {
            return Ok(Vec::new());
        };
        let (id, bytes) = self.place.client.runtime.block_on(sending)??;
        self.sent.push(id);
        let mut buffer = bytes.try_into_mut().map(Vec::from).unwrap_or_default();
        buffer.clear();
        Ok(buffer)
    }

    fn send(&mut self) -> io::Result<()> {
        let spare = self.wait()?;
        let bytes = Bytes::from(mem::replace(&mut self.buffer, spare));
        let (place, multipart) = (self.place.clone(), self.multipart.clone());
        let number = self.sent.len();
        self.sending = Some(self.place.client.runtime.spawn(async move {
            let _share = Share::take(bytes.len()).await;
            let Place { client, key } = &place;
            let put = || async {
                let id = multipart.id(&place).await?;
                let put = || client.s3().put_part(key, &id, number, bytes.clone().into());
                client.call_slow(line::timeouts, put).await
            };
            let id = match put().await {
                // An upload says at its creation whether its parts will have checksums.
                Err(fault) if number == 0 && client.adds_checksums_after(&fault) => {
                    multipart.start_over(&place).await;
                    put().await
                }
                outcome => outcome,
            };
            Ok((id?, bytes))
        }));
        Ok(())
    }

    async fn complete(&mut self) -> Result<(), Fault> {
        let Place { client, key } = &self.place;
        if self.sent.is_empty() {
            let bytes = Bytes::from(mem::take(&mut self.buffer));
            tokio::select! {
                sent = put_whole(&self.place, bytes) => sent?,
                fault = last_wait(&self.place) => return Err(fault),
            }
        } else {
            let id = self.multipart.id(&self.place).await?;
            let join = || client.s3().complete_multipart(key, &id, self.sent.clone());
            client.call_slow(|| JOIN_TIMEOUTS, join).await?;
        }
        Ok(())
    }
}

async fn put_whole(Place { client, key }: &Place, bytes: Bytes) -> Result<(), Fault> {
    let _share = Share::take(bytes.len()).await;
    let put = || client.s3().put(key, bytes.clone().into());
    // After an interrupt only `last_wait` may give it up, or it could arrive unseen.
    let timeouts = || match cleanup::is_interrupted() {
        true => u32::MAX.into(),
        false => line::timeouts(),
    };
    let put = || client.call_slow(timeouts, put);
    match put().await {
        Err(fault) if client.adds_checksums_after(&fault) => put().await.map(drop),
        outcome => outcome.map(drop),
    }
}

/// Ends [`LAST_WAIT`] after an interrupt.
async fn last_wait(place: &Place) -> Fault {
    while !cleanup::is_interrupted() {
        sleep(LAST_WAIT / 100).await;
    }
    sleep(LAST_WAIT).await;
    complain(format_args!(
        "lch: warning: the upload of {place} got no answer, and may yet arrive"
    ));
    Fault::interrupt()
}

impl Write for Upload {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let too_long = || io::Error::other("the content is too long for this code's uploads");
        if self.parts.len(self.started()) == Some(self.buffer.len()) {
            self.send()?;
        }
        let part_len = self.parts.len(self.started()).ok_or_else(too_long)?;
        let bytes = &bytes[..bytes.len().min(part_len - self.buffer.len())];
        if !self.parts.affords(self.len) {
            return Err(too_long());
        }
        if self.buffer.is_empty() {
            let left = self.expected_len.and_then(|len| len.checked_sub(self.len));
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
        if self.started() > 0 {
            self.send()?;
            self.wait()?;
            self.buffer = Vec::new();
        }
        Ok(())
    }

    /// The look and the write are two steps. That is safe because two writers never have one name
    /// for different bytes.
    fn publish(&mut self, old: &Old) -> io::Result<()> {
        let version = |object: Object| object.version;
        let before = self.place.look_up()?.map(version);
        match (old, &before) {
            (Old::Nothing, None) | (Old::Anything, _) => {}
            (Old::Exactly(expected), Some(version)) if version == expected => {}
            _ => return Err(changed()),
        }
        let runtime = self.place.client.runtime;
        if let Err(fault) = runtime.block_on(self.complete()) {
            // If only the answer was lost, a second try finds no upload left to complete.
            let after = self.place.look_up().ok().flatten();
            let after = after.filter(|it| it.len == self.len).map(version);
            if after.is_none() || after == before {
                return Err(fault.into());
            }
        }
        self.litter.keep();
        Ok(())
    }
}

impl Drop for Upload {
    fn drop(&mut self) {
        self.sending.iter().for_each(JoinHandle::abort);
    }
}
