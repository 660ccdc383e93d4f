//! The VRPs and findings of a subject over time.

use std::cmp::Reverse;

use super::model::{Mention, Period};
use super::{MOST_ENTRIES, Sources, Subject};
use crate::resources::Prefix;
use crate::store::{ScanId, ScanSummary, Store, StoreError, VrpInterval};

const MOST_FINDINGS: usize = 50;
/// Findings are not indexed by prefix. They are sought at this many of the subject's latest changes…
const CHANGES_SEARCHED: usize = 20;
/// …and among this many of the latest alarms, which need not have changed any VRP.
const ALARMS_SEARCHED: u32 = 500;

/// Ascending by VRP.
pub fn intervals(
    subject: Subject,
    sources: &Sources<'_>,
    scan: ScanId,
    notes: &mut Vec<String>,
) -> Result<Vec<VrpInterval>, StoreError> {
    let store = sources.store;
    let mut intervals = match subject {
        Subject::Prefix(prefix) => {
            let mut intervals = at_prefixes(store, prefix.covering().filter(|&outer| outer != prefix), scan)?;
            intervals.extend(store.vrp_intervals((prefix, prefix.last_covered()), scan, MOST_ENTRIES + 1)?);
            intervals
        }
        Subject::Asn(asn) => {
            let mut prefixes = store.former_prefixes(asn)?;
            prefixes.extend(subject.selection().vrps(&sources.snapshot.payloads).map(|entry| entry.payload.prefix));
            let mut intervals = at_prefixes(store, prefixes, scan)?;
            intervals.retain(|interval| interval.vrp.asn == asn);
            intervals
        }
    };
    if intervals.len() > MOST_ENTRIES {
        intervals.truncate(MOST_ENTRIES);
        notes.push("There are too many VRPs to list them all; ask about a smaller prefix, or use `vrps`.".into());
    }
    Ok(intervals)
}

pub fn at_prefixes(
    store: &Store,
    prefixes: impl IntoIterator<Item = Prefix>,
    scan: ScanId,
) -> Result<Vec<VrpInterval>, StoreError> {
    let mut intervals = Vec::new();
    for prefix in prefixes {
        intervals.extend(store.vrp_intervals((prefix, prefix), scan, usize::MAX)?);
    }
    Ok(intervals)
}

pub fn standing_vrps(intervals: &[VrpInterval]) -> Vec<Period> {
    intervals.iter().filter(|interval| interval.until.is_none()).cloned().map(period).collect()
}

pub fn periods(mut intervals: Vec<VrpInterval>) -> Vec<Period> {
    intervals.sort_by_key(|interval| Reverse(interval.until.unwrap_or(interval.from)));
    intervals.into_iter().map(period).collect()
}

fn period(VrpInterval { vrp, anchor, from, until }: VrpInterval) -> Period {
    Period { vrp, trust_anchor: anchor, since: from.1, until: until.map(|(_, time)| time) }
}

pub fn findings(
    subject: Subject,
    store: &Store,
    scan: &ScanSummary,
    intervals: &[VrpInterval],
) -> Result<Vec<Mention>, StoreError> {
    let mut changes: Vec<_> =
        intervals.iter().flat_map(|it| it.until.into_iter().chain([it.from])).map(|it| it.0).collect();
    changes.sort_unstable_by_key(|&scan| Reverse(scan));
    changes.dedup();
    changes.truncate(CHANGES_SEARCHED);

    let (selection, mut mentions) = (subject.selection(), Vec::new());
    for id in store.likely_findings(scan.id, &changes, ALARMS_SEARCHED)? {
        let Some(finding) = store.finding(id)?.filter(|finding| finding.concerns(&selection)) else { continue };
        let resolved_at = finding.resolved_at.filter(|&time| time <= scan.time);
        let open = !finding.event && resolved_at.is_none();
        if open || mentions.len() < MOST_FINDINGS {
            let (kind, severity, first_seen) = (finding.kind, finding.severity, finding.first_seen);
            mentions.push(Mention { id, kind, severity, open, summary: finding.summary, first_seen, resolved_at });
        }
    }
    Ok(mentions)
}
