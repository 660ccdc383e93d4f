//! `/findings/ID`: what happened, what it costs, what to do, and the proof.

use maud::{Markup, html};

use super::parts::{self, MOST, finding_link, from_now, holder_links, search_link, text};
use super::{Page, Shown, comparison};
use crate::finding::{Actor, EvidenceRole, Finding};
use crate::resources::{ResourceSet, Vrp};
use crate::web::Failure;
use crate::web::params::Params;

/// Each is decoded twice, and can be megabytes long.
const MOST_COMPARED: usize = 4;

pub fn show(page: &Page<'_>, params: Params) -> Shown {
    params.finish()?;
    let finding = page.name.parse().ok().map(|id| page.moment.finding(id)).transpose()?.flatten();
    let finding = finding.ok_or_else(|| Failure::NoFinding(page.name.clone()))?;
    let title = format!("#{} {}", finding.id, finding.title());
    let (objects, context): (Vec<_>, Vec<_>) = finding.evidence.iter().partition(|it| it.role == EvidenceRole::Object);
    let compared = objects.iter().take(MOST_COMPARED).map(|evidence| comparison::show(page, &finding, evidence));
    let compared = compared.collect::<Result<Vec<_>, _>>()?;
    let cited: Vec<_> = objects.into_iter().skip(MOST_COMPARED).chain(context).collect();
    let watched = page.current.watch.holders.iter().filter(|holder| finding.holders.contains(&holder.name));
    let watched = ResourceSet::union_of(watched.map(|holder| &holder.resources));
    let body = html! {
        h1 { (parts::status(page, &finding)) " " (title) }
        p.lead { (text(&finding.summary)) }
        @if finding.is_open() {
            section.advice {
                h2 { "What to do" }
                p { (finding.advice()) }
                p { "To close it: " code { "rpki-witness findings ack " (finding.id) } }
            }
        }
        (facts(page, &finding))
        (parts::list("Routes whose validity changes", &finding.vrps.routes, |route| {
            html! { span.mono.hurt[route.is_hurt()] { (route) } }
        }))
        div.columns {
            @for (title, list) in [("lost", &finding.vrps.lost), ("gained", &finding.vrps.gained), ("at risk", &finding.vrps.at_risk)] {
                (vrps(page, title, list, &watched))
            }
        }
        @for comparison in compared { (comparison) }
        (parts::list("Also kept as evidence", &cited, |it| html! { span.mono { (text(&it.uri)) } }))
        @if !finding.evidence.is_empty() {
            p { code { "rpki-witness evidence export " (finding.id) } " writes an archive that anyone can verify offline." }
        }
    };
    Ok((title, body))
}

fn facts(page: &Page<'_>, finding: &Finding) -> Markup {
    let actor = match finding.actor {
        Actor::Repository => "The repository, or someone on the path to it. This needs no key.",
        Actor::Issuer => "Someone with the issuing CA's key.",
        Actor::Unknown => "The RPKI does not show who.",
    };
    let times = [
        ("Deadline", finding.deadline.filter(|_| finding.is_open())),
        ("First seen", Some(finding.first_seen)),
        ("Closed", finding.resolved_at),
    ];
    html! {
        dl {
            dt { "Object" } dd { (search_link(page, &finding.uri, &finding.uri)) }
            dt { "Done by" } dd { (actor) }
            @if let Some(code) = &finding.code { dt { "RFC 8211" } dd { (code) } }
            @if !finding.holders.is_empty() { dt { "Holders" } dd { (holder_links(page, &finding.holders)) } }
            @if let Some(cause) = finding.cause { dt { "Caused by" } dd { (finding_link(page, cause)) } }
            @if let Some(resources) = &finding.resources { dt { "Resources" } dd.mono { (resources.brief()) } }
            @for (name, time) in times {
                @if let Some(time) = time { dt { (name) } dd { (time) ", " (from_now(page, time)) } }
            }
            @for contact in &finding.contacts { dt { "Contact" } dd { (text(&contact.to_string())) } }
            @for (name, line) in finding.details.lines() { dt { (name) } dd { (text(&line)) } }
        }
    }
}

/// The holders' own first.
fn vrps(page: &Page<'_>, title: &str, vrps: &[Vrp], watched: &ResourceSet) -> Markup {
    let is_watched = |vrp: &&Vrp| watched.overlaps_prefix(vrp.prefix);
    let shown = vrps.iter().filter(is_watched).chain(vrps.iter().filter(|vrp| !is_watched(vrp))).take(MOST);
    html! {
        @if !vrps.is_empty() {
            section {
                h2 { "VRPs " (title) " " span.dim { (parts::number(vrps.len())) } }
                ul.plain { @for vrp in shown { li { (search_link(page, vrp.prefix, vrp)) } } }
                @if vrps.len() > MOST {
                    p { a href={ "/api/v1/findings/" (page.name) "/vrps_" (title.replace(' ', "_")) } { "All of them, as JSON" } }
                }
            }
        }
    }
}
