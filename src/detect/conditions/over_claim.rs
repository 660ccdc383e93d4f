//! Certificates that claim what their issuer lacks.

use std::collections::HashSet;
use std::sync::Arc;

use crate::detect::draft::{Draft, Drafts};
use crate::finding::{Kind, ObjectKind, OverClaimCost};
use crate::resources::ResourceSet;
use crate::validate::{Claims, Object, Point, Snapshot, Status};

pub fn observe(snapshot: &Snapshot, drafts: &mut Drafts) {
    for point in snapshot.irregular() {
        let Some(edition) = point.in_use().filter(|edition| edition.irregular > 0 && !point.is_borrowed()) else {
            continue;
        };
        for object in edition.objects.iter() {
            let Some(excess) = excess_of(object) else { continue };
            // Anyone can certify a key with too few resources; only the CA's best certificate counts against it.
            let has_a_better_certificate = snapshot
                .with_key(point.ca.key)
                .any(|other| other.id != point.id && other.ca.resources.contains(excess));
            if has_a_better_certificate {
                continue;
            }
            let topic = drafts.add(highest(snapshot, point, object, excess));
            if topic.uri == point.ca.uri_of(&object.name) {
                drafts.by_topic.entry(topic).and_modify(|it| it.details.cost = cost(snapshot, point, object, excess));
            }
        }
    }
}

/// The VRPs at and below an object that would be valid if its issuer held `excess`. Strict validation loses them all;
/// reconsidered validation only the ROAs that use some of the excess (RFC 8360, 4.2.5).
fn cost(snapshot: &Snapshot, issuer: &Point, object: &Object, excess: &ResourceSet) -> Option<OverClaimCost> {
    if !matches!(object.claims, Claims::Vrps(_) | Claims::Ca(_)) {
        return None;
    }
    let (mut strict, mut reconsidered, mut complete) = (Vec::new(), Vec::new(), true);
    let (mut pending, mut seen) = (vec![(issuer, object)], HashSet::new());
    while let Some((issuer, object)) = pending.pop() {
        let Some(ca) = object.ca() else {
            let lacking = (!object.is_valid()).then(|| object.claims.resources().difference(&issuer.ca.resources));
            let lacking = lacking.unwrap_or_default();
            if excess.contains(&lacking) {
                strict.extend(object.vrps());
                reconsidered.extend(object.vrps().iter().filter(|_| !lacking.is_empty()));
            }
            continue;
        };
        match snapshot.behind(ca).and_then(|point| Some((point, point.in_use()?))) {
            Some((point, edition)) if seen.insert(point.id) => {
                let sound = edition.objects.iter().filter(|object| object.status <= Status::OverClaiming);
                pending.extend(sound.map(|object| (&**point, object)));
            }
            Some(_) => {}
            // A CA that stands on another certificate loses nothing with this one.
            None => complete &= snapshot.behind(ca).is_none() && snapshot.reaches(ca),
        }
    }
    Some(OverClaimCost::new(strict, reconsidered, complete))
}

/// The excess of an object against which nothing else stands.
pub fn excess_of(object: &Object) -> Option<&ResourceSet> {
    object.excess.as_deref().filter(|_| object.status <= Status::OverClaiming)
}

/// An object that only uses what its CA over-claims (RFC 8360) is part of the CA's over-claim.
pub fn highest(snapshot: &Snapshot, point: &Arc<Point>, object: &Object, excess: &ResourceSet) -> Draft {
    if let Some(parent) = snapshot.parent(point)
        && let Some(certificate) = parent.in_use().and_then(|edition| edition.object(point.ca.file_name()))
        && let Some(wider) = excess_of(certificate).filter(|wider| wider.contains(excess))
    {
        return highest(snapshot, parent, certificate, wider);
    }
    let kind = object.kind.unwrap_or(ObjectKind::Ca);
    let (verdict, concerns) = match object.status {
        Status::Valid => ("is valid only for the rest", ResourceSet::default()),
        _ => ("is not valid", object.claims.resources()),
    };
    let draft = Draft::condition(Kind::OverClaim, kind, point.ca.uri_of(&object.name), point)
        .saying(format!("The {} claims {}, which its issuer lacks, and {verdict}.", kind.noun(), excess.brief()))
        .naming(excess.clone())
        .showing(None, Some(object.hash));
    Draft { concerns, ..draft }
}
