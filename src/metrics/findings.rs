//! Findings across the whole RPKI.

use clap::ValueEnum;

use super::page::Page;
use crate::finding::{Kind, ObjectKind, Severity};
use crate::store::FindingFigures;

pub fn add(page: &Page, figures: &FindingFigures) {
    let open = page.gauges("findings_open", ["kind", "object", "severity"], "Open findings.");
    let opened = page.counters("findings_opened_total", ["kind", "severity"], "Findings ever opened.");
    let changes = page.counters("changes_total", ["kind", "object"], "Signed changes that were reported as events.");
    // Prometheus cannot see a counter's first step unless it has seen the zero.
    for kind in Kind::value_variants() {
        for severity in Severity::value_variants() {
            opened.add([kind.as_str(), severity.as_str()], 0);
            for object in ObjectKind::value_variants() {
                open.add([kind.as_str(), object.as_str(), severity.as_str()], 0);
                changes.add([kind.as_str(), object.as_str()], 0);
            }
        }
    }
    for finding in &figures.open {
        open.add([finding.kind.as_str(), finding.object.as_str(), finding.severity.as_str()], 1);
    }
    for tally in &figures.tallies {
        if tally.event {
            changes.add([&tally.kind, &tally.object], tally.count);
        } else {
            opened.add([&tally.kind, &tally.severity], tally.count);
        }
    }
}
