//! Certificates that claim what their issuer lacks.

use std::sync::Arc;

use crate::detect::draft::{Draft, Drafts};
use crate::finding::{Kind, ObjectKind};
use crate::resources::ResourceSet;
use crate::validate::{Object, Point, Snapshot, Status};

pub fn observe(snapshot: &Snapshot, drafts: &mut Drafts) {
    for point in snapshot.points.values() {
        let Some(edition) = point.in_use().filter(|edition| edition.irregular > 0 && !point.is_borrowed()) else {
            continue;
        };
        for object in &edition.objects {
            let Some(excess) = excess_of(object) else { continue };
            // Anyone can certify a key with too few resources; only the CA's best certificate counts against it.
            let has_a_better_certificate = snapshot
                .with_key(point.ca.key)
                .any(|other| other.id != point.id && other.ca.resources.contains(excess));
            if !has_a_better_certificate {
                drafts.add(highest(snapshot, point, object, excess));
            }
        }
    }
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
