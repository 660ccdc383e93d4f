//! What one message says, in whichever form it is sent.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap};

use super::NotifyError;
use super::audience::Interest;
use super::news::{Event, News};
use crate::finding::{Actor, Finding, Severity};
use crate::resources::Vrp;
use crate::store::Role;
use crate::text::{counted, printable};
use crate::time::{Time, span};

const MAX_LISTED: usize = 10;
const MAX_LINE: usize = 500;
const MAX_REFERENCES: usize = 10;

pub struct Digest<'a> {
    pub id: String,
    pub time: Time,
    pub is_test: bool,
    /// The most urgent first, each cause followed by its consequences.
    pub news: Vec<News<'a>>,
    /// How many further findings the recipient knows of that are still open.
    others_open: usize,
    role: Role,
    base_url: Option<&'a str>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Tone {
    Critical,
    Warning,
    Over,
}

/// One finding in words. Every string is one printable line, but is yet to be escaped for its markup.
pub struct Section {
    pub tone: Tone,
    pub heading: String,
    pub summary: String,
    pub rows: Vec<(&'static str, Vec<String>)>,
    pub link: Option<String>,
    pub is_consequence: bool,
}

impl<'a> Digest<'a> {
    pub fn new(
        mut news: Vec<News<'a>>,
        others_open: usize,
        role: Role,
        base_url: Option<&'a str>,
        is_test: bool,
        time: Time,
    ) -> Result<Digest<'a>, NotifyError> {
        let rank = |news: &News<'_>| {
            let Finding { id, severity, vrps, .. } = &news.case.finding;
            (news.event.max(Event::Worsened), Reverse(*severity), vrps.lost.is_empty() && vrps.gained.is_empty(), *id)
        };
        let root = |news: &News<'_>| news.case.finding.cause.unwrap_or(news.case.finding.id);
        news.sort_by_key(rank);
        let place: HashMap<_, _> = news.iter().enumerate().rev().map(|(place, it)| (root(it), place)).collect();
        news.sort_by_key(|it| (place[&root(it)], it.event > Event::Worsened, it.case.finding.cause.is_some()));

