//! The cases that prove findings. The objects that they name are kept with [`Commit::keep_evidence`].

use rusqlite::OptionalExtension;

use super::codec::packed;
use super::records::StoredCase;
use super::{Commit, Store, StoreError};
use crate::finding::FindingId;

impl Store {
    /// The latest revision; `None` if no signed object bears on the finding.
    pub fn evidence_case(&self, id: FindingId) -> Result<Option<StoredCase>, StoreError> {
        const QUERY: &str = "SELECT record FROM evidence_case WHERE finding = ? ORDER BY revision DESC LIMIT 1";
        let record: Option<Vec<u8>> =
            self.run(|connection| connection.prepare_cached(QUERY)?.query_row([id], |row| row.get(0)).optional())?;
        let case = record.map(|record| postcard::from_bytes(&record)).transpose();
        case.map_err(|error| self.damaged(format_args!("the evidence of finding {id} does not decode: {error}")))
    }
}

impl Commit<'_> {
    pub fn evidence_case(&self, id: FindingId) -> Result<Option<StoredCase>, StoreError> {
        self.store.evidence_case(id)
    }

    /// Adds a revision, and leaves the earlier ones.
    pub fn add_evidence_case(&self, case: &StoredCase) -> Result<(), StoreError> {
        const INSERT: &str = "INSERT INTO evidence_case \
            VALUES (?1, (SELECT coalesce(max(revision) + 1, 0) FROM evidence_case WHERE finding = ?1), ?2)";
        self.store
            .run(|connection| connection.prepare_cached(INSERT)?.execute((case.finding.id, packed(case)?)).map(drop))
    }
}
