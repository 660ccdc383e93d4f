//! Anomalies, faults of many CAs at once, hygiene, statistics and replay.

#[path = "../support/mod.rs"]
pub mod support;

mod anomalies;
mod hygiene;
mod outages;
mod replay;
mod statistics;

use support::*;

/// A ROA for this many /48s of a /40, such as `2001:db8:1`.
fn many_prefixes(within: &str, count: usize) -> Spec {
    Spec::roa((0..count).map(|n| format!("{within}{n:02x}::/48 AS64501")))
}

/// CAs with a ROA each, in the repository "hosting".
fn tenants(s: &mut Story, parent: CaId, count: usize) -> Vec<CaId> {
    let tenant = |n| {
        let ca = s.world.child_on("hosting", parent, &format!("tenant{n}"), &format!("10.9.{n}.0/24"));
        s.world.issue(ca, Spec::roa([format!("10.9.{n}.0/24 AS64509")]));
        ca
    };
    (0..count).map(tenant).collect()
}

/// The findings of one kind that are not resolved.
fn open<'a>(report: &'a Report, kind: &str) -> Vec<&'a Finding> {
    report.findings.iter().filter(|it| it.kind == kind && it.state != "resolved").collect()
}
