//! Sends what is due, and records what became of it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::mpsc;

use super::Channels;
use super::digest::line;
use crate::store::{Channel, Fate, Queued, Recipient, Store, StoreError};
use crate::time::{DAY, MINUTE, Time};

const FIRST_PAUSE: i64 = 30;
const LONGEST_PAUSE: i64 = 15 * MINUTE;
/// For how long a message is offered to a server that keeps turning it down (RFC 5321, 4.5.4.1).
const PATIENCE: i64 = 5 * DAY;

pub trait Transport: Sync {
    fn send(&self, message: &Queued) -> Result<(), Failure>;
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    /// The server takes nothing from us now. Messages wait for it without limit.
    Unavailable,
    Transient,
    Permanent,
}

#[derive(Debug, Clone)]
pub struct Failure {
    pub fault: Fault,
    pub words: String,
}

impl Failure {
    pub fn new<'a>(fault: Fault, server: &str, cause: &str, secrets: impl Iterator<Item = &'a str>) -> Failure {
        let secrets = secrets.filter(|secret| !secret.is_empty());
        let cause = secrets.fold(cause.to_owned(), |cause, secret| cause.replace(secret, "[secret]"));
        Failure { fault, words: line(&format!("{server}: {cause}")) }
    }
}

#[derive(Debug, Clone)]
pub struct Attempt {
    pub to: Recipient,
    pub fate: Fate,
    /// What went wrong, in the server's words where it had any.
    pub failure: Option<String>,
}

/// The mail server and each webhook have a thread, so that none waits for another.
pub fn dispatch(store: &Store, channels: &Channels, now: Time) -> Result<Vec<Attempt>, StoreError> {
    let due = store.due_messages(now, now + LONGEST_PAUSE)?;
    let mut lanes: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for message in &due {
        lanes.entry((message.to.channel == Channel::Webhook).then_some(&message.to.name)).or_default().push(message);
    }
    std::thread::scope(|scope| {
        let (report, outcomes) = mpsc::channel();
        for lane in lanes.into_values() {
            let report = report.clone();
            scope.spawn(move || {
                send_in_order(&lane, channels, |message, outcome| {
                    // Waiting for the record means that a crash can repeat one message at most.
                    let (recorded, wait) = mpsc::channel();
                    report.send((message, outcome, recorded)).is_ok() && wait.recv().is_ok()
                });
            });
        }
        drop(report);
        let record = |(message, outcome, recorded): (&Queued, Result<(), Failure>, mpsc::Sender<()>)| {
            let fate = outcome.as_ref().map_or_else(|failure| fate(message, failure.fault, now), |()| Fate::Delivered);
            store.record_attempt(message, fate)?;
            recorded.send(()).ok();
            Ok(Attempt { to: message.to.clone(), fate, failure: outcome.err().map(|failure| failure.words) })
        };
        outcomes.into_iter().map(record).collect()
    })
}

/// Goes on while `record` gives `true`.
fn send_in_order<'a>(
    lane: &[&'a Queued],
    channels: &Channels,
    record: impl Fn(&'a Queued, Result<(), Failure>) -> bool,
) {
    let (mut outage, mut postponed) = (None, BTreeSet::new());
    for &message in lane {
        if postponed.contains(&message.to) {
            continue;
        }
        let outcome = match (&outage, channels.transport(&message.to)) {
            (Some(failure), _) => Err(Failure::clone(failure)),
            (None, Some(transport)) => transport.send(message),
            (None, None) => Err(Failure { fault: Fault::Transient, words: "this channel is not configured".into() }),
        };
        if let Some(failure) = outcome.as_ref().err().filter(|failure| failure.fault != Fault::Permanent) {
            postponed.insert(&message.to);
            outage = (failure.fault == Fault::Unavailable).then(|| failure.clone());
        }
        if !record(message, outcome) {
            return;
        }
    }
}

fn fate(message: &Queued, fault: Fault, now: Time) -> Fate {
    match fault {
        Fault::Permanent => Fate::Abandoned,
        Fault::Transient if now - message.created >= PATIENCE => Fate::Abandoned,
        Fault::Transient | Fault::Unavailable => {
            Fate::RetryAt(now + (FIRST_PAUSE << message.attempts.min(16)).min(LONGEST_PAUSE))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_double_up_to_a_limit_and_only_a_dead_server_is_awaited_for_ever() {
        let to = Recipient { channel: Channel::Mail, name: String::new() };
        let (start, late) = (Time::from_unix(0), Time::from_unix(PATIENCE));
        let message = |attempts| Queued { id: 1, to: to.clone(), created: start, attempts, body: Vec::new() };
        for (attempts, pause) in [(0, 30), (1, 60), (4, 480), (5, 900), (9999, 900)] {
            assert_eq!(fate(&message(attempts), Fault::Transient, start), Fate::RetryAt(start + pause));
        }
        assert_eq!(fate(&message(9), Fault::Transient, late), Fate::Abandoned);
        assert_eq!(fate(&message(9), Fault::Unavailable, late), Fate::RetryAt(late + 900));
    }
}
