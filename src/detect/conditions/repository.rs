//! A whole repository that cannot be fetched, or is emptied: one finding for all its points.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::detect::Scene;
use crate::detect::draft::{Draft, Drafts, Issuer};
use crate::fetch::{RepositoryReport, Transport};
use crate::finding::{Kind, ObjectKind};
use crate::text::counted;
use crate::validate::{Fault, Point};

pub fn observe(scene: &Scene<'_>, drafts: &mut Drafts) {
    let mut failing: BTreeMap<&str, Vec<&Arc<Point>>> = BTreeMap::new();
    for point in scene.after.points.values().filter(|point| unreachable_for(point).is_some() || is_empty(point)) {
        failing.entry(&point.outcome.source.repository).or_default().push(point);
    }
    for (repository, points) in failing {
        let (cut_off, empty): (Vec<_>, Vec<_>) = points.into_iter().partition(|point| unreachable_for(point).is_some());
        if let Some(reason) = cut_off.first().and_then(|point| unreachable_for(point)) {
            let summary = format!("The repository of {} cannot be fetched: {reason}.", counted(cut_off.len(), "CA"));
            drafts.add_fault(draft(Kind::Unreachable, repository).saying(summary), &cut_off, scene.after);
        } else if is_emptied(scene, repository, &empty) {
            let summary = format!("The repository serves nothing at all for its {}.", counted(empty.len(), "CA"));
            drafts.add_fault(draft(Kind::Deletion, repository).saying(summary), &empty, scene.after);
        }
    }
    for report in scene.repositories.iter().filter(|report| report.source.transport == Transport::Rrdp) {
        if let Some(draft) = degraded(scene, report).filter(|draft| !drafts.by_topic.contains_key(&draft.topic)) {
            drafts.add(draft);
        }
    }
}

fn draft(kind: Kind, repository: &str) -> Draft {
    Draft::condition(kind, ObjectKind::Repository, repository, Issuer::Nobody)
}

fn unreachable_for(point: &Point) -> Option<&str> {
    match point.fault() {
        Some(Fault::Unreachable { reason }) => Some(reason),
        _ => None,
    }
}

fn is_empty(point: &Point) -> bool {
    matches!(point.fault(), Some(Fault::ManifestMissing { directory_empty: true, .. }))
}

fn is_emptied(scene: &Scene<'_>, repository: &str, empty: &[&Arc<Point>]) -> bool {
    let was_served = |point: &Point| matches!(point.fault(), Some(Fault::ManifestMissing { served_before: true, .. }));
    let was_full =
        |point: &Point| scene.before.and_then(|it| it.points.get(&point.id)).is_none_or(|old| !is_empty(old));
    let topic = draft(Kind::Deletion, repository).topic;
    // When one empty point goes stale and hides the full ones below it, the repository only looks empty.
    let is_news = empty.iter().any(|point| was_served(point) && was_full(point));
    (is_news || scene.tracked.iter().any(|tracked| tracked.memory.topic == topic))
        && scene.after.points.values().filter(|point| *point.outcome.source.repository == *repository).count()
            == empty.len()
}

/// RRDP failed, or its TLS did, and the objects came all the same. A TLS failure can be a downgrade attack
/// (RFC 8182, 4.3), so it touches the holders who publish there.
fn degraded(scene: &Scene<'_>, report: &RepositoryReport) -> Option<Draft> {
    let summary = match (&report.failure, &report.tls_failure) {
        (Some(failure), _) => format!("RRDP fails, so the repository is fetched over rsync: {failure}."),
        (None, Some(failure)) => format!("TLS fails, and the repository is fetched despite it: {failure}."),
        (None, None) => return None,
    };
    let repository = &*report.source.repository;
    let is_here =
        |point: &&Arc<Point>| point.ca.location.notification.as_ref().is_some_and(|uri| uri.as_str() == repository);
    let mut cas = scene.after.points.values().filter(is_here).map(|point| point.ca.clone()).peekable();
    cas.peek()?;
    let owners = if report.tls_failure.is_some() { cas.collect() } else { Vec::new() };
    Some(Draft { owners, ..draft(Kind::Unreachable, repository).saying(summary) })
}
