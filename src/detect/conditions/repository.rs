//! A whole repository that cannot be fetched, or is emptied: one finding for all its points.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::outage;
use crate::detect::Scene;
use crate::detect::draft::{Draft, Drafts, Issuer};
use crate::fetch::{RepositoryReport, Transport};
use crate::finding::{Kind, ObjectKind};
use crate::text::counted;
use crate::time::HOUR;
use crate::validate::{Fault, Point};

/// The URI of a finding about all repositories at once.
const EVERYWHERE: &str = "rpki:";

/// Fewer repositories than this can well fail together.
const LEAST_FOR_BLACKOUT: usize = 3;

type ByRepository<'a> = BTreeMap<&'a str, Vec<&'a Arc<Point>>>;

pub fn observe(scene: &Scene<'_>, drafts: &mut Drafts) {
    let mut failing = ByRepository::new();
    for point in scene.after.irregular().iter().filter(|point| unreachable_for(point).is_some() || is_empty(point)) {
        failing.entry(&point.outcome.source.repository).or_default().push(point);
    }
    blackout(scene, &mut failing, drafts);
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
    outage::observe(scene, drafts);
    for report in scene.repositories.iter().filter(|report| report.source.transport == Transport::Rrdp) {
        if let Some(draft) = degraded(scene, report).filter(|draft| !drafts.by_topic.contains_key(&draft.topic)) {
            drafts.add(draft);
        }
    }
}

/// When no trust anchor's repository answers, and hardly any other, the fault is at this end. Takes the repositories
/// that this explains out of `failing`.
fn blackout(scene: &Scene<'_>, failing: &mut ByRepository<'_>, drafts: &mut Drafts) {
    let tracked = |uri: &str| {
        let topic = draft(Kind::Unreachable, uri).topic;
        scene.tracked.iter().find(|tracked| tracked.memory.topic == topic)
    };
    let is_cut_off = |points: &[&Arc<Point>]| points.iter().all(|point| unreachable_for(point).is_some());
    let cut_off = failing.values().filter(|points| is_cut_off(points)).count();
    let answering = scene.repositories.iter().filter(|report| report.failure.is_none()).count();
    let mut roots = scene.after.points.values().filter(|point| point.parent.is_none());
    if (cut_off < LEAST_FOR_BLACKOUT && tracked(EVERYWHERE).is_none())
        || answering * 10 > cut_off
        || !roots.all(|root| unreachable_for(root).is_some())
    {
        return;
    }
    // One that was down well before, or has never been seen, has trouble of its own.
    let began = tracked(EVERYWHERE).map_or(scene.after.time, |it| it.finding.first_seen);
    let was_down =
        |uri: &str| tracked(uri).is_some_and(|it| began - it.finding.first_seen > HOUR || !it.memory.unseen.is_empty());
    let explained = failing.extract_if(.., |uri, points| is_cut_off(points) && !was_down(uri));
    let points: Vec<_> = explained.flat_map(|(_, points)| points).collect();
    if let Some(reason) = points.first().and_then(|point| unreachable_for(point)) {
        let summary = format!(
            "{} cannot be fetched, every trust anchor's among them, so the fault is probably this monitor's own. \
             One says: {reason}.",
            counted(cut_off, "repository")
        );
        drafts.add_fault(draft(Kind::Unreachable, EVERYWHERE).saying(summary), &points, scene.after);
    }
}

/// The points whose certificates name this RRDP notification file.
pub fn notified_by<'a>(scene: &Scene<'a>, uri: &'a str) -> impl Iterator<Item = &'a Arc<Point>> {
    let points = scene.after.points.values();
    points.filter(move |point| point.ca.location.notification.as_ref().is_some_and(|it| it.as_str() == uri))
}

pub fn draft(kind: Kind, repository: &str) -> Draft {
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
    let mut cas = notified_by(scene, repository)
        .filter(|point| unreachable_for(point).is_none())
        .map(|point| point.ca.clone())
        .peekable();
    cas.peek()?;
    let owners = if report.tls_failure.is_some() { cas.collect() } else { Vec::new() };
    Some(Draft { owners, ..draft(Kind::Unreachable, repository).saying(summary) })
}
