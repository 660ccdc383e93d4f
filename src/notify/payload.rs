//! A message as JSON: what a plain webhook gets, and what a template sees.

use std::sync::Arc;

use serde_json::{Value, json};

use super::message::{MAX_MENTIONED, Message, line};
use super::news::News;
use super::section::own_first;
use crate::finding::{Finding, Impact};
use crate::resources::Vrp;

const MAX_LIST: usize = 100;

pub fn json(message: &Message<'_>) -> Value {
    let events: Vec<_> = message.news.iter().take(MAX_MENTIONED).map(|news| event(message, news)).collect();
    json!({
        "id": message.id,
        "time": message.time,
        "test": message.is_test,
        "digest": message.is_digest(),
        "subject": message.subject(),
        "omitted": message.count() - events.len(),
        "events": events,
    })
}

fn event(message: &Message<'_>, news: &News<'_>) -> Value {
    let (finding, interest) = (&news.case.finding, &news.interest);
    let Impact { lost, gained, at_risk, routes } = &finding.vrps;
    let cut = |vrps: &[Vrp]| -> Arc<[Vrp]> {
        own_first(vrps, MAX_LIST, |vrp| interest.covers(vrp.prefix)).into_iter().copied().collect()
    };
    let vrps = Impact {
        lost: cut(lost),
        gained: cut(gained),
        at_risk: cut(at_risk),
        routes: own_first(routes, MAX_LIST, |it| interest.covers(it.prefix)).into_iter().cloned().collect(),
    };
    let holders = interest.names().into_iter().map(str::to_owned).collect();
    json!({
        "event": news.event,
        "case": news.case.id,
        "label": news.label(),
        "summary": line(&finding.summary),
        "title": finding.title(),
        "url": message.link(finding),
        "advice": finding.advice(),
        "accept": message.accept_command(news),
        "ack": message.ack_command(news),
        "discrepancies": news.discrepancies[..news.discrepancies.len().min(MAX_LIST)],
        "totals": {
            "vrps_lost": lost.len(),
            "vrps_gained": gained.len(),
            "vrps_at_risk": at_risk.len(),
            "routes": routes.len(),
        },
        "finding": Finding { vrps, holders, ..finding.clone() },
    })
}
