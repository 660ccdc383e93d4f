//! A snapshot as time passes with no new scan.

use std::sync::Arc;

use super::ledger::Ledger;
use super::{Point, Snapshot};
use crate::resources::Payloads;
use crate::time::Time;

impl Snapshot {
    /// The first instant at which a scan would differ, even if nothing is published.
    pub fn next_boundary(&self) -> Time {
        let anchors = self.anchors.iter().filter_map(|anchor| Some(anchor.ca.as_ref()?.validity.not_after + 1));
        let points = self.points.values().map(|point| point.outcome.window.until);
        *self.derived.next_boundary.get_or_init(|| points.chain(anchors).min().unwrap_or(Time::MAX))
    }

    /// The payloads less those that have expired by `now`. `None` if none are left because of a failure or an expiry:
    /// that is the lack of data, and an empty table would tell routers something else.
    pub fn payloads_at(&self, now: Time) -> Option<Arc<Payloads>> {
        let stands = |point: &Arc<Point>| {
            now <= point.ca.validity.not_after && point.in_use().is_some_and(|it| now <= it.expires())
        };
        let payloads = if now < self.next_boundary() {
            self.payloads.clone()
        } else {
            let standing = self.points.values().filter(|point| self.chain(point).all(stands));
            Ledger::of(&self.anchors, standing, now).payloads
        };
        let is_complete = || self.anchors.iter().all(|anchor| anchor.ca.is_some()) && self.points.values().all(stands);
        (!payloads.vrps.is_empty() || (self.payloads.vrps.is_empty() && is_complete())).then_some(payloads)
    }
}
