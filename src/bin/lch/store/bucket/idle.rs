//! Streams the body of an upload, and cuts it off when it stops moving or the run is interrupted.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use tokio::time::timeout;

use super::fault::{Class, Fault};
use crate::cleanup::is_interrupted;

/// The HTTP client takes 16 pieces ahead of the socket, and those can no longer be held back.
const PIECE_LEN: usize = 4 << 10;
const TICK: Duration = Duration::from_millis(100);
/// The idle timeout in units of the location's timeout, after no stall, one, and more.
const IDLE_TIMEOUTS: [usize; 3] = [3, 12, 48];
/// A server may be silent for minutes during `CompleteMultipartUpload`.
const COMPLETION_TIMEOUTS: usize = 90;
/// Bytes that were sent may still be queued in a socket or a proxy. They get the time to drain at
/// this rate, which is 175 kB/s with the default timeout, and halves after each stall.
const DRAINED_PER_TIMEOUT: usize = (5 << 20) / 3;

/// The bytes sent by all the uploads that have no response yet, since they share the bandwidth.
static UNCONFIRMED: AtomicUsize = AtomicUsize::new(0);
static RESPONSES: AtomicUsize = AtomicUsize::new(0);
static STALLS: AtomicUsize = AtomicUsize::new(0);

/// The bytes that one request has sent and received.
#[derive(Default)]
pub(super) struct Transfer(AtomicUsize);

impl Transfer {
    pub(super) fn add(&self, len: usize) {
        self.0.fetch_add(len, SeqCst);
        UNCONFIRMED.fetch_add(len, SeqCst);
    }

    /// Counts the body as it is sent. An interrupt cuts it short, so that the store discards it.
    pub(super) fn track(self: &Arc<Self>, body: Bytes) -> reqwest::Body {
        let (progress, starts) = (self.clone(), (0..body.len()).step_by(PIECE_LEN));
        reqwest::Body::wrap_stream(stream::iter(starts).map(move |start| {
            let piece = body.slice(start..body.len().min(start + PIECE_LEN));
            // Count before checking, so that after an interrupt `limit` never undercounts.
            progress.add(piece.len());
            let piece = Some(piece).filter(|_| !is_interrupted());
            piece.ok_or_else(Fault::interrupt)
        }))
    }

    /// Runs an `upload` of `len` bytes for as long as it moves, or other uploads get responses.
    pub(super) async fn limit<T>(
        &self,
        upload: impl Future<Output = T>,
        len: usize,
        unit: Duration,
        is_completion: bool,
    ) -> Result<T, Fault> {
        let (mut upload, stalls) = (pin!(upload), STALLS.load(SeqCst).min(2));
        let least = match is_completion {
            true => COMPLETION_TIMEOUTS,
            false => IDLE_TIMEOUTS[stalls],
        };
        let (mut seen, mut idle) = ((0, 0), Duration::ZERO);
        loop {
            if let Ok(response) = timeout(TICK, &mut upload).await {
                RESPONSES.fetch_add(1, SeqCst);
                return Ok(response);
            }
            let is_interrupted = is_interrupted();
            let now = (self.0.load(SeqCst), RESPONSES.load(SeqCst));
            (idle, seen) = (if now == seen { idle + TICK } else { TICK }, now);
            let to_drain = (1 + UNCONFIRMED.load(SeqCst) / DRAINED_PER_TIMEOUT) << stalls;
            if is_interrupted && now.0 < len {
                return Err(Fault::interrupt());
            } else if !is_interrupted && idle > unit * least.max(to_drain) as u32 {
                STALLS.fetch_max(stalls + 1, SeqCst);
                return Err(Fault::new(Class::Stalled, "the upload makes no progress"));
            }
        }
    }
}

impl Drop for Transfer {
    fn drop(&mut self) {
        UNCONFIRMED.fetch_sub(*self.0.get_mut(), SeqCst);
    }
}
