//! What is about to expire with nothing to take its place.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::repository;
use crate::detect::changes::lineage::{is_retiring, successors};
use crate::detect::draft::{Draft, Drafts, Issuer};
use crate::detect::payloads::of_object;
use crate::detect::trends::repository_of;
use crate::finding::{Kind, ObjectKind, Payload};
use crate::object::Hash;
use crate::resources::ResourceSet;
use crate::time::{DAY, Time};
use crate::validate::{ListFile, Object, Point, PointId, Snapshot, Status};

const OBJECT_NOTICE: i64 = 7 * DAY;
const MANIFEST_NOTICE: i64 = 2 * DAY;

pub fn observe(snapshot: &Snapshot, drafts: &mut Drafts) {
    let horizon = snapshot.time + OBJECT_NOTICE;
    let mut expiring: Vec<_> = snapshot.points.values().filter(|point| point.ca.validity.not_after < horizon).collect();
    expiring.sort_by_key(|point| point.depth);
    let mut announced = Announced { snapshot, cas: HashMap::new() };
    for point in expiring {
        if !announced.covers(point, point.ca.validity.not_after)
            && let Some(draft) = expiring_ca(snapshot, point)
        {
            announced.cas.insert(point.id, point.ca.validity.not_after);
            drafts.add(draft);
        }
    }
    for point in snapshot.points.values() {
        let Some(edition) = point.in_use() else { continue };
        if point.fault().is_none()
            && is_manifest_due(point, snapshot.time)
            && !drafts.by_topic.contains_key(&repository::draft(Kind::Expiry, &repository_of(point)).topic)
            && !is_retiring(point, snapshot)
        {
            let draft = Draft::condition(Kind::Expiry, ObjectKind::Manifest, &point.ca.location.manifest, point)
                .saying(format!(
                    "The manifest or its CRL goes stale at {} and has not been renewed.",
                    edition.expires()
                ))
                .showing(Some(edition.manifest.hash), Some(edition.manifest.hash));
            drafts.add(draft.risking(snapshot.vrps_under([point]), Some(edition.expires())));
        }
        if edition.first_expiry < horizon {
            expiring_objects(&announced, point, drafts);
        }
        if edition.irregular > 0 {
            for object in edition.objects.iter().filter(|object| object.status == Status::Expired) {
                drafts.add(expired(point, object));
            }
        }
    }
}

pub fn is_manifest_due(point: &Point, now: Time) -> bool {
    point.in_use().is_some_and(|edition| is_due(&edition.manifest, now) || is_due(&edition.crl, now))
}

fn is_due(list: &ListFile, now: Time) -> bool {
    let left = list.expires - now;
    left < MANIFEST_NOTICE && left.saturating_mul(6) < list.expires - list.this_update
}

/// The CAs whose expiry has a finding, which covers all below them that lasts as long.
struct Announced<'a> {
    snapshot: &'a Snapshot,
    cas: HashMap<PointId, Time>,
}

impl Announced<'_> {
    fn covers(&self, point: &Arc<Point>, not_after: Time) -> bool {
        self.snapshot.chain(point).any(|above| self.cas.get(&above.id).is_some_and(|&end| end <= not_after))
    }
}

fn expiring_ca(snapshot: &Snapshot, point: &Arc<Point>) -> Option<Draft> {
    let (ca, not_after) = (&point.ca, point.ca.validity.not_after);
    let mut siblings =
        snapshot.parent(point).into_iter().flat_map(|parent| parent.valid_objects()).filter_map(Object::ca);
    if siblings.any(|other| {
        other.key == ca.key && other.validity.not_after > not_after && other.resources.contains(&ca.resources)
    }) {
        return None;
    }
    let payloads_under = |roots: Vec<&Arc<Point>>| -> HashSet<Payload> {
        let of_point =
            |below: &Arc<Point>| below.valid_objects().flat_map(|it| of_object(it, ca, snapshot)).collect::<Vec<_>>();
        snapshot.subtrees(roots).flat_map(of_point).collect()
    };
    let heirs = successors(point, snapshot, snapshot).filter(|heir| heir.ca.validity.not_after > not_after);
    let carried = payloads_under(heirs.collect());
    let endangered: Vec<_> =
        payloads_under(vec![point]).into_iter().filter(|payload| !carried.contains(payload)).collect();
    let mut draft = expiring(Issuer::above(point, snapshot), ObjectKind::Ca, &ca.uri, ca.hash, not_after, &endangered)?;
    draft.owners.push(ca.clone());
    Some(draft)
}

fn expiring_objects(announced: &Announced<'_>, point: &Arc<Point>, drafts: &mut Drafts) {
    let snapshot = announced.snapshot;
    let mut lasts_until: HashMap<Payload, Time> = HashMap::new();
    for object in successors(point, snapshot, snapshot).chain([point]).flat_map(|kin| kin.valid_objects()) {
        for payload in of_object(object, &point.ca, snapshot) {
            let until = lasts_until.entry(payload).or_insert(Time::MIN);
            *until = object.not_after().max(*until);
        }
    }
    for object in point.valid_objects().filter(|object| object.not_after() < snapshot.time + OBJECT_NOTICE) {
        let (Some(kind), false) = (object.kind, announced.covers(point, object.not_after())) else { continue };
        let mut endangered = of_object(object, &point.ca, snapshot);
        endangered.retain(|payload| lasts_until.get(payload).is_none_or(|&until| until <= object.not_after()));
        let uri = point.ca.uri_of(&object.name);
        if let Some(draft) = expiring(point.into(), kind, &uri, object.hash, object.not_after(), &endangered) {
            drafts.add(draft);
        }
    }
}

fn expiring(
    issuer: Issuer<'_>,
    kind: ObjectKind,
    uri: &str,
    hash: Hash,
    not_after: Time,
    endangered: &[Payload],
) -> Option<Draft> {
    endangered.first()?;
    let concerns = ResourceSet::of_asns(endangered.iter().filter_map(|payload| match payload {
        Payload::RouterKey(key) => Some(key.asn),
        Payload::Aspa(aspa) => Some(aspa.customer),
        _ => None,
    }));
    let draft = Draft::condition(Kind::Expiry, kind, uri, issuer)
        .saying(format!("The {} expires at {not_after} and has no successor.", kind.noun()))
        .showing(Some(hash), Some(hash))
        .risking(endangered.iter().filter_map(Payload::vrp), Some(not_after));
    Some(Draft { concerns, ..draft })
}

/// Shares its topic with the warning, so that one finding goes from risk to loss.
pub fn expired(issuer: &Arc<Point>, object: &Object) -> Draft {
    let kind = object.kind.unwrap_or(ObjectKind::Ca);
    Draft::condition(Kind::Expiry, kind, issuer.ca.uri_of(&object.name), issuer)
        .saying(format!("The {} expired at {} without a successor.", kind.noun(), object.not_after()))
        .showing(Some(object.hash), issuer.in_use().and_then(|edition| edition.twin(object)).map(|twin| twin.hash))
        .only_if_lost(true)
}
