//! Keys and providers that differ from what a holder has declared.
//!
//! These rules run after the changes are explained, and speak only where no loud change does: on a first scan, after
//! an edit of the watch file, and for a key rollover, which is otherwise routine.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::Arc;

use super::intent::{PUBLICATION_GRACE, is_failing};
use crate::detect::Scene;
use crate::detect::changes::lineage::successors;
use crate::detect::draft::{Class, Draft, Drafts, Issuer};
use crate::detect::payloads::{hold, of_object};
use crate::detect::severity::assess;
use crate::finding::{Actor, Finding, Kind, ObjectKind, Payload, Severity, Topic};
use crate::holder::{Difference, Holder, RouterKeyName};
use crate::resources::{Family, Payloads, ResourceSet};
use crate::validate::{Point, Snapshot};

pub fn observe(scene: &Scene<'_>, drafts: &mut Drafts) {
    let mut observed: Vec<(Draft, Difference)> = Vec::new();
    for holder in &scene.watch.holders {
        let is_known = |point: &Point| tracked(scene, &unpinned_draft(point, scene.after).topic).is_some();
        observed.extend(unpinned(holder, scene.after, is_known).into_iter().map(|it| unpinned_key(scene, holder, it)));
        let payloads = &scene.after.payloads;
        let differences = [holder.aspa_differences(payloads), holder.router_key_differences(payloads)].concat();
        observed.extend(differences.into_iter().filter_map(|it| Some((differing(scene, holder, &it)?, it))));
    }
    let mut by_topic: BTreeMap<Topic, (Class, BTreeSet<String>)> = BTreeMap::new();
    let mut speaking = Vec::new();
    for (draft, difference) in observed {
        let Some(draft) = voiced(scene, drafts, draft, &difference) else { continue };
        let (class, sentences) = by_topic.entry(draft.topic.clone()).or_insert((draft.class, BTreeSet::new()));
        if draft.class == Class::Trouble {
            *class = Class::Trouble;
        }
        sentences.insert(difference.to_string());
        speaking.push(draft);
    }
    for draft in speaking {
        let (class, sentences) = &by_topic[&draft.topic];
        let (topic, resources) = (draft.topic.clone(), draft.resources.clone().unwrap_or_default());
        let more = if sentences.len() > 1 { " `watch check` lists more of this kind." } else { "" };
        drafts.add(draft.classed(*class).saying(sentences.first().cloned().unwrap_or_default() + more));
        drafts.by_topic.entry(topic).and_modify(|it| it.concerns = it.concerns.union(&resources));
    }
}

/// The highest CAs that hold some of a holder's resources beside its pinned keys.
///
/// Where no pinned CA is known to hold a resource, its ancestors cannot be told from strangers; then only a CA that
/// looks like the holder's own counts, or one that `is_known` from earlier scans.
pub fn unpinned<'a>(holder: &Holder, snapshot: &'a Snapshot, is_known: impl Fn(&Point) -> bool) -> Vec<&'a Arc<Point>> {
    if holder.ca_keys.is_empty() {
        return Vec::new();
    }
    let is_pinned = |point: &Point| holder.ca_keys.contains(&point.ca.key);
    let pinned = pinned_certificates(holder, snapshot);
    let held = ResourceSet::union_of(pinned.iter().map(|it| &it.ca.resources)).intersection(&holder.resources);
    let above = pinned.iter().flat_map(|point| snapshot.chain(point)).filter(|point| !is_pinned(point));
    let ancestors: HashSet<_> =
        above.flat_map(|point| successors(point, snapshot, snapshot).chain([point])).map(|it| it.ca.key).collect();
    // A key that takes a pinned CA's place does not become an ancestor by certifying that CA's pinned child.
    let stands_in = |point: &Point| {
        let is_below = |pinned| snapshot.chain(pinned).any(|link| link.ca.key == point.ca.key);
        pinned.iter().any(|&pinned| pinned.ca.resources.contains(&point.ca.resources) && !is_below(pinned))
    };
    let offends = |point: &'a Arc<Point>| {
        let resources = &point.ca.resources;
        resources.overlaps(&holder.resources)
            && !is_registry(point)
            && (!ancestors.contains(&point.ca.key) || stands_in(point))
            && !snapshot.chain(point).any(|link| is_pinned(link))
            && (resources.overlaps(&held) || holder.owns(resources) || is_known(point))
    };
    snapshot.points.values().filter(|point| offends(point) && !snapshot.chain(point).skip(1).any(offends)).collect()
}

