//! A count that moves far outside its own history.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use super::expiry::is_manifest_due;
use super::outage::MANY;
use super::repository;
use crate::detect::Scene;
use crate::detect::changes::lineage::is_retiring;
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

/// One finding for each incident, at the narrowest level that has nearly all of it. An incident that one finding
/// tells already is no anomaly.
fn surges(scene: &Scene<'_>, drafts: &Drafts) -> Vec<Draft> {
    if scene.trends.surges.is_empty() {
        return Vec::new();
    }
    // What merely returns, or comes into view, is in no other finding and is no news here either.
    let moves = Moves::of(drafts);
    let mut surges: Vec<_> = scene.trends.surges.iter().map(|surge| (surge, moves.among(surge))).collect();
    surges.retain(|(surge, items)| items.len() as u64 > surge.measure.limit);
    surges.sort_by_key(|(surge, items)| (surge.measure.metric, Reverse(items.len())));

    let anomalies = scene.tracked.iter().filter(|it| it.finding.kind == Kind::Anomaly);
    let known: HashSet<_> = anomalies.filter_map(|it| it.finding.cause).collect();
    let mut causes: HashSet<_> =
        scene.tracked.iter().filter(|it| known.contains(&it.finding.id)).map(|it| &it.memory.topic).collect();
    let (mut told, mut found) = (vec![false; moves.items.len()], Vec::new());
    for widest @ (Surge { measure, .. }, all) in &surges {
        let untold: Vec<_> = all.iter().copied().filter(|&at| !told[at]).collect();
        let main_cause = moves.main_cause(&untold);
        let (explained, rest): (Vec<_>, Vec<_>) = untold.iter().partition(|&&at| Some(moves.items[at].1) == main_cause);
        if rest.len() as u64 <= measure.limit {
            explained.into_iter().for_each(|at: usize| told[at] = true);
            continue;
        }
        all.iter().for_each(|&at| told[at] = true);
        let has_most = |(_, items): &&(_, Vec<_>)| {
            items.iter().filter(|at| all.binary_search(at).is_ok()).count() * 10 >= all.len() * 9
        };
        let (surge, items) = surges.iter().filter(has_most).min_by_key(|(surge, _)| &surge.subject).unwrap_or(widest);
        let cause = moves.main_cause(items).map(|cause| moves.causes[cause]);
        if cause.is_none_or(|cause| causes.insert(cause)) {
            let concerns = undeclared(scene, measure.metric, all.iter().map(|&at| moves.items[at].0));
            let measure = Measure { seen: items.len() as u64, ..surge.measure.clone() };
            let draft = describe(scene, &surge.subject, measure);
            found.extend(draft.map(|draft| Draft { cause: cause.cloned(), concerns, ..draft }));
        }
    }
    found
}

/// What came or went in this scan's findings.
struct Moves<'a> {
    /// Ascending, each with the position of its cause.
    items: Vec<(Item, usize)>,
    causes: Vec<&'a Topic>,
}

impl<'a> Moves<'a> {
    fn of(drafts: &'a Drafts) -> Moves<'a> {
        let (mut items, mut causes, mut positions) = (Vec::new(), Vec::new(), HashMap::new());
        for draft in drafts.by_topic.values().filter(|draft| draft.class != Class::Informational) {
            // An over-claim shares its losses with the finding that caused it.
            let cause = *positions.entry(draft.cause.as_ref().unwrap_or(&draft.topic)).or_insert_with_key(|topic| {
                causes.push(*topic);
                causes.len() - 1
            });
            let cas = draft.gained.iter().filter_map(|it| if let Payload::Ca(ca) = it { Some(ca.key) } else { None });
            let vrps = draft.lost.iter().chain(&draft.gained).filter_map(Payload::vrp);
            items.extend(vrps.map(Item::Vrp).chain(cas.map(Item::Ca)).map(|item| (item, cause)));
        }
        items.sort_unstable();
        items.dedup_by_key(|(item, _)| *item);
        Moves { items, causes }
    }

    /// The positions of those that are part of a surge, ascending.
    fn among(&self, surge: &Surge) -> Vec<usize> {
        let place = |item| self.items.binary_search_by(|(known, _)| known.cmp(item)).ok();
        let mut places: Vec<_> = surge.items.iter().flat_map(|items| items.iter()).filter_map(place).collect();
        places.sort_unstable();
        places.dedup();
        places
    }

    /// The finding that accounts for more than half of these.
    fn main_cause(&self, items: &[usize]) -> Option<usize> {
        let mut causes: Vec<_> = items.iter().map(|&at| self.items[at].1).collect();
        causes.sort_unstable();
        causes.chunk_by(usize::eq).find(|share| share.len() * 2 > items.len()).map(|share| share[0])
    }
}

/// The prefixes of a surge, less those whose change a holder has declared.
fn undeclared(scene: &Scene<'_>, metric: Metric, items: impl Iterator<Item = Item>) -> ResourceSet {
    let wanted = Some(metric == Metric::VrpsIssued);
    let vrps = items.filter_map(|item| if let Item::Vrp(vrp) = item { Some(vrp) } else { None });
    let surprises =
        vrps.filter(|vrp| scene.watch.holders.iter().any(|it| it.is_touched_by(vrp) && it.declares(vrp) != wanted));
    ResourceSet::of_prefixes(surprises.map(|vrp| vrp.prefix))
}

fn describe(scene: &Scene<'_>, subject: &Subject, measure: Measure) -> Option<Draft> {
    let mut snapshots = [scene.after].into_iter().chain(scene.before);
    let (draft, place) = match subject {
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
    let Measure { metric, seen, usual, .. } = measure;
    let usual = if usual == 0 { "hardly any are".into() } else { format!("about {usual} are at a time") };
    let summary = format!("One scan saw {} {place}, where usually {usual}.", metric.amount(seen));
    Some(measuring(draft.saying(summary), measure))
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
            && !is_retiring(point, scene.after)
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
