//! BGP held against the RPKI. What is invalid is a discrepancy, read from the present state like any other. It goes to
//! the finding that caused it, if there is one, and otherwise gets a finding of its own.

pub mod impact;
mod origins;
mod paths;

use std::collections::HashMap;

pub use origins::RouteStates;

use super::Context;
use super::observation::{Issuer, Observation};
use super::update::Entry;
use crate::finding::{Invalid, Kind, Nature, ObjectKind};

pub(super) fn place(cx: &Context<'_>, states: &RouteStates, entries: &mut Vec<Entry>) {
    let mut uncaused = origins::place(cx, states, entries);
    uncaused.extend(paths::place(cx, entries));
    let tracked = entries.iter().enumerate().filter_map(|(at, it)| Some((&it.known.as_ref()?.memory.topic, at)));
    let ours = tracked.filter(|(topic, _)| topic.kind == Kind::InvalidRoute);
    let positions = HashMap::<_, _>::from_iter(ours.map(|(topic, at)| (topic.clone(), at)));
    for seen in uncaused {
        match positions.get(&seen.topic) {
            Some(&at) => entries[at].seen = Some(seen),
            None => entries.push(Entry::new(seen)),
        }
    }
}

/// The observations that the RPKI has changed in, with their positions. The newest come last.
fn changes(entries: &[Entry]) -> impl Iterator<Item = (usize, &Observation)> {
    let observed = entries.iter().enumerate().filter_map(|(at, entry)| Some((at, entry.seen.as_ref()?)));
    observed.filter(|(_, seen)| seen.topic.nature != Nature::Unexplained)
}

/// What had a finding of its own in the last scan. It was invalid already, so no later change is its cause.
fn already_uncaused<'a>(cx: &Context<'a>) -> impl Iterator<Item = &'a Invalid> {
    let ours = cx.inputs.tracked.iter().filter(|it| it.finding.kind == Kind::InvalidRoute);
    ours.flat_map(|it| &it.memory.stakes).flat_map(|stakes| &stakes.invalid)
}

fn own_finding(uri: String) -> Observation {
    Observation::condition(Kind::InvalidRoute, ObjectKind::Route, uri, Issuer::Nobody)
}