/// Anyone can certify a pinned key, so only its highest certificates count; the last known ones if it has none now.
fn pinned_certificates<'a>(holder: &Holder, snapshot: &'a Snapshot) -> Vec<&'a Arc<Point>> {
    let of_key = |&key| {
        let mut points: Vec<_> = snapshot.with_key(key).collect();
        if points.is_empty() {
            points.extend(snapshot.detached.values().filter(|point| point.ca.key == key));
        }
        let least = points.iter().map(|point| point.depth).min();
        points.into_iter().filter(move |point| Some(point.depth) == least)
    };
    holder.ca_keys.iter().flat_map(of_key).collect()
}

/// A trust anchor, or the intermediate with all resources that registries keep right below theirs.
fn is_registry(point: &Point) -> bool {
    let has_all = |family: Family| point.ca.resources.addresses(family).covers(0, u128::MAX >> (128 - family.bits()));
    point.parent.is_none() || (has_all(Family::V4) && has_all(Family::V6))
}

fn unpinned_draft(point: &Point, snapshot: &Snapshot) -> Draft {
    Draft::condition(Kind::Injection, ObjectKind::Ca, &point.ca.uri, Issuer::above(point, snapshot))
}

/// by the holder's own standard.
fn unpinned_key(scene: &Scene<'_>, holder: &Holder, point: &Point) -> (Draft, Difference) {
    let mut draft = unpinned_draft(point, scene.after)
        .naming(point.ca.resources.intersection(&holder.resources))
        .showing(None, Some(point.ca.hash));
    // Yet another key under the same file name is news, even if the last one was acknowledged.
    let siblings = scene.before.zip(point.parent).map(|(before, parent)| before.children(parent)).unwrap_or_default();
    let earlier = siblings.iter().filter(|it| it.ca.uri == point.ca.uri);
    let replaced = earlier.filter(|it| scene.after.with_key(it.ca.key).next().is_none());
    draft.lost.extend(replaced.map(|it| hold(&it.ca, &it.ca.resources)));
    let difference = Difference::UnpinnedCaKey { key: point.ca.key, uri: point.ca.uri.to_string() };
    (Draft { restated: true, ..draft }, difference)
}

/// An ASPA or a router key. The finding is on the CA's directory, because a renewal may rename the file.
fn differing(scene: &Scene<'_>, holder: &Holder, difference: &Difference) -> Option<Draft> {
    let (kind, object, asn) = match difference {
        Difference::Aspa { customer, declared, published } => match (declared.is_empty(), published.is_empty()) {
            (true, _) => (Kind::Injection, ObjectKind::Aspa, *customer),
            (_, true) => (Kind::Suppression, ObjectKind::Aspa, *customer),
            _ => (Kind::Modification, ObjectKind::Aspa, *customer),
        },
        Difference::MissingRouterKey(key) => (Kind::Suppression, ObjectKind::Router, key.asn),
        Difference::UndeclaredRouterKey(key) => (Kind::Injection, ObjectKind::Router, key.asn),
        _ => return None,
    };
    let after = scene.after;
    let mut cas: Vec<_> = after.points.values().filter(|point| point.ca.resources.contains_asn(asn)).collect();
    cas.sort_by_key(|point| std::cmp::Reverse((point.depth, point.in_use().is_some())));
    let source = cas.iter().find_map(|&point| {
        let mut objects = point.valid_objects().filter(|it| it.kind == Some(object));
        Some((point, objects.find(|it| of_object(it, &point.ca, after).iter().any(|it| is_about(difference, it)))?))
    });
    let is_hidden = cas.first().is_some_and(|point| is_failing(point))
        || (cas.first().is_none_or(|it| is_registry(it)) && after.anchors.iter().any(|it| it.ca.is_none()));
    let draft = match (source, cas.first()) {
        (Some((point, file)), _) => Draft::condition(kind, object, &point.ca.location.directory, point).showing_at(
            point.ca.uri_of(&file.name),
            None,
            Some(file.hash),
        ),
        _ if is_hidden => return None,
        (None, Some(&point)) => Draft::condition(kind, object, &point.ca.location.directory, point),
        (None, None) => Draft::condition(kind, object, format!("holder:{}", holder.name), Issuer::Nobody),
    };
    // Either side may be the one that is out of date.
    Some(draft.by(Actor::Unknown).classed(Class::Trouble).naming(ResourceSet::of_asns([asn])))
}

