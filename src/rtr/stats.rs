//! Figures for monitoring.

use std::collections::BTreeMap;

use super::pdu::Code;

/// Counts by label. Every label is present from the start, and no other is ever added.
pub type Counts = BTreeMap<&'static str, u64>;

/// The labels of [`Stats::clients`]: each version, then connections that have sent no query yet.
pub(super) const VERSIONS: [&str; 4] = ["0", "1", "2", "none"];

/// All but `serial` and `clients` are totals since the start.
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize)]
pub struct Stats {
    /// `None` while routers are told "no data".
    pub serial: Option<u32>,
    /// Open connections, by version: `0`, `1`, `2` or `none`.
    pub clients: Counts,
    pub connections: u64,
    /// Connections that the cache cut: `full`, `tls`, `stalled`.
    pub dropped: Counts,
    /// By type: `reset`, `serial`.
    pub queries: Counts,
    /// By the name of the code, such as `no_data`.
    pub errors_sent: Counts,
    pub errors_received: Counts,
    pub bytes_sent: u64,
    pub bytes_received: u64,
}

impl Default for Stats {
    fn default() -> Stats {
        let zeros = |labels: &[&'static str]| labels.iter().map(|&label| (label, 0)).collect();
        let codes = Code::NAMED.map(|(_, name)| name);
        Stats {
            serial: None,
            clients: zeros(&VERSIONS),
            connections: 0,
            dropped: zeros(&["full", "tls", "stalled"]),
            queries: zeros(&["reset", "serial"]),
            errors_sent: zeros(&codes),
            errors_received: zeros(&codes),
            bytes_sent: 0,
            bytes_received: 0,
        }
    }
}

pub(super) fn count(counts: &mut Counts, label: &'static str) {
    *counts.entry(label).or_default() += 1;
}
