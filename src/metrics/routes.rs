//! Announced routes, and their sources. Routers name themselves, so they are only counted.

use super::page::Page;
use crate::finding::RouteCounts;
use crate::resources::Routes;
use crate::scan::Report;

pub fn add(page: &Page, report: &Report) {
    let routes = &report.routes;
    page.gauge(
        "routes",
        "Announced routes that are known, from all sources.",
        routes.known().map(Routes::len).sum::<usize>(),
    );
    if routes.list.is_some() || routes.lacks_list {
        let is_current = routes.list.is_some() && routes.list_failure.is_none();
        page.gauge("route_list_up", "Whether the list of routes was read when it was last due.", is_current);
        let skipped = routes.list.as_ref().map_or(0, |dump| dump.skipped);
        page.gauge("route_list_skipped", "Odd entries that were skipped in the list of routes.", skipped);
    }
    let routers = page.gauges("bmp_routers", ["state"], "Routers that feed BMP, and those that did and are away.");
    let away = routes.routers.iter().filter(|router| router.away_since.is_some()).count();
    routers.add(["connected"], routes.routers.len() - away);
    routers.add(["away"], away);

    let help = "Known routes of the holder; foreign ones are invalid and from an origin that is not the holder's.";
    let gauge = page.gauges("holder_routes", ["holder", "state"], help);
    for (name, standing) in report.standings.holders.iter().filter(|(_, it)| !it.routes.is_empty()) {
        let RouteCounts { valid, not_found, invalid, foreign } = standing.routes;
        for (state, count) in [("valid", valid), ("not-found", not_found), ("invalid", invalid), ("foreign", foreign)] {
            gauge.add([name, state], count);
        }
    }
}
