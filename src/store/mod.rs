//! The state directory: one SQLite database, and the only SQL in the crate.

mod archive;
mod archive_junk;
mod archive_memory;
mod archive_model;
mod archive_repositories;
mod archive_retention;
mod archive_rows;
#[cfg(test)]
mod archive_tests;
mod archive_writer;
mod backup;
mod codec;
mod database;
mod decisions;
mod evidence_cases;
mod figures;
mod finding_search;
#[cfg(test)]
mod finding_search_tests;
mod finding_tags;
mod findings;
mod history;
pub mod knowledge;
mod migrations;
mod outbox;
mod outbox_cases;
mod outbox_digest;
mod payloads;
pub mod records;
mod scans;
mod series;
mod tree;
mod troubles;
mod versions;
mod watch_file;

pub use archive::Archive;
pub use archive_junk::Shedding;
pub use archive_model::{
    Archived, FileChange, FileId, FormerSession, RrdpState, ServedFile, Sessions, Source, Stamp, Transport,
};
pub use database::{ScannerLock, Store, StoreError};
pub use figures::{FindingFigures, OpenFinding};
pub use finding_search::{FindingFilter, Scope};
pub use outbox::{Channel, DeliveryFigures, Fate, Queued, Recipient, Role};
pub use outbox_cases::{Case, Told};
pub use payloads::VrpInterval;
pub use scans::{AnchorSummary, Commit, ScanSummary};
pub use series::{NO_ANCHOR, Sample};
pub use tree::PointRecords;
pub use versions::Version;

/// Scans are numbered from 1 in the order of their commits. History is intervals of these numbers.
pub type ScanId = i64;
