//! What one fetch may use, and what it has come across.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, timeout_at};

use super::error::FetchError;
use crate::time::Time;

/// Room for concurrent fetches. Repositories that have answered before get a lane of their own, so that no number
/// of newcomers can keep them waiting.
#[derive(Clone)]
pub struct Lane {
    pub https: Arc<Semaphore>,
    pub rsync: Arc<Semaphore>,
    /// Each parser may hold an object of the largest size.
    pub parsers: Arc<Semaphore>,
    /// Few downloads may grow large at once, which bounds the temporary files.
    large: Arc<Semaphore>,
}

const LARGE_DOWNLOAD: u64 = 32_000_000;

impl Default for Lane {
    fn default() -> Lane {
        let [https, rsync, parsers, large] = [128, 32, 3, 6].map(|slots| Arc::new(Semaphore::new(slots)));
        Lane { https, rsync, parsers, large }
    }
}

pub async fn slot(slots: &Arc<Semaphore>) -> OwnedSemaphorePermit {
    slots.clone().acquire_owned().await.expect("slots are never closed")
}

pub async fn by<T>(deadline: Instant, work: impl Future<Output = Result<T, FetchError>>) -> Result<T, FetchError> {
    timeout_at(deadline, work).await.unwrap_or(Err(FetchError::Deadline))
}

pub struct Transfer {
    pub lane: Lane,
    pub deadline: Instant,
    /// A second look in one scan, which trusts no cache and no timestamp.
    pub thorough: bool,
    pub bytes: u64,
    pub tls_failure: Option<String>,
    pub warning: Option<String>,
    /// From the first reply that had one, with the moment of its arrival.
    pub date: Option<(Time, std::time::Instant)>,
    large: Option<OwnedSemaphorePermit>,
}

impl Transfer {
    pub fn new(lane: Lane, deadline: Instant, thorough: bool) -> Transfer {
        Transfer { lane, deadline, thorough, bytes: 0, tls_failure: None, warning: None, date: None, large: None }
    }

    /// Counts downloaded bytes. Returns whether it had to wait for room for them.
    pub async fn receive(&mut self, bytes: u64) -> bool {
        self.bytes += bytes;
        let needs_room = self.bytes > LARGE_DOWNLOAD && self.large.is_none();
        if needs_room {
            self.large = Some(slot(&self.lane.large).await);
        }
        needs_room
    }
}
