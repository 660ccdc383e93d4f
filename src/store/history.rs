//! Past findings and past directories, read through indexes.

use std::collections::BTreeSet;

use rusqlite::named_params;

use super::codec::json;
use super::{ScanId, Store, StoreError};
use crate::finding::FindingId;
use crate::object::{Hash, Location};

impl Store {
    /// Of the findings opened by `scan`, newest first: those open now, those that `changes` opened or closed, and the
    /// latest `alarms` above `info`.
    pub fn likely_findings(&self, scan: ScanId, changes: &[ScanId], alarms: u32) -> Result<Vec<FindingId>, StoreError> {
        const QUERY: &str = "SELECT id FROM finding WHERE closed_scan IS NULL AND +opened_scan <= :scan \
            UNION SELECT id FROM finding WHERE opened_scan IN (SELECT value FROM json_each(:changes)) \
            UNION SELECT id FROM finding WHERE closed_scan IN (SELECT value FROM json_each(:changes)) \
            UNION SELECT id FROM (SELECT id FROM finding INDEXED BY finding_alarms \
                WHERE severity > 0 AND opened_scan <= :scan ORDER BY opened_scan DESC LIMIT :alarms)";
        let mut ids: Vec<_> = self.run(|connection| {
            let parameters = named_params! { ":scan": scan, ":changes": json(&changes)?, ":alarms": alarms };
            connection.prepare_cached(QUERY)?.query_map(parameters, |row| row.get(0))?.collect()
        })?;
        ids.sort_unstable_by(|a: &FindingId, b| b.cmp(a));
        Ok(ids)
    }

    /// The last few manifests served at a location by `scan`, newest first, with the first and last scan of each.
    pub fn manifests_by(&self, at: &Location, scan: ScanId) -> Result<Vec<(Hash, [ScanId; 2])>, StoreError> {
        let query = format!(
            "SELECT hash, first_scan, min(coalesce(gone_scan - 1, ?3), ?3) {FILES_OF_LOCATION} \
             AND name = ?4 AND gone_scan IS NOT first_scan ORDER BY first_scan DESC LIMIT 32"
        );
        self.run(|connection| {
            let parameters = (at.directory.as_str(), notification(at), scan, at.manifest.file_name());
            let mut query = connection.prepare_cached(&query)?;
            query.query_map(parameters, |row| Ok((Hash(row.get(0)?), [row.get(1)?, row.get(2)?])))?.collect()
        })
    }

    /// What a location's directory held at `scan`, as far as it is still archived.
    pub fn served_at(&self, at: &Location, scan: ScanId) -> Result<BTreeSet<(String, Hash)>, StoreError> {
        let query = format!("SELECT name, hash {FILES_OF_LOCATION} AND (gone_scan IS NULL OR gone_scan > ?3)");
        self.run(|connection| {
            let parameters = (at.directory.as_str(), notification(at), scan);
            let mut query = connection.prepare_cached(&query)?;
            query.query_map(parameters, |row| Ok((row.get(0)?, Hash(row.get(1)?))))?.collect()
        })
    }
}

/// Takes a directory, its notification URI and a scan. Other RRDP repositories have no say.
const FILES_OF_LOCATION: &str = "FROM archive_directory d CROSS JOIN archive_repository r ON r.id = d.repository \
    CROSS JOIN archive_file f ON f.directory = d.id \
    WHERE d.uri = ?1 AND (r.transport != 'rrdp' OR r.uri = ?2) AND first_scan <= ?3";

fn notification(at: &Location) -> Option<&str> {
    at.notification.as_ref().map(|uri| uri.as_str())
}
