//! How a subject's routes fare, in words.

use std::collections::BTreeSet;

use super::model::{Period, RouteSource, Standing};
use super::{MOST_ENTRIES, Question, Sources, Subject, history};
use crate::detect::declared_routes;
use crate::resources::{Asn, Covering, Route, RouteOutcome, RouteState, Routes, Vrp};
use crate::store::{ScanId, StoreError};
use crate::text::counted;

pub fn routes(
    question: &Question<'_>,
    sources: &Sources<'_>,
    scan: ScanId,
    notes: &mut Vec<String>,
) -> Result<(RouteSource, Vec<Standing>), StoreError> {
    let subject = question.subject;
    let (source, mut routes) = match (subject, question.origin, sources.routes) {
        (Subject::Prefix(prefix), origin @ Some(_), _) => (RouteSource::Given, vec![Route { prefix, origin }]),
        (_, _, Some(announced)) => (RouteSource::Announced, select(announced, subject)),
        _ => (RouteSource::Declared, select(&declared_routes(sources.watch), subject)),
    };
    if routes.len() > MOST_ENTRIES {
        routes.truncate(MOST_ENTRIES);
        notes.push(format!("Only the first {} are judged.", counted(MOST_ENTRIES, "route")));
    }

    let prefixes: BTreeSet<_> = routes.iter().flat_map(|route| route.prefix.covering()).collect();
    let intervals = history::at_prefixes(sources.store, prefixes, scan)?;
    let vrps: Vec<_> = intervals.iter().filter(|interval| interval.until.is_none()).map(|it| it.vrp).collect();
    let mut covering = Covering::among(&vrps);
    let mut standings: Vec<_> = routes.into_iter().map(|route| judge(route, covering.of(route.prefix))).collect();
    standings.sort_by_key(|standing| standing.outcome);
    Ok((source, standings))
}

/// The routes from an AS; or to a prefix and inside it. If the prefix itself has none, the nearest that covers it too.
fn select(routes: &Routes, subject: Subject) -> Vec<Route> {
    match subject {
        Subject::Asn(asn) => routes.iter().filter(|route| route.origin == Some(asn)).take(MOST_ENTRIES + 1).collect(),
        Subject::Prefix(prefix) => {
            let exactly = |outer| routes.within(outer).take_while(move |route| route.prefix == outer);
            let nearest = prefix.covering().filter(|&outer| exactly(outer).next().is_some()).last();
            let covering = nearest.filter(|&outer| outer != prefix && outer.len() > 0).into_iter().flat_map(exactly);
            covering.chain(routes.within(prefix)).take(MOST_ENTRIES + 1).collect()
        }
    }
}

fn judge(route: Route, covering: &[Vrp]) -> Standing {
    let outcome = route.outcome(covering);
    let nearest = |test: &dyn Fn(&Vrp) -> bool| covering.iter().rev().find(|vrp| test(vrp));
    let reason = if let Some(vrp) = nearest(&|vrp| route.is_matched_by(vrp)) {
        format!("{vrp} allows it")
    } else if let Some(vrp) = nearest(&|vrp| vrp.asn == Asn(0)).filter(|_| outcome == RouteOutcome::Bogon) {
        format!("{vrp} says that these addresses are not to be routed")
    } else if let Some(vrp) = nearest(&|vrp| Some(vrp.asn) == route.origin && vrp.asn != Asn(0)) {
        format!("{vrp} allows this origin, but nothing longer than /{}", vrp.max_length)
    } else if let Some(vrp) = nearest(&|vrp| vrp.asn != Asn(0)) {
        format!("{vrp} covers it, and no ROA allows this origin")
    } else {
        "no ROA covers it, so routers accept it from any origin".into()
    };
    Standing { route, state: outcome.state(), outcome, reason }
}

pub fn summary(subject: Subject, vrps: &[Period], routes: &[Standing]) -> String {
    let protection = match subject {
        Subject::Prefix(prefix) => match (vrps.iter().filter(|it| it.vrp.prefix.covers(prefix)).count(), vrps.len()) {
            (0, 0) => format!("No ROA covers {prefix}, so routers accept it from any origin."),
            (0, inside) => format!("No ROA covers {prefix} as a whole; parts of it have {}.", counted(inside, "VRP")),
            (covering, _) => format!("{prefix} is covered by {}.", counted(covering, "VRP")),
        },
        Subject::Asn(asn) if vrps.is_empty() => format!("No ROA names {asn} as an origin."),
        Subject::Asn(asn) => format!("{asn} is the origin in {}.", counted(vrps.len(), "VRP")),
    };
    let count = |state| routes.iter().filter(|route| route.state == state).count();
    let tally = [RouteState::Invalid, RouteState::NotFound, RouteState::Valid].map(|state| (count(state), state));
    let tally: Vec<_> = tally.iter().filter(|it| it.0 > 0).map(|(count, state)| format!("{count} {state}")).collect();
    match (routes.len(), count(RouteState::Invalid)) {
        (0, _) => protection,
        (_, 0) => format!("{protection} Routes: {}.", tally.join(", ")),
        _ => format!("{protection} Routes: {}. Routers that validate drop what is invalid.", tally.join(", ")),
    }
}
