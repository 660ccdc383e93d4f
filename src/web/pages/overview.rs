//! `/`: am I fine?

use maud::{Markup, html};

use super::parts::{self, badge, from_now, holder_links, number, table, text};
use super::{Page, Shown};
use crate::finding::{Finding, HolderStatus, Severity, Verdict};
use crate::store::{FindingFilter, Scope};
use crate::text::counted;
use crate::time::{MINUTE, span};
use crate::web::params::Params;

/// Beyond three intervals and this much, the last scan says nothing about now.
const STALLED_AFTER: i64 = 10 * MINUTE;
const RECENT: usize = 8;

pub fn show(page: &Page<'_>, params: Params) -> Shown {
    params.finish()?;
    let open = page.open_findings()?;
    let (ours, others): (Vec<&Finding>, Vec<&Finding>) =
        open.iter().map(AsRef::as_ref).partition(|it| !it.holders.is_empty());
    let mut recent =
        page.findings(FindingFilter { scope: Scope::Closed, limit: Some(RECENT), ..Default::default() })?;
    recent.retain(|finding| open.iter().all(|open| open.id != finding.id));
    let doubts = doubts(page);
    let statuses = page.statuses(&ours);
    let (tone, headline) = verdict(&statuses, &ours, &doubts);
    let body = html! {
        section class={ "verdict " (tone) } {
            h1 { (headline) }
            @for doubt in &doubts { p { (text(doubt)) } }
            @if page.current.watch.holders.is_empty() {
                p { "Run " code { "rpki-witness watch init AS…" } " and pass the file with " code { "--watch" } "." }
            }
            @if let Some(deadline) = ours.iter().filter_map(|it| it.deadline).min() {
                p { "The nearest deadline is " (from_now(page, deadline)) "." }
            }
        }
        (holders(page, &statuses))
        (protection(page))
        (parts::findings(page, "Open findings that touch a holder", &ours))
        (parts::findings(page, &format!("Open elsewhere: {}", others.len()), &others[..others.len().min(RECENT)]))
        (anchors(page))
        (vantages(page))
        (parts::findings(page, "Recent changes and resolved findings", &recent))
    };
    Ok((headline, body))
}

fn verdict(statuses: &[HolderStatus<'_>], ours: &[&Finding], doubts: &[String]) -> (&'static str, String) {
    let loud = |severity, noun| match ours.iter().filter(|it| it.severity == severity).count() {
        0 => "acknowledged, but not mended".into(),
        count => counted(count, noun),
    };
    match statuses.iter().map(|status| status.verdict).max() {
        Some(Verdict::Critical) => ("critical", format!("Not fine: {}", loud(Severity::Critical, "critical finding"))),
        Some(Verdict::Warning) => ("warning", format!("Needs a look: {}", loud(Severity::Warning, "warning"))),
        Some(Verdict::Fine) if doubts.is_empty() => ("ok", "You are fine".into()),
        None if doubts.is_empty() => ("info", "Nobody is watched yet".into()),
        _ => ("warning", "Cannot tell whether you are fine".into()),
    }
}

/// Why the absence of findings would prove nothing.
fn doubts(page: &Page<'_>) -> Vec<String> {
    let (status, scan) = (&page.moment.status, &page.scan);
    let blind =
        scan.trust_anchors.iter().filter(|anchor| anchor.points == 0 || anchor.failed_points * 2 > anchor.points);
    let mut doubts: Vec<_> =
        blind.map(|anchor| format!("Most of trust anchor {} cannot be validated.", anchor.name)).collect();
    let age = page.now() - scan.time;
    if age > 3 * status.interval.as_secs() as i64 + STALLED_AFTER {
        doubts.push(format!("The last scan is {} old.", span(age)));
    }
    if !page.is_past() {
        doubts.extend(status.scan_error.iter().map(|error| format!("The last scan failed: {error}")));
        doubts.extend(status.reload_error.iter().map(|error| format!("The new configuration was refused: {error}")));
    }
    doubts
}

pub fn standing(status: &HolderStatus<'_>) -> Markup {
    let tone = match status.verdict {
        Verdict::Fine => "ok",
        Verdict::Unknown | Verdict::Warning => "warning",
        Verdict::Critical => "critical",
    };
    badge(tone, status.verdict)
}

fn holders(page: &Page<'_>, statuses: &[HolderStatus<'_>]) -> Markup {
    let mut holders = Vec::from_iter(statuses.iter().zip(&page.current.watch.holders));
    holders.sort_by_key(|(status, _)| std::cmp::Reverse(status.verdict));
    parts::list("Holders", &holders, |(status, holder)| {
        html! {
            (standing(status)) " " strong { (holder_links(page, std::slice::from_ref(&holder.name))) }
            span.mono.dim { (holder.resources.brief()) }
        }
    })
}

pub fn protection(page: &Page<'_>) -> Markup {
    let protected: Vec<_> = page.current.protection.holders().filter(|_| !page.is_past()).collect();
    parts::list("The RTR feed differs from the RPKI", &protected, |it| {
        html! {
            (badge("warning", "protected")) " For " (text(&it.name)) " it keeps " (counted(it.kept.len(), "VRP"))
            " and leaves out " (it.withheld.len()) ". That ends " (from_now(page, it.until)) "."
        }
    })
}

fn anchors(page: &Page<'_>) -> Markup {
    let columns = ["Trust anchor", "CAs", "Failing", "Objects", "Invalid", "VRPs", "Router keys", "ASPAs"];
    let rows = html! {
        @for it in &page.scan.trust_anchors {
            tr {
                th scope="row" { (text(&it.name)) }
                @for count in [it.points, it.failed_points, it.valid_objects, it.invalid_objects, it.vrps, it.router_keys, it.aspas] {
                    td { (number(count)) }
                }
            }
        }
    };
    table("The RPKI", &columns, rows)
}

fn vantages(page: &Page<'_>) -> Markup {
    let vantages = if page.is_past() { &[][..] } else { &page.current.report.vantages };
    parts::list("Vantages", vantages, |it| {
        html! {
            @match &it.failure {
                Some(failure) => { (badge("warning", "down")) " " (text(&it.name)) ": " (text(failure)) }
                None => {
                    (badge("ok", "up")) " " (text(&it.name)) ": " (number(it.compared)) " compared, "
                    (it.behind) " behind, " (it.ahead) " ahead, " (it.forked) " forked"
                }
            }
        }
    })
}
