//! A count that moves far outside its own history.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use super::expiry::is_manifest_due;
use super::outage::MANY;
use super::repository;
use crate::detect::Scene;
use crate::detect::draft::{Class, Draft, Drafts, Issuer};
use crate::detect::trends::{Item, LEAST_SILENCE, Subject, Surge, repository_of};
use crate::finding::{Kind, Measure, Metric, ObjectKind, Payload, Topic, Tracked};
use crate::resources::ResourceSet;
use crate::text::counted;
use crate::time::{HOUR, span};
use crate::validate::Point;

/// How long the finding of a surge stays open.
const HOLD: i64 = HOUR;

pub fn observe(scene: &Scene<'_>, drafts: &mut Drafts) {
    let mut found = surges(scene, drafts);
    found.extend(session_resets(scene));
    found.extend(silences(scene, drafts));
    found.extend(scene.tracked.iter().filter_map(|tracked| held(scene, tracked)));
    for draft in found {
        drafts.add(draft);
    }
}

fn measuring(mut draft: Draft, measure: Measure) -> Draft {
    draft.details.measure = Some(measure);
    draft
}

/// One finding for each incident, at the narrowest level that has nearly all of it.
fn surges(scene: &Scene<'_>, drafts: &Drafts) -> Vec<Draft> {
    if scene.trends.surges.is_empty() {
        return Vec::new();
    }
    // What merely returns, or comes into view, is in no other finding and is no news here either.
    let explanations = explanations(drafts);
    let mut surges = scene.trends.surges.clone();
    for surge in &mut surges {
        surge.items.retain(|item| explanations.contains_key(item));
        surge.measure.seen = surge.items.len() as u64;
    }
    surges.retain(|surge| surge.measure.seen > surge.measure.limit);
    surges.sort_by_key(|surge| (surge.measure.metric, Reverse(surge.items.len())));

    let anomalies = scene.tracked.iter().filter(|it| it.finding.kind == Kind::Anomaly);
    let known: HashSet<_> = anomalies.filter_map(|it| it.finding.cause).collect();
    let mut causes: HashSet<_> =
        scene.tracked.iter().filter(|it| known.contains(&it.finding.id)).map(|it| &it.memory.topic).collect();
    let (mut told, mut found) = (HashSet::<Item>::new(), Vec::new());
    for widest in &surges {
        if widest.items.iter().filter(|item| !told.contains(item)).count() as u64 <= widest.measure.limit {
            continue;
        }
        told.extend(&widest.items);
        let has_most = |other: &&Surge| other.items.intersection(&widest.items).count() * 10 >= widest.items.len() * 9;
        let surge = surges.iter().filter(has_most).min_by_key(|surge| &surge.subject).unwrap_or(widest);
        let cause = main_cause(surge, &explanations);
        if cause.is_none_or(|cause| causes.insert(cause)) {
            let (cause, concerns) = (cause.cloned(), undeclared(scene, widest));
            found.extend(describe(scene, surge).map(|draft| Draft { cause, concerns, ..draft }));
        }
    }
    found
}

fn explanations(drafts: &Drafts) -> HashMap<Item, &Topic> {
    let mut explanations = HashMap::new();
    // An over-claim shares its losses with the finding that caused it.
    for draft in drafts.by_topic.values().filter(|draft| draft.class != Class::Informational) {
        let topic = draft.cause.as_ref().unwrap_or(&draft.topic);
        let cas = draft.gained.iter().filter_map(|it| if let Payload::Ca(ca) = it { Some(ca.key) } else { None });
        let vrps = draft.lost.iter().chain(&draft.gained).filter_map(Payload::vrp);
        explanations.extend(vrps.map(Item::Vrp).chain(cas.map(Item::Ca)).map(|item| (item, topic)));
    }
    explanations
}

/// The finding that accounts for more than half of a surge.
fn main_cause<'a>(surge: &Surge, explanations: &HashMap<Item, &'a Topic>) -> Option<&'a Topic> {
    let mut shares: HashMap<&Topic, usize> = HashMap::new();
    for topic in surge.items.iter().filter_map(|item| explanations.get(item)) {
        *shares.entry(topic).or_default() += 1;
    }
    shares.into_iter().find(|(_, share)| share * 2 > surge.items.len()).map(|(topic, _)| topic)
}

/// The prefixes of a surge, less those whose change a holder has declared.
fn undeclared(scene: &Scene<'_>, surge: &Surge) -> ResourceSet {
    let wanted = Some(surge.measure.metric == Metric::VrpsIssued);
    let vrps = surge.items.iter().filter_map(|item| if let Item::Vrp(vrp) = item { Some(vrp) } else { None });
    let surprises =
        vrps.filter(|vrp| scene.watch.holders.iter().any(|it| it.is_touched_by(vrp) && it.declares(vrp) != wanted));
    ResourceSet::of_prefixes(surprises.map(|vrp| vrp.prefix))
}

