//! Many CAs of one repository whose manifests are not renewed, or whose files are missing or altered: one finding for them all.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::expiry::is_manifest_due;
use super::point::is_lag;
use super::repository::draft;
use crate::detect::Scene;
use crate::detect::draft::{Draft, Drafts};
use crate::detect::evidence::refused;
use crate::detect::trends::repository_of;
use crate::finding::{Actor, Evidence, EvidenceRole, Kind, ObjectKind, Topic};
use crate::text::counted;
use crate::validate::{Damage, Fault, Point};

/// Fewer CAs than this have a finding each.
pub const MANY: usize = 10;

/// A large repository always has a few CAs in trouble, so there it takes a tenth of them, or this many.
const MANY_ANYWHERE: usize = 50;

const MANIFESTS_SHOWN: usize = 8;

pub fn observe(scene: &Scene<'_>, drafts: &mut Drafts) {
    let now = scene.after.time;
    let mut groups: BTreeMap<_, Vec<&Arc<Point>>> = BTreeMap::new();
    for point in scene.after.points.values() {
        let kind = match point.fault() {
            None if is_manifest_due(point, now) => Kind::Expiry,
            Some(Fault::ManifestStale { .. }) if !point.is_borrowed() => Kind::Suppression,
            Some(Fault::Replayed { .. }) if !point.is_borrowed() && !is_lag(point, now) => Kind::Suppression,
            Some(fault) if !point.is_borrowed() && !drafts.faults.contains_key(&point.id) => {
                let Some(kind) = tampering(fault) else { continue };
                kind
            }
            _ => continue,
        };
        groups.entry((repository_of(point), kind)).or_default().push(point);
    }
    for ((repository, kind), mut points) in groups {
        let mut draft = draft(kind, &repository);
        points
            .retain(|point| hider(scene, point).is_none_or(|it| *it == draft.topic || it.issuer != Some(point.ca.key)));
        // A holder needs the name of the file, and the proof that only a finding of its own has.
        let stands_alone = |point: &&Arc<Point>| {
            is_tampered_with(point) && is_watched(scene, point) && hider(scene, point) != Some(&draft.topic)
        };
        if points.iter().filter(|point| stands_alone(point)).count() < MANY {
            points.retain(|point| !stands_alone(point));
        }
        if !is_one_incident(scene, &draft.topic, &points) {
            continue;
        }
        draft.evidence = manifests(scene, &points);
        if kind == Kind::Expiry {
            drafts.add(about_to_go_stale(scene, draft, &points));
        } else if points.iter().any(|point| is_tampered_with(point)) {
            drafts.add_fault(damaged(draft, &points), &points, scene.after);
        } else {
            drafts.add_fault(held_back(draft, &points), &points, scene.after);
        }
    }
}

/// What was done without a key to the manifest, or to the first of the listed files that are bad.
fn tampering(fault: &Fault) -> Option<Kind> {
    match fault {
        Fault::ManifestMissing { served_before: true, .. } => Some(Kind::Deletion),
        Fault::ManifestInvalid { by_issuer: false, .. } => Some(Kind::Corruption),
        Fault::BadFiles { files, .. } => match files.first()?.damage {
            Damage::Deleted => Some(Kind::Deletion),
            Damage::Withheld | Damage::RolledBack => Some(Kind::Suppression),
            Damage::Corrupted => Some(Kind::Corruption),
            Damage::Oversized => None,
        },
        _ => None,
    }
}

fn is_tampered_with(point: &Point) -> bool {
    point.fault().and_then(tampering).is_some()
}

fn is_watched(scene: &Scene<'_>, point: &Point) -> bool {
    scene.watch.holders.iter().any(|holder| holder.owns_ca(point.ca.key, &point.ca.resources))
}

/// The finding that has hidden a CA since the first scan. It must stay with the CA, or what the CA holds would be
/// taken for an injection when it comes into view.
fn hider<'a>(scene: &Scene<'a>, point: &Point) -> Option<&'a Topic> {
    let mut memories = scene.tracked.iter().map(|tracked| &tracked.memory).take_while(|_| point.edition.is_none());
    memories.find(|memory| memory.unseen.contains(&point.ca.key)).map(|memory| &memory.topic)
}

/// An open group lasts until it is half as large as it had to be, so that one CA cannot make it flap.
fn is_one_incident(scene: &Scene<'_>, topic: &Topic, points: &[&Arc<Point>]) -> bool {
    let is_open = scene.tracked.iter().any(|tracked| tracked.memory.topic == *topic);
    let weight = points.len() * if is_open { 2 } else { 1 };
    let population = || scene.after.points.values().filter(|point| *repository_of(point) == *topic.uri).count();
    weight >= MANY_ANYWHERE
        || (weight >= MANY && weight * 10 >= population())
        || (is_open && points.iter().any(|point| hider(scene, point) == Some(topic)))
}

/// The last good manifests and those served, the watched holders' first.
fn manifests(scene: &Scene<'_>, points: &[&Arc<Point>]) -> Vec<Evidence> {
    let (watched, others): (Vec<&Arc<Point>>, Vec<_>) = points.iter().partition(|point| is_watched(scene, point));
    let show = |point: &Arc<Point>| {
        let before = point.edition.as_ref().map(|edition| edition.manifest.hash);
        let after = refused(point, ObjectKind::Manifest).map(|(_, hash)| hash).or(before);
        Evidence { role: EvidenceRole::Manifest, uri: point.ca.location.manifest.to_string(), before, after }
    };
    watched.into_iter().chain(others).take(MANIFESTS_SHOWN).map(show).collect()
}

fn about_to_go_stale(scene: &Scene<'_>, draft: Draft, points: &[&Arc<Point>]) -> Draft {
    let deadline = points.iter().filter_map(|point| point.in_use()).map(|edition| edition.expires()).min();
    let cas = counted(points.len(), "CA");
    let draft = draft
        .saying(format!("The manifests of {cas} in this repository are about to go stale and have not been renewed."))
        .risking(scene.after.vrps_under(points.iter().copied()), deadline);
    Draft { owners: points.iter().map(|point| point.ca.clone()).collect(), ..draft }
}

fn damaged(draft: Draft, points: &[&Arc<Point>]) -> Draft {
    let what = match draft.topic.kind {
        Kind::Deletion => "no longer serves",
        Kind::Corruption => "serves altered",
        _ => "holds back",
    };
    draft.saying(format!("The repository {what} files of {}.", counted(points.len(), "CA")))
}

///
fn held_back(draft: Draft, points: &[&Arc<Point>]) -> Draft {
    let older = points.iter().filter(|point| matches!(point.fault(), Some(Fault::Replayed { .. }))).count();
    let (actor, what) = match older {
        0 => (Actor::Unknown, "stale manifests"),
        _ if older == points.len() => (Actor::Repository, "older manifests in place of newer ones"),
        _ => (Actor::Repository, "stale manifests, or older ones in place of newer,"),
    };
    draft
        .by(actor)
        .coded("A-2.2.1")
        .saying(format!("The repository serves {what} for {}.", counted(points.len(), "CA")))
}
