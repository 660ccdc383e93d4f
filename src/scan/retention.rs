//! Removal of superseded objects.

use std::collections::HashSet;

use crate::store::{Archive, StoreError};
use crate::time::{HOUR, Time};
use crate::validate::Snapshot;

/// Once in each hour of the clock, however often scans run.
pub(super) fn is_due(last_scan: Time, now: Time) -> bool {
    last_scan.unix().div_euclid(HOUR) != now.unix().div_euclid(HOUR)
}

pub(super) fn prune(archive: &Archive, snapshot: &Snapshot, retention: i64) -> Result<(), StoreError> {
    let records = || snapshot.points.values().chain(snapshot.detached.values());
    let locations = records().map(|point| &point.ca.location);
    let in_use: HashSet<_> = locations
        .flat_map(|it| it.notification.iter().map(|uri| uri.as_str()).chain([it.directory.as_str()]))
        .collect();
    // A last good copy can outlive the retention period, and must stay whole while it can still be used.
    let pinned: HashSet<_> = records()
        .filter(|point| point.fault().is_some() || !snapshot.points.contains_key(&point.id))
        .filter(|point| point.edition.as_ref().is_some_and(|edition| edition.expires() >= snapshot.time))
        .map(|point| point.ca.location.directory.as_str())
        .collect();
    archive.prune(snapshot.time - retention, &|uri| in_use.contains(uri), &|uri| pinned.contains(uri))?;
    archive.flush()
}