/// How loud a difference is, given what else speaks of it; `None` if it needs no finding of its own.
fn voiced(scene: &Scene<'_>, drafts: &Drafts, draft: Draft, difference: &Difference) -> Option<Draft> {
    // An `info` by the issuer is an event: shown once, and then followed in silence.
    let accepted = |draft: Draft| Some(draft.by(Actor::Issuer).classed(Class::Informational));
    if let Some(known) = tracked(scene, &draft.topic) {
        let is_early = known.severity == Severity::Info && scene.after.time - known.first_seen < PUBLICATION_GRACE;
        return match (known.event && draft.lost.is_empty(), is_early && !known.event) {
            (true, _) => accepted(draft),
            (_, true) => Some(draft.classed(Class::Informational)),
            _ => Some(draft),
        };
    }
    let is_key = matches!(difference, Difference::UnpinnedCaKey { .. });
    let mentions = |lost: &BTreeSet<Payload>, gained: &BTreeSet<Payload>| {
        let payloads = [lost, gained].into_iter().skip(usize::from(is_key));
        // VRPs sort first, and can be many.
        payloads.flat_map(|it| it.iter().rev().take_while(|it| it.vrp().is_none())).any(|it| is_about(difference, it))
    };
    let is_loud = |it: &Draft| mentions(&it.lost, &it.gained) && assess(it, scene.watch).0 > Severity::Info;
    let earlier: Vec<_> = (scene.tracked.iter())
        .filter(|it| it.finding.severity > Severity::Info && mentions(&it.memory.lost, &it.memory.gained))
        .collect();
    if drafts.by_topic.values().any(is_loud)
        || earlier.iter().any(|it| it.finding.is_open() || it.memory.topic.condition)
    {
        None
    } else if !earlier.is_empty() {
        accepted(draft)
    } else if scene.before.is_some_and(|before| is_unchanged(difference, &before.payloads)) {
        // The watch file has moved first, and the CA gets time to follow.
        Some(draft.classed(Class::Informational))
    } else {
        Some(draft)
    }
}

fn tracked<'a>(scene: &Scene<'a>, topic: &Topic) -> Option<&'a Finding> {
    scene.tracked.iter().find(|it| it.memory.topic == *topic).map(|it| &it.finding)
}

fn is_about(difference: &Difference, payload: &Payload) -> bool {
    match (difference, payload) {
        (Difference::Aspa { customer, .. }, Payload::Aspa(aspa)) => aspa.customer == *customer,
        (Difference::MissingRouterKey(name) | Difference::UndeclaredRouterKey(name), Payload::RouterKey(key)) => {
            RouterKeyName::from(&**key) == *name
        }
        (Difference::UnpinnedCaKey { key, .. }, Payload::Ca(ca)) => ca.key == *key,
        _ => false,
    }
}

fn is_unchanged(difference: &Difference, before: &Payloads) -> bool {
    let had = |name: &RouterKeyName| before.router_keys.iter().any(|it| RouterKeyName::from(&it.payload) == *name);
    match difference {
        Difference::Aspa { customer, published, .. } => {
            before.aspa(*customer).map_or(&[][..], |aspa| &aspa.providers) == published
        }
        Difference::MissingRouterKey(name) => !had(name),
        Difference::UndeclaredRouterKey(name) => had(name),
        _ => false,
    }
}
