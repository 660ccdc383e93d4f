//! The history of counts in the store.

use crate::detect::Trends;
use crate::store::{Commit, Store, StoreError};

const SCANS: &str = "trend scans";
const SERIES: &str = "series";
const RHYTHMS: &str = "rhythms";

pub fn load_trends(store: &Store) -> Result<Trends, StoreError> {
    store.reading(|| {
        let mut trends = Trends::default();
        trends.scans = store.latest(SCANS)?.unwrap_or_default();
        trends.series.extend(store.trends(SERIES)?);
        for (key, rhythm) in store.trends(RHYTHMS)? {
            trends.rhythms.set(key, Some(rhythm));
        }
        Ok(trends)
    })
}

/// Writes only what differs from `before`.
pub(super) fn save_trends(commit: &Commit<'_>, before: &Trends, after: &Trends) -> Result<(), StoreError> {
    commit.set_latest(SCANS, &after.scans)?;
    commit.put_trends(SERIES, after.series_changes_since(before))?;
    commit.put_trends(RHYTHMS, after.rhythms.changes_since(&before.rhythms))
}