        let random = ring::rand::generate::<[u8; 12]>(&ring::rand::SystemRandom::new());
        let id = format!("{}.{}", time.unix(), hex::encode(random.map_err(|_| NotifyError::NoRandomness)?.expose()));
        Ok(Digest { id, time, is_test, news, others_open, role, base_url })
    }

    /// It has no words from the RPKI, only numbers, so that a stranger cannot write a subject line.
    pub fn subject(&self) -> String {
        let Some(first) = self.news.first() else { return String::new() };
        let finding = &first.case.finding;
        let worst = self.news.iter().filter(|it| it.is_alarm()).max_by_key(|it| it.case.finding.severity);
        let mut subject =
            format!("[RPKI {}{}] ", if self.is_test { "TEST " } else { "" }, label(worst.unwrap_or(first)));
        if let Some(holders) = holders(&first.interest) {
            subject += &format!("{holders}: ");
        }
        subject += &finding.title();
        let lists =
            [("lost", &finding.vrps.lost), ("gained", &finding.vrps.gained), ("at risk", &finding.vrps.at_risk)];
        subject.extend(lists.into_iter().find_map(|(fate, vrps)| {
            let mut own = vrps.iter().filter(|vrp| first.interest.covers(vrp.prefix));
            let fate = if finding.is_open() { format!(" {fate}") } else { String::new() };
            Some(match (own.next()?, own.count()) {
                (vrp, 0) => format!(", {vrp}{fate}"),
                (_, more) => format!(", {}{fate}", counted(1 + more, "VRP")),
            })
        }));
        if self.news.len() > 1 {
            subject += &format!(" (and {})", counted(self.news.len() - 1, "more finding"));
        }
        // A resolution must not read as an all-clear.
        if !finding.is_open() && self.others_open > 0 {
            subject += &format!("; {} still open", counted(self.others_open, "other finding"));
        }
        line(&subject)
    }

    /// The first messages of the threads that this one continues.
    pub fn threads(&self) -> Vec<&str> {
        let mut seen = BTreeSet::new();
        let threads = self.news.iter().filter_map(|news| Some(news.told?.thread.as_str()));
        threads.filter(|thread| seen.insert(*thread)).take(MAX_REFERENCES).collect()
    }

    pub fn banner(&self) -> Option<&'static str> {
        self.is_test.then_some(
            "THIS IS A TEST. `rpki-witness notify test` staged this attack in a made-up RPKI. \
             Nothing has happened to your routes, and there is nothing to do.",
        )
    }

    /// Counts the findings beyond the first `shown`.
    pub fn remainder(&self, shown: usize) -> Option<String> {
        let more = self.news.len().checked_sub(shown).filter(|&more| more > 0)?;
        Some(format!("And {}: `rpki-witness findings --all` lists them.", counted(more, "more finding")))
    }

    pub fn footer(&self) -> String {
        let reason = match self.role {
            Role::Subscriber => "your address is in its watch file or its configuration.",
            Role::Contact | Role::Stranger => {
                "a Ghostbusters record (RFC 6493) names you as the contact for this part of the RPKI. \
                 Reply to reach the operator of this monitor."
            }
        };
        format!(
            "The RPKI shows what was done, never whether it was intended. A VRP is one prefix and origin AS that a \
             ROA authorises. rpki-witness wrote to you at {} because {reason}",
            self.time
        )
    }

    /// A staged finding has no page, and its number may be that of a real one.
    pub fn link(&self, finding: &Finding) -> Option<String> {
        let base = self.base_url?.trim_end_matches('/');
        Some(if self.is_test { format!("{base}/") } else { format!("{base}/findings/{}", finding.id) })
    }

    pub fn sections(&self) -> impl Iterator<Item = Section> {
        self.news.iter().map(|news| self.section(news))
    }

    fn section(&self, news: &News<'_>) -> Section {
        let finding = &news.case.finding;
        let code = finding.code.as_ref().map(|code| format!(" (RFC 8211 {code})")).unwrap_or_default();
        let mut rows = if finding.is_open() { self.alarm_rows(news) } else { ending_rows(news) };
        let is_consequence = self.news.iter().any(|other| Some(other.case.finding.id) == finding.cause);
        if finding.is_open() {
            rows.push(("Seen", details(finding)));
            rows.extend(next_steps(finding, is_consequence));
        }
        rows.extend([
            ("Holder", holders(&news.interest).into_iter().collect()),
            ("Caused by", finding.cause.iter().map(|cause| format!("finding #{cause}")).collect()),
            ("Object", vec![finding.uri.clone()]),
            ("First seen", vec![finding.first_seen.to_string()]),
        ]);
        if news.case.recurrences > 0 {
            rows.push((
                "Flapping",
                vec![format!("It has come back {}.", counted(news.case.recurrences as usize, "time"))],
            ));
        }
        if self.role == Role::Subscriber && !self.is_test {
            if finding.is_open() {
                rows.push(("To close", vec![format!("rpki-witness findings ack {}", finding.id)]));
            }
            if self.base_url.is_none() {
                rows.push(("Details", vec![format!("rpki-witness findings show {}", finding.id)]));
            }
        }
        rows.retain(|(_, lines)| !lines.is_empty());
        rows.iter_mut().flat_map(|(_, lines)| lines).for_each(|text| *text = line(text));
        Section {
            tone: match finding.severity {
                _ if !finding.is_open() => Tone::Over,
                Severity::Critical => Tone::Critical,
                Severity::Warning | Severity::Info => Tone::Warning,
            },
            heading: line(&format!("{} #{}: {}{code}", label(news), finding.id, finding.title())),
            summary: line(&format!("{}{}", if finding.is_open() { "" } else { "Was: " }, finding.summary)),
            rows,
            link: self.link(finding),
            is_consequence,
        }
    }

    fn alarm_rows(&self, news: &News<'_>) -> Vec<(&'static str, Vec<String>)> {
        let (finding, interest) = (&news.case.finding, &news.interest);
        let hurt: Vec<_> = finding.vrps.routes.iter().filter(|route| route.is_hurt()).collect();
        let deadline = finding.deadline.filter(|_| !finding.vrps.at_risk.is_empty()).map(|deadline| {
            format!("{deadline}, in {}: the VRPs at risk vanish then", span((deadline - self.time).max(0)))
        });
        vec![
            ("Routes hurt", listed(&hurt, "route", |route| interest.covers(route.prefix))),
            ("VRPs lost", listed_vrps(&finding.vrps.lost, interest)),
            ("VRPs gained", listed_vrps(&finding.vrps.gained, interest)),
            ("VRPs at risk", listed_vrps(&finding.vrps.at_risk, interest)),
            ("Deadline", deadline.into_iter().collect()),
        ]
    }
}

fn details(finding: &Finding) -> Vec<String> {
    finding
        .details
        .lines()
        .into_iter()
        .map(|(name, text)| if name.is_empty() { text } else { format!("{name}: {text}") })
        .collect()
}

