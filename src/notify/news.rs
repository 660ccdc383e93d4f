//! What a recipient has yet to hear of a case, and whether it can wait.

use serde::Serialize;

use super::audience::Interest;
use super::settings::Settings;
use crate::finding::{Finding, Severity};
use crate::store::{Case, Role, Told};
use crate::time::Time;

/// In the order of a message.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Event {
    Opened,
    Worsened,
    Reminder,
    Resolved,
    Acknowledged,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Timing {
    Now,
    /// In its hold-down: it joins another alarm, but sends no message of its own.
    RideAlong,
    /// An end that has yet to prove lasting.
    Later,
}

#[derive(Debug, Clone)]
pub struct News<'a> {
    pub case: &'a Case,
    pub interest: Interest<'a>,
    pub told: Option<&'a Told>,
    pub event: Event,
    pub timing: Timing,
}

impl<'a> News<'a> {
    pub fn of(
        case: &'a Case,
        interest: Interest<'a>,
        told: Option<&'a Told>,
        settings: &Settings,
        now: Time,
    ) -> Option<News<'a>> {
        let (event, timing) = match case.finding.resolved_at {
            Some(ended) => ending(case, &interest, told, now - ended, settings),
            None => alarm(case, &interest, told, settings, now),
        }?;
        Some(News { case, interest, told, event, timing })
    }

    pub fn is_alarm(&self) -> bool {
        self.event <= Event::Worsened
    }

    /// What the recipient will know once they have this message.
    pub fn as_told(&self, message: &str, now: Time) -> Told {
        let finding = &self.case.finding;
        let standing = self.told.filter(|told| !told.closed);
        let mut moved = if finding.is_open() { self.interest.moved(finding).collect() } else { Vec::new() };
        moved.sort();
        Told {
            role: self.interest.role,
            thread: self.told.map_or(message, |told| &told.thread).into(),
            time: now,
            finding: finding.id,
            closed: !finding.is_open(),
            severity: standing.map_or(finding.severity, |told| told.severity.max(finding.severity)),
            moved,
        }
    }
}

fn moves_vrps(finding: &Finding) -> bool {
    !finding.vrps.lost.is_empty() || !finding.vrps.gained.is_empty()
}

fn alarm(
    case: &Case,
    interest: &Interest<'_>,
    told: Option<&Told>,
    settings: &Settings,
    now: Time,
) -> Option<(Event, Timing)> {
    let finding = &case.finding;
    if interest.lapsed || finding.severity == Severity::Info {
        return None;
    }
    let Some(told) = told.filter(|told| !told.closed) else {
        let held_until = case.since + settings.hold_down;
        let cannot_wait = moves_vrps(finding) || finding.deadline.is_some_and(|deadline| deadline <= held_until);
        let is_due = now >= held_until || (cannot_wait && interest.role != Role::Stranger);
        return Some((Event::Opened, if is_due { Timing::Now } else { Timing::RideAlong }));
    };
    if finding.severity > told.severity || interest.moved(finding).any(|vrp| told.moved.binary_search(&vrp).is_err()) {
        return Some((Event::Worsened, Timing::Now));
    }
    let wants_reminders = interest.role == Role::Subscriber && settings.remind_after > 0;
    (wants_reminders && now - told.time >= settings.remind_after).then_some((Event::Reminder, Timing::Now))
}

fn ending(
    case: &Case,
    interest: &Interest<'_>,
    told: Option<&Told>,
    calm_for: i64,
    settings: &Settings,
) -> Option<(Event, Timing)> {
    let finding = &case.finding;
    let is_owed = match told {
        Some(told) if !told.closed => true,
        Some(told) if told.finding == finding.id => false,
        // VRPs came and went while a rate limit or a crash held the alarm back. It is late, but not dropped.
        _ => moves_vrps(finding) && interest.role == Role::Subscriber && !interest.lapsed,
    };
    let (event, proof) = match (finding.acknowledged_at, case.recurrences) {
        (Some(_), _) => (Event::Acknowledged, 0),
        (None, 0) if moves_vrps(finding) => (Event::Resolved, 0),
        (None, 0) => (Event::Resolved, settings.hold_down),
        (None, _) => (Event::Resolved, settings.flap_memory()),
    };
    is_owed.then_some((event, if proof == 0 || calm_for >= proof { Timing::Now } else { Timing::Later }))
}

/// Makes `later` a recurrence of `case`, if it is one. One that moves other VRPs is news of its own.
pub fn absorb(case: &mut Case, later: &Case, settings: &Settings) -> bool {
    let (old, new) = (&case.finding, &later.finding);
    let Some(ended) = old.resolved_at.filter(|_| old.acknowledged_at.is_none()) else { return false };
    let pause = new.first_seen - ended;
    let recurs = later.told.is_empty()
        && (0..settings.flap_memory()).contains(&pause)
        && (!moves_vrps(old) || (&old.vrps.lost, &old.vrps.gained) == (&new.vrps.lost, &new.vrps.gained));
    if recurs {
        if pause >= settings.hold_down {
            case.since = later.since;
        }
        case.recurrences += 1 + later.recurrences;
        (case.finding, case.own_contacts) = (later.finding.clone(), later.own_contacts);
    }
    recurs
}
