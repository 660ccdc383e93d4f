//! `/repositories`: how each was fetched, the failing ones first.

use std::cmp::Reverse;

use maud::html;

use super::parts::{self, badge, from_now, number, table, text};
use super::{Page, Shown};
use crate::finding::{Finding, ObjectKind};
use crate::web::params::Params;

const MOST_ROWS: usize = 500;

pub fn show(page: &Page<'_>, params: Params) -> Shown {
    params.finish()?;
    let mut repositories = page.current.report.repositories_with_points();
    repositories.sort_by_key(|(it, points)| (it.failure.is_none(), it.tls_failure.is_none(), Reverse(*points)));
    let open = page.open_findings()?;
    let open: Vec<&Finding> = open.iter().map(AsRef::as_ref).filter(|it| it.object == ObjectKind::Repository).collect();
    let rows = html! {
        @for (it, points) in repositories.iter().take(MOST_ROWS) {
            tr {
                th scope="row" {
                    @match (&it.failure, &it.tls_failure) {
                        (Some(_), _) => (badge("warning", "failing")),
                        (None, Some(_)) => (badge("warning", "bad TLS")),
                        (None, None) => (badge("ok", "up")),
                    }
                    " " span.mono { (text(&it.source.repository)) }
                    @if let Some(trouble) = it.failure.as_ref().or(it.tls_failure.as_ref()).or(it.warning.as_ref()) { p.dim { (text(trouble)) } }
                }
                td { (it.source.transport) }
                td { (number(*points)) }
                td { (it.update) }
                td { (format!("{:.1} s", it.seconds)) }
                td { (it.last_success.map_or("never".into(), |time| from_now(page, time))) }
            }
        }
    };
    let body = html! {
        h1 { "Repositories" }
        (parts::findings(page, "Open findings", &open))
        (table("In the latest scan", &["Repository", "Transport", "CAs", "Update", "Took", "Last success"], rows))
        @if repositories.len() > MOST_ROWS { p { a href="/api/v1/repositories" { "All of them, as JSON" } } }
    };
    Ok(("Repositories".into(), body))
}
