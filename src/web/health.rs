//! `/healthz`, `/readyz`, `/watching` and `/metrics`, which answer in plain text.

use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;

use super::{App, Failure};
use crate::scan::{Report, Status};
use crate::text::printable;
use crate::validate::AnchorFault;

const MOST_REASONS: usize = 10;

pub async fn alive() -> &'static str {
    "alive\n"
}

pub async fn ready(State(app): State<App>) -> impl IntoResponse {
    let moment = app.moment();
    let served = moment.status.current.as_ref().and_then(|current| current.served.as_ref());
    served.map(|_| "ready\n").ok_or_else(|| plainly(moment.no_data()))
}

pub async fn watching(State(app): State<App>) -> impl IntoResponse {
    match &app.moment().status.lapses()[..] {
        [] => (StatusCode::OK, "watching\n".to_owned()),
        lapses => (StatusCode::SERVICE_UNAVAILABLE, lapses.iter().map(|it| printable(it) + "\n").collect()),
    }
}

pub async fn metrics(State(app): State<App>) -> impl IntoResponse {
    app.metrics()
        .await
        .map(|text| ([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text))
        .map_err(plainly)
}

fn plainly(failure: Failure) -> (StatusCode, String) {
    (failure.status(), format!("{}\n", printable(&failure.to_string())))
}

pub fn why_no_data(status: &Status) -> String {
    let mut reasons = Vec::from_iter(status.scan_error.iter().map(|error| format!("the last scan failed: {error}")));
    match (&status.current, status.scanning_since) {
        (None, Some(since)) => {
            reasons.push(format!("no scan has finished yet; one has been running since {since} ({})", status.progress))
        }
        (None, None) => reasons.push("no scan has finished yet".into()),
        (Some(current), _) => reasons.extend(losses(&current.report)),
    }
    if reasons.len() > MOST_REASONS {
        let more = reasons.split_off(MOST_REASONS).len();
        reasons.push(format!("and {more} more"));
    }
    reasons.join("; ")
}

fn losses(report: &Report) -> Vec<String> {
    let anchors = report.snapshot.anchors.iter().filter(|anchor| anchor.ca.is_none()).map(|anchor| {
        let fault = match &anchor.fault {
            Some(AnchorFault::Unreachable { reason }) => format!("cannot be fetched: {reason}"),
            Some(AnchorFault::Absent) => "is not served".into(),
            Some(AnchorFault::Invalid { expired: true, .. }) => "has expired".into(),
            _ => "is not valid".into(),
        };
        format!("the certificate of trust anchor {} {fault}", anchor.name)
    });
    let repositories = report
        .repositories
        .iter()
        .filter_map(|it| Some(format!("{} cannot be fetched: {}", it.source.repository, it.failure.as_ref()?)));
    let outcome = if report.snapshot.payloads.vrps.is_empty() { "left no valid VRP" } else { "has only expired VRPs" };
    std::iter::once(format!("the scan of {} {outcome}", report.summary.time))
        .chain(anchors)
        .chain(repositories)
        .collect()
}
