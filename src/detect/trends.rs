//! What is usual.

use crate::fetch::RepositoryReport;
use crate::validate::Snapshot;

#[derive(Debug, Clone, Default)]
pub struct Trends {}

impl Trends {
    /// What history becomes with this scan. `self` stays as it is, in case the scan is not committed.
    pub fn after(&self, _before: Option<&Snapshot>, _after: &Snapshot, _repositories: &[RepositoryReport]) -> Trends {
        Trends {}
    }
}
