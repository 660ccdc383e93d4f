//! The latest snapshot in the store, which the next scan is compared with.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::store::{Commit, Store, StoreError};
use crate::validate::{Edition, Point, Snapshot};

const ANCHORS: &str = "anchors";
const CUTS: &str = "cuts";

/// `None` before the first scan.
pub fn load_snapshot(store: &Store) -> Result<Option<Snapshot>, StoreError> {
    store.reading(|| {
        let Some(scan) = store.latest_scan()? else { return Ok(None) };
        let (mut points, mut detached) = (Vec::new(), Vec::new());
        store.each_point(|point: Point, is_detached, edition: Option<Edition>| {
            let point = Point { edition: edition.map(Arc::new), ..point };
            if is_detached { &mut detached } else { &mut points }.push((point.id, Arc::new(point)));
        })?;
        let anchors = store.latest(ANCHORS)?.ok_or_else(|| store.damaged("the trust anchors are missing"))?;
        let cuts = store.latest(CUTS)?.unwrap_or_default();
        Ok(Some(Snapshot::new(
            scan.time,
            anchors,
            BTreeMap::from_iter(points),
            BTreeMap::from_iter(detached),
            cuts,
            None,
        )))
    })
}

/// Writes only what differs from `before`.
pub(super) fn save_snapshot(
    commit: &Commit<'_>,
    before: Option<&Snapshot>,
    after: &Snapshot,
) -> Result<(), StoreError> {
    commit.set_latest(ANCHORS, &after.anchors)?;
    commit.set_latest(CUTS, &after.cuts)?;
    for (points, is_detached) in [(&after.points, false), (&after.detached, true)] {
        let stored = before.map(|before| if is_detached { &before.detached } else { &before.points });
        for (id, point) in points {
            if stored.and_then(|stored| stored.get(id)).is_some_and(|old| Arc::ptr_eq(old, point)) {
                continue;
            }
            commit.put_point(id.0, is_detached, point)?;
            let old_edition = before.and_then(|before| before.record(*id)?.edition.as_ref());
            if old_edition.map(Arc::as_ptr) != point.edition.as_ref().map(Arc::as_ptr) {
                commit.put_edition(id.0, point.edition.as_ref())?;
            }
        }
    }
    let stored = before.into_iter().flat_map(|before| before.points.keys().chain(before.detached.keys()));
    stored.filter(|id| after.record(**id).is_none()).try_for_each(|id| commit.remove_point(id.0))
}
