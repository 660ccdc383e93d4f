//! Pieces that several pages show.

use std::borrow::Borrow;
use std::fmt::Display;

use indicatif::HumanCount;
use maud::{Markup, html};

use super::{Page, encoded};
use crate::finding::{Finding, FindingId, Impact};
use crate::text::{counted, printable};
use crate::time::{Time, span};

/// How many items of a list a page shows.
pub const MOST: usize = 50;

/// Strangers' text, without the characters that reorder or hide what follows them.
pub fn text(text: &str) -> Markup {
    html! { (printable(text)) }
}

pub fn number(count: usize) -> Markup {
    html! { (HumanCount(count as u64)) }
}

/// The word carries the meaning; the colour only repeats it.
pub fn badge(tone: &str, word: impl Display) -> Markup {
    html! { span class={ "badge " (tone) } { (word.to_string()) } }
}

pub fn status(page: &Page<'_>, finding: &Finding) -> Markup {
    match finding.resolved_at.filter(|&time| !page.is_past() || time <= page.scan.time) {
        _ if finding.event => badge("info", "change"),
        Some(_) if finding.acknowledged_at.is_some() => badge("ok", "acknowledged"),
        Some(_) => badge("ok", "resolved"),
        None => badge(finding.severity.as_str(), finding.severity),
    }
}

pub fn from_now(page: &Page<'_>, time: Time) -> String {
    match time - page.now() {
        left @ 1.. => format!("in {}", span(left)),
        past => format!("{} ago", span(past)),
    }
}

pub fn finding_link(page: &Page<'_>, id: FindingId) -> Markup {
    html! { a href=(page.link(&format!("/findings/{id}"), &[])) { "#" (id) } }
}

pub fn holder_links(page: &Page<'_>, names: &[String]) -> Markup {
    html! { @for name in names { a href=(page.link(&format!("/holders/{}", encoded(name)), &[])) { (text(name)) } " " } }
}

pub fn search_link(page: &Page<'_>, query: impl Display, label: impl Display) -> Markup {
    html! { a.mono href=(page.link("/search", &[("q", &query.to_string())])) { (text(&label.to_string())) } }
}

/// Nothing, if there are no items.
pub fn list<T>(title: &str, items: &[T], show: impl Fn(&T) -> Markup) -> Markup {
    html! {
        @if !items.is_empty() {
            section {
                h2 { (title) " " span.dim { (number(items.len())) } }
                ul.plain { @for item in items.iter().take(MOST) { li { (show(item)) } } }
                (more(items.len()))
            }
        }
    }
}

fn more(all: usize) -> Markup {
    html! { @if all > MOST { p.dim { "And " (number(all - MOST)) " more." } } }
}

/// Scrolls sideways on a phone, also by keyboard.
pub fn table(title: &str, columns: &[&str], rows: Markup) -> Markup {
    html! {
        section {
            h2 { (title) }
            div.scroll tabindex="0" role="region" aria-label=(title) {
                table { thead { tr { @for column in columns { th scope="col" { (column) } } } } tbody { (rows) } }
            }
        }
    }
}

pub fn findings<F: Borrow<Finding>>(page: &Page<'_>, title: &str, findings: &[F]) -> Markup {
    html! {
        @if !findings.is_empty() {
            section {
                h2 { (title) }
                ul.findings { @for finding in findings.iter().take(MOST) { (card(page, finding.borrow())) } }
                (more(findings.len()))
            }
        }
    }
}

fn card(page: &Page<'_>, finding: &Finding) -> Markup {
    let Impact { lost, gained, at_risk, routes } = &finding.vrps;
    let costs =
        [("lost", lost), ("gained", gained), ("at risk", at_risk)].into_iter().filter(|(_, vrps)| !vrps.is_empty());
    let hurt = routes.partition_point(|route| route.is_hurt());
    html! {
        li {
            (status(page, finding))
            div {
                a href=(page.link(&format!("/findings/{}", finding.id), &[])) { strong { "#" (finding.id) " " (finding.title()) } }
                " " (text(&finding.summary))
                p.facts {
                    @if !finding.holders.is_empty() { span { (holder_links(page, &finding.holders)) } }
                    @if hurt > 0 { span { (counted(hurt, "route")) " hurt" } }
                    @for (verb, vrps) in costs { span { (counted(vrps.len(), "VRP")) " " (verb) } }
                    @if let Some(deadline) = finding.deadline.filter(|_| finding.is_open()) {
                        span { "deadline " (from_now(page, deadline)) }
                    }
                    span { "first seen " (from_now(page, finding.first_seen)) }
                }
            }
        }
    }
}
