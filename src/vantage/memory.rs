//! What is remembered of a vantage from one scan to the next.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::lag::Lag;
use super::payloads::Stray;
use super::subjects::Place;
use super::{VantageKind, VantageReport};
use crate::fetch::DownloadError;
use crate::finding::Views;
use crate::object::RsyncUri;
use crate::resources::KeyId;
use crate::store::StoreError;
use crate::time::Time;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Memory {
    /// A name that is given to another source starts afresh.
    pub source: String,
    pub failure: Option<String>,
    pub last_success: Option<Time>,
    pub tally: Tally,
    /// Counts comparisons, to rotate samples by.
    pub round: usize,
    pub lags: BTreeMap<Place, Lag>,
    pub forks: BTreeMap<Place, Fork>,
    pub strays: Vec<Stray>,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Tally {
    pub compared: usize,
    pub behind: usize,
    pub ahead: usize,
    pub forked: usize,
}

/// One CA, as two views have it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Split {
    pub key: KeyId,
    pub manifest: RsyncUri,
    pub watched: bool,
    pub views: Views,
    /// The vantage has named its manifest of this number, and has not shown it.
    #[serde(default)]
    pub is_hearsay: bool,
    /// Known in the scan that read it.
    #[serde(skip)]
    pub their_manifest: Option<Arc<[u8]>>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Fork {
    pub split: Split,
    /// How many comparisons have since found the vantage with another manifest.
    pub rounds_gone: u8,
}

/// Why a comparison could not be made, or not to its end.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Setup(#[from] crate::fetch::FetchSetupError),
    #[error(transparent)]
    Download(#[from] DownloadError),
    #[error("this is not {expected}: {cause}")]
    Malformed { expected: &'static str, cause: String },
    #[error("it has had nothing new since {0}, so it seems to have stopped")]
    Stopped(Time),
    #[error("it has nothing in common with this witness")]
    NothingInCommon,
    #[error("no repository could be fetched: {0}")]
    Unreachable(Arc<str>),
    #[error("this witness fetches every repository in the same way")]
    SameTransport,
    #[error("the cache reports RTR error {code}{}{text}", if text.is_empty() { "" } else { ": " })]
    Rtr { code: u16, text: String },
    #[error("it did not finish within the time limit")]
    Deadline,
}

impl Failure {
    pub fn malformed(expected: &'static str, cause: impl ToString) -> Failure {
        Failure::Malformed { expected, cause: cause.to_string() }
    }
}

impl Memory {
    pub fn report(&self, name: &str, kind: VantageKind) -> VantageReport {
        let Tally { compared, behind, ahead, forked } = self.tally;
        let (source, failure, last_success) = (self.source.clone(), self.failure.clone(), self.last_success);
        VantageReport { name: name.into(), kind, source, failure, last_success, compared, behind, ahead, forked }
    }
}
