//! The web page. It is rendered here and needs no script. maud escapes all text, and no link leaves this host.

mod anchors;
mod ca;
mod chain;
mod comparison;
mod expected;
mod fields;
mod filter;
mod finding;
mod findings;
mod holder;
mod holders;
mod layout;
mod links;
mod object;
mod overview;
mod pager;
mod parts;
mod plan;
mod plot;
mod repositories;
mod routes;
mod search;
mod strangers;
mod timeline;
mod tree;

use std::borrow::Cow;

use axum::Router;
use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::http::{StatusCode, Uri};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::{MethodRouter, get};
use maud::{Markup, html};
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::app::Moment;
use super::params::{self, Params};
use super::{App, Failure};
use crate::explain::{self, Explanation, Question, Sources, Subject};
use crate::finding::{Finding, HolderStatus, Standings};
use crate::resources::Asn;
use crate::scan::Current;
use crate::store::{FindingFilter, ScanSummary, Scope, Store};
use crate::time::{Time, TimeError};
use crate::validate::Snapshot;

pub fn routes() -> Router<App> {
    let asset = |kind: &'static str, body: &'static str| get(async move || ([(CONTENT_TYPE, kind)], body));
    Router::new()
        .route("/", page(overview::show))
        .route("/search", page(search::show))
        .route("/findings", page(findings::show))
        .route("/findings/{id}", page(finding::show))
        .route("/holders", page(holders::show))
        .route("/holders/{name}", page(holder::show))
        .route("/plan", page(plan::show))
        .route("/repositories", page(repositories::show))
        .route("/tree", page(tree::show))
        .route("/tree/{key}", page(ca::show))
        .route("/object", page(object::show))
        .route("/style.css", asset("text/css; charset=utf-8", include_str!("style.css")))
        .route("/icon.svg", asset("image/svg+xml", include_str!("icon.svg")))
}

/// A page's title and body.
type Shown = Result<(String, Markup), Failure>;

/// What a page is drawn from.
struct Page<'a> {
    moment: &'a Moment,
    current: &'a Current,
    store: Store,
    /// The scan that is shown.
    scan: ScanSummary,
    past_standings: Option<Standings>,
    /// The instant asked for, which links keep.
    at: Option<Time>,
    path: &'a str,
    /// Without `at`.
    query: Vec<(String, String)>,
    /// The last segment of the path.
    name: String,
}

impl Page<'_> {
    fn is_past(&self) -> bool {
        self.scan.id != self.current.report.summary.id
    }

    fn now(&self) -> Time {
        self.at.unwrap_or(self.moment.now)
    }

    fn link(&self, path: &str, query: &[(&str, &str)]) -> String {
        layout::link(path, query, self.at)
    }

    /// This page with one parameter changed.
    fn link_with(&self, name: &str, value: &str) -> String {
        let kept = self.query.iter().map(|(name, value)| (&**name, &**value)).filter(|it| it.0 != name);
        self.link(self.path, &Vec::from_iter(kept.chain([(name, value)])))
    }

    /// Only the overview does, and only while it shows the present.
    fn refreshes(&self) -> bool {
        self.path == "/" && self.at.is_none()
    }

    /// The latest scan's, whichever is shown.
    fn snapshot(&self) -> &Snapshot {
        &self.current.report.snapshot
    }

    /// The most urgent first.
    fn open_findings(&self) -> Result<Vec<Cow<'_, Finding>>, Failure> {
        if !self.is_past() {
            return Ok(self.moment.findings()?.into_iter().filter(|finding| finding.is_open()).collect());
        }
        let mut findings =
            self.store.findings(&FindingFilter { scope: Scope::OpenAt(self.scan.id), ..Default::default() })?;
        findings.sort_by_key(|finding| std::cmp::Reverse(finding.severity));
        Ok(findings.into_iter().map(Cow::Owned).collect())
    }

    /// In the order of the watch file. Discrepancies are kept for the latest scan only, so the past goes by findings.
    fn statuses(&self, open: &[&Finding]) -> Vec<HolderStatus<'_>> {
        let standings = self.past_standings.as_ref().unwrap_or(&self.current.report.standings);
        standings.statuses(self.current.watch.names(), open.iter().map(|finding| finding.alarm()))
    }

    /// Newest first, as far as they were known at the scan shown.
    fn findings(&self, filter: FindingFilter) -> Result<Vec<Finding>, Failure> {
        Ok(self.store.findings(&FindingFilter { until: self.is_past().then_some(self.scan.time), ..filter })?)
    }

    fn explain(&self, subject: Subject, origin: Option<Asn>) -> Result<Explanation, Failure> {
        let Current { report, watch, .. } = self.current;
        let (latest, snapshot, routes) = (&report.summary, &report.snapshot, &report.routes);
        let sources = Sources { store: &self.store, latest, snapshot, watch, routes };
        Ok(explain::explain(&Question { subject, origin, at: self.is_past().then_some(&self.scan) }, &sources)?)
    }
}

fn page(show: fn(&Page<'_>, Params) -> Shown) -> MethodRouter<App> {
    get(async move |State(app): State<App>, uri: Uri| {
        app.work(move |moment| render(moment, &uri, show))
            .await
            .map_or_else(failed, |markup| answer(StatusCode::OK, markup))
    })
}

fn render(moment: &Moment, uri: &Uri, show: fn(&Page<'_>, Params) -> Shown) -> Result<Markup, Failure> {
    let mut params = Params::of(uri)?;
    let at = params.one("at", instant)?.flatten();
    let (current, store) = (moment.current()?, moment.store()?);
    let scan = match at.filter(|&at| at < current.report.summary.time) {
        Some(at) => store.scan_at(at)?.ok_or(Failure::NoScanAt(at))?,
        None => current.report.summary.clone(),
    };
    let name = percent_decode_str(uri.path().rsplit('/').next().unwrap_or_default()).decode_utf8_lossy().into_owned();
    let query = params.given().to_vec();
    let past_standings = (scan.id != current.report.summary.id).then(|| Standings {
        holders: current.watch.names().map(|name| (name.into(), Default::default())).collect(),
        ..Default::default()
    });
    let page = Page { moment, current, store, scan, past_standings, at, path: uri.path(), query, name };
    let (title, body) = show(&page, params)?;
    Ok(layout::frame(
        &title,
        at,
        page.refreshes().then_some(layout::REFRESH_SECONDS),
        html! { (layout::time_bar(&page)) (body) },
    ))
}

/// A browser's date picker sends no zone, and often no seconds. Its times are UTC.
fn instant(text: &str) -> Result<Option<Time>, TimeError> {
    if text.is_empty() {
        return Ok(None);
    }
    params::time(text)
        .or_else(|error| format!("{text}Z").parse().or_else(|_| format!("{text}:00Z").parse()).map_err(|_| error))
        .map(Some)
}

fn failed(failure: Failure) -> Response {
    let (title, seconds) = match failure {
        Failure::NoData(_) => ("No answer yet", layout::PROGRESS_SECONDS),
        _ => ("This cannot be shown", layout::REFRESH_SECONDS),
    };
    // An overview that is left open on a wall must get over a restart.
    let refresh = failure.status().is_server_error().then_some(seconds);
    let body = html! { section.verdict.warning { h1 { (title) } p { (parts::text(&failure.to_string())) } } };
    answer(failure.status(), layout::frame(title, None, refresh, body))
}

fn answer(status: StatusCode, markup: Markup) -> Response {
    (status, Html(markup.into_string())).into_response()
}

fn encoded(text: &str) -> String {
    utf8_percent_encode(text, NON_ALPHANUMERIC).to_string()
}