fn next_steps(finding: &Finding, is_consequence: bool) -> Vec<(&'static str, Vec<String>)> {
    if is_consequence {
        return vec![("What to do", vec!["Deal with its cause first.".into()])];
    }
    let contacts = finding.contacts.iter().map(|contact| format!("Ghostbusters contact: {contact}"));
    vec![
        ("What to do", vec![finding.advice().into()]),
        ("Whom to ask", responsible(finding).into_iter().chain(contacts).collect()),
    ]
}

fn ending_rows(news: &News<'_>) -> Vec<(&'static str, Vec<String>)> {
    let finding = &news.case.finding;
    let ended = finding.resolved_at.unwrap_or(finding.first_seen);
    let mut outcome = vec![match news.event {
        Event::Acknowledged => format!("Someone acknowledged it at {ended}. That changes nothing in the RPKI."),
        _ => format!("It ended at {ended}, after {}.", span(ended - finding.first_seen)),
    }];
    if news.told.is_none_or(|told| told.closed) {
        outcome.push("It opened and closed before a message could be sent.".into());
    }
    vec![
        ("Outcome", outcome),
        ("Had lost", listed_vrps(&finding.vrps.lost, &news.interest)),
        ("Had gained", listed_vrps(&finding.vrps.gained, &news.interest)),
    ]
}

fn label(news: &News<'_>) -> String {
    let severity = news.case.finding.severity.as_str().to_uppercase();
    match news.event {
        Event::Opened => severity,
        Event::Worsened => format!("{severity}, WORSE"),
        Event::Reminder => format!("{severity}, STILL OPEN"),
        Event::Resolved => "RESOLVED".into(),
        Event::Acknowledged => "ACKNOWLEDGED".into(),
    }
}

/// Who is watched is none of a contact's business.
pub fn holder_names<'a>(interest: &Interest<'a>) -> BTreeSet<&'a str> {
    let holders = interest.holders.iter().filter(|_| interest.role == Role::Subscriber);
    holders.map(|holder| holder.name.as_str()).collect()
}

fn holders(interest: &Interest<'_>) -> Option<String> {
    match &Vec::from_iter(holder_names(interest))[..] {
        [] => None,
        names @ [_, _, _, _, ..] => Some(counted(names.len(), "holder")),
        names => Some(names.join(", ")),
    }
}

fn responsible(finding: &Finding) -> Option<String> {
    let host = finding.uri.split('/').nth(2)?;
    Some(match finding.issuer.filter(|_| finding.actor != Actor::Repository) {
        Some(key) => format!("The operator of the issuing CA, which publishes at {host} (key {key})"),
        None => format!("The operator of the repository at {host}"),
    })
}

/// At most `most` of them, the recipient's own first.
pub fn own_first<T>(all: &[T], most: usize, is_own: impl Fn(&T) -> bool) -> Vec<&T> {
    all.iter().filter(|it| is_own(it)).chain(all.iter().filter(|it| !is_own(it))).take(most).collect()
}

fn listed_vrps(vrps: &[Vrp], interest: &Interest<'_>) -> Vec<String> {
    listed(vrps, "VRP", |vrp| interest.covers(vrp.prefix))
}

/// Other people's are only counted, unless there are no others to show.
fn listed<T: ToString>(all: &[T], noun: &str, is_own: impl Fn(&T) -> bool) -> Vec<String> {
    let own = all.iter().filter(|it| is_own(it)).count();
    let shown = own_first(all, if own == 0 { MAX_LISTED } else { own.min(MAX_LISTED) }, is_own);
    let mut lines: Vec<_> = shown.iter().map(|it| it.to_string()).collect();
    if own > shown.len() {
        lines.push(format!("and {}", counted(own - shown.len(), &format!("more {noun}"))));
    }
    let others = all.len() - own.max(shown.len());
    if others > 0 {
        lines.push(format!("and {} of other holders", counted(others, noun)));
    }
    lines
}

/// One line of bounded length, with nothing in it that a terminal or a header would obey.
pub fn line(text: &str) -> String {
    let text = printable(text);
    match text.char_indices().nth(MAX_LINE) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_huge_list_shows_the_recipients_own_and_counts_the_rest() {
        let all: Vec<u32> = (0..400_000).collect();
        assert_eq!(listed(&all, "VRP", |&n| n == 399_999), ["399999", "and 399,999 VRPs of other holders"]);
        let lines = listed(&all, "VRP", |&n| n >= 399_000);
        assert_eq!(lines[9..], ["399009", "and 990 more VRPs", "and 399,000 VRPs of other holders"]);
    }
}
