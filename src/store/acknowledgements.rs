//! The one change that a finding can undergo between scans.

use std::collections::HashMap;

use super::{ScanId, Store, StoreError};
use crate::finding::FindingId;
use crate::time::Time;

impl Store {
    /// The acknowledgements that this scan may not have seen: those made while it ran, and since.
    pub fn acknowledgements_after(&self, scan: ScanId) -> Result<HashMap<FindingId, Time>, StoreError> {
        const QUERY: &str =
            "SELECT id, acknowledged_at FROM finding WHERE closed_scan >= ? - 1 AND acknowledged_at IS NOT NULL";
        self.run(|connection| {
            connection.prepare_cached(QUERY)?.query_map([scan], |row| Ok((row.get(0)?, row.get(1)?)))?.collect()
        })
    }
}