fn describe(scene: &Scene<'_>, surge: &Surge) -> Option<Draft> {
    let mut snapshots = [scene.after].into_iter().chain(scene.before);
    let (draft, place) = match &surge.subject {
        Subject::Ca(key) => {
            let (point, snapshot) = snapshots.find_map(|it| Some((it.with_key(*key).next()?, it)))?;
            let draft = Draft::condition(Kind::Anomaly, ObjectKind::Ca, &point.ca.uri, Issuer::above(point, snapshot));
            (draft, "at this CA".into())
        }
        Subject::Repository(uri) => (repository::draft(Kind::Anomaly, uri), "in this repository".into()),
        Subject::Anchor(name) => {
            let anchor = snapshots.flat_map(|it| &it.anchors).find(|anchor| anchor.name == *name)?;
            (Draft::condition(Kind::Anomaly, ObjectKind::Ca, &anchor.uri, anchor), format!("under trust anchor {name}"))
        }
    };
    let Measure { metric, seen, usual, .. } = surge.measure;
    let usual = if usual == 0 { "hardly any are".into() } else { format!("about {usual} are at a time") };
    let summary = format!("One scan saw {} {place}, where usually {usual}.", metric.amount(seen));
    Some(measuring(draft.saying(summary), surge.measure.clone()))
}

/// A surge shows in one scan only, and its finding is kept open for long enough to be noticed.
fn held(scene: &Scene<'_>, Tracked { finding, memory }: &Tracked) -> Option<Draft> {
    let is_recent_surge = |it: &Measure| it.metric < Metric::SessionResets && scene.after.time - it.at < HOLD;
    let measure = finding.details.measure.clone().filter(is_recent_surge)?;
    let holders = scene.watch.holders.iter().filter(|holder| finding.holders.contains(&holder.name));
    let concerns = ResourceSet::union_of(holders.map(|holder| &holder.resources));
    let draft = Draft::condition(Kind::Anomaly, finding.object, &finding.uri, Issuer::Nobody).saying(&finding.summary);
    Some(measuring(Draft { topic: memory.topic.clone(), concerns, ..draft }, measure))
}

fn session_resets(scene: &Scene<'_>) -> impl Iterator<Item = Draft> {
    scene.repositories.iter().filter_map(|report| {
        let uri = &report.source.repository;
        let measure = scene.trends.unusual_resets(uri, scene.after.time)?;
        let summary = format!(
            "The repository has reset its RRDP session {} times of late, where {} a day is usual. \
             Each reset makes every validator fetch all of it again.",
            measure.seen, measure.usual
        );
        let owners = repository::notified_by(scene, uri).map(|point| point.ca.clone()).collect();
        Some(measuring(Draft { owners, ..repository::draft(Kind::Anomaly, uri).saying(summary) }, measure))
    })
}

/// CAs that have missed their rhythm, until an expiry or a fault speaks for them.
fn silences(scene: &Scene<'_>, drafts: &Drafts) -> Vec<Draft> {
    let now = scene.after.time;
    let mut silent: BTreeMap<_, Vec<(&Arc<Point>, Measure)>> = BTreeMap::new();
    for point in scene.after.points.values() {
        let Some(published) = point.in_use().map(|edition| edition.manifest.this_update) else { continue };
        if now - published > LEAST_SILENCE
            && let Some(measure) = scene.trends.rhythms.get(point.ca.key).and_then(|it| it.missed(published, now))
            && point.fault().is_none()
            && !is_manifest_due(point, now)
        {
            silent.entry(repository_of(point)).or_default().push((point, measure));
        }
    }
    let is_spoken_for = |uri: &str| {
        [Kind::Expiry, Kind::Suppression]
            .iter()
            .any(|&it| drafts.by_topic.contains_key(&repository::draft(it, uri).topic))
    };
    let matters = |point: &Point| {
        point.parent.is_none()
            || scene.trends.series.contains_key(&Subject::Ca(point.ca.key))
            || scene.watch.holders.iter().any(|holder| holder.owns_ca(point.ca.key, &point.ca.resources))
    };
    let mut found = Vec::new();
    for (uri, mut cas) in silent.into_iter().filter(|(uri, _)| !is_spoken_for(uri)) {
        if cas.len() >= MANY {
            let owners = cas.iter().map(|(point, _)| point.ca.clone()).collect();
            let summary = format!("{} in this repository have stopped publishing as usual.", counted(cas.len(), "CA"));
            cas.sort_by_key(|(_, measure)| measure.at);
            let draft = Draft { owners, ..repository::draft(Kind::Anomaly, &uri).saying(summary) };
            found.push(measuring(draft, cas.swap_remove(0).1));
            continue;
        }
        for (point, measure) in cas.into_iter().filter(|(point, _)| matters(point)) {
            let (since, usual) = (now - measure.seen as i64, span(measure.usual as i64));
            let draft = Draft::condition(Kind::Anomaly, ObjectKind::Manifest, &point.ca.location.manifest, point)
                .saying(format!("The CA usually publishes every {usual}, and its latest manifest is of {since}."));
            found.push(measuring(draft, measure));
        }
    }
    found
}
