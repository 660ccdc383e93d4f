//! Queues what a scan has to tell, in the scan's own transaction.

use crate::detect::{Inputs, Update, has_own_contacts};
use crate::finding::Severity;
use crate::store::{Commit, StoreError};

/// Every open finding gets a case, not just the new ones: a channel may have been configured since it opened.
pub(super) fn enqueue(commit: &Commit<'_>, inputs: &Inputs<'_>, updates: &[Update]) -> Result<(), StoreError> {
    updates
        .iter()
        .map(|update| &update.tracked.finding)
        .filter(|finding| finding.is_open() && finding.severity > Severity::Info)
        .try_for_each(|finding| commit.open_case(finding, || has_own_contacts(finding, inputs)))
}
