//! How the announced routes fare under each trust anchor (RFC 6811).

use serde::Serialize;

use crate::resources::{ResourceSet, RouteState, Routes};
use crate::validate::Snapshot;

#[derive(Debug, Clone, Default, Serialize)]
pub struct Coverage {
    /// `None` for routes to addresses that no CA holds.
    pub trust_anchor: Option<String>,
    pub valid: usize,
    pub invalid: usize,
    pub not_found: usize,
}

/// A route belongs to the trust anchor of the VRP that decides it, or else to one under which a CA holds its prefix.
pub fn coverage(snapshot: &Snapshot, routes: &Routes) -> Vec<Coverage> {
    let payloads = &snapshot.payloads;
    let held: Vec<_> = payloads.anchors.iter().map(|name| certified(snapshot, name)).collect();
    let names = payloads.anchors.iter().cloned().map(Some).chain([None]);
    let mut rows: Vec<_> = names.map(|trust_anchor| Coverage { trust_anchor, ..Coverage::default() }).collect();
    let mut covering = payloads.covering();
    for route in routes.iter() {
        let vrps = covering.of(route.prefix);
        let anchor = match vrps.iter().max_by_key(|vrp| (route.is_matched_by(vrp), vrp.prefix.len())) {
            Some(vrp) => {
                let entry = payloads.vrps.get(payloads.vrps.partition_point(|entry| entry.payload < *vrp));
                entry.map(|entry| usize::from(entry.anchor))
            }
            None => held.iter().position(|resources| resources.covers_prefix(route.prefix)),
        };
        let row = &mut rows[anchor.unwrap_or(held.len())];
        match route.outcome(vrps).state() {
            RouteState::Valid => row.valid += 1,
            RouteState::Invalid => row.invalid += 1,
            RouteState::NotFound => row.not_found += 1,
        }
    }
    rows
}

/// Every registry's own certificates claim all addresses, which says nothing of whose they are.
fn certified(snapshot: &Snapshot, anchor: &str) -> ResourceSet {
    let claims_all = |it: &ResourceSet| it.v4.covers(0, u32::MAX.into()) || it.v6.covers(0, u128::MAX);
    let points = snapshot.points.values().filter(|point| *point.anchor == *anchor);
    ResourceSet::union_of(points.map(|point| &point.ca.resources).filter(|resources| !claims_all(resources)))
}
