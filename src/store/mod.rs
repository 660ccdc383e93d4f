//! The state directory: one SQLite database, and the only SQL in the crate.

mod database;

pub use database::{ScannerLock, Store, StoreError};

/// Scans are numbered from 1 in the order of their commits. History is intervals of these numbers.
pub type ScanId = i64;
