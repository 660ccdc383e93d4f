//! Vantages. The operator names them, so their labels are bounded.

use super::page::Page;
use crate::scan::Report;

pub fn add(page: &Page, report: &Report) {
    let up = page.gauges("vantage_up", ["vantage"], "Whether the last comparison with a vantage succeeded.");
    let differences =
        page.gauges("vantage_differences", ["vantage", "relation"], "Manifests or VRPs in which a vantage differs.");
    for vantage in &report.vantages {
        up.add([&vantage.name], vantage.failure.is_none());
        for (relation, count) in [("behind", vantage.behind), ("ahead", vantage.ahead), ("forked", vantage.forked)] {
            differences.add([&vantage.name, relation], count);
        }
    }
}
