//! The history of counts in the store.

use std::sync::Arc;

use crate::detect::Trends;
use crate::store::records::Storable;
use crate::store::{Commit, Store, StoreError};

const SCANS: &str = "trend scans";

pub fn load_trends(store: &Store) -> Result<Trends, StoreError> {
    store.reading(|| {
        let mut trends = Trends::default();
        trends.scans = store.latest(SCANS)?.unwrap_or_default();
        for (subject, series) in store.series()? {
            trends.series.insert(Storable::from_stored(subject), Arc::new(Storable::from_stored(series)));
        }
        for (key, rhythm) in store.rhythms()? {
            trends.rhythms.set(key, Some(Storable::from_stored(rhythm)));
        }
        Ok(trends)
    })
}

/// Writes only what differs from `before`.
pub(super) fn save_trends(commit: &Commit<'_>, before: &Trends, after: &Trends) -> Result<(), StoreError> {
    commit.set_latest(SCANS, &after.scans)?;
    let series = after.series_changes_since(before);
    commit
        .put_series(series.map(|(subject, series)| (subject.to_stored(), series.map(|it| it.as_ref().to_stored()))))?;
    let rhythms = after.rhythms.changes_since(&before.rhythms);
    commit.put_rhythms(rhythms.map(|(key, rhythm)| (*key, rhythm.map(Storable::to_stored))))
}
