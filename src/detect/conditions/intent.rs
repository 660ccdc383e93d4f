//! Declared VRPs that never appear.

use std::collections::HashMap;
use std::sync::Arc;

use crate::detect::Scene;
use crate::detect::draft::{Draft, Drafts, Issuer};
use crate::finding::{Actor, Kind, ObjectKind, Payload};
use crate::holder::{Declaration, Holder, Watch};
use crate::resources::Vrp;
use crate::time::HOUR;
use crate::validate::{Fault, Point, Snapshot};

/// How long a CA and its repository get to publish what a holder has declared.
pub const PUBLICATION_GRACE: i64 = HOUR;

/// Brings the record of what was declared when up to date. The result is sorted.
pub fn declarations(watch: &Watch, earlier: &[Declaration], snapshot: &Snapshot) -> Vec<Declaration> {
    let earlier: HashMap<_, _> = earlier.iter().map(|known| ((known.holder.as_str(), known.vrp), known)).collect();
    let mut declarations = Vec::new();
    for holder in &watch.holders {
        declarations.extend(holder.roas.iter().flatten().map(|&vrp| {
            let known = earlier.get(&(holder.name.as_str(), vrp));
            Declaration {
                holder: holder.name.clone(),
                vrp,
                since: known.map_or(snapshot.time, |known| known.since),
                published: known.is_some_and(|known| known.published) || snapshot.payloads.has_vrp(&vrp),
            }
        }));
    }
    declarations.sort();
    declarations
}

/// seen from the holder's side. A VRP that was published and then lost has the finding that lost it.
pub fn observe(scene: &Scene<'_>, drafts: &mut Drafts) {
    for holder in &scene.watch.holders {
        let is_overdue = |it: &&Declaration| {
            it.holder == holder.name && !it.published && scene.after.time - it.since >= PUBLICATION_GRACE
        };
        let overdue: Vec<_> = scene.declarations.iter().filter(is_overdue).map(|it| it.vrp).collect();
        if overdue.is_empty() {
            continue;
        }
        let cas: Vec<_> =
            scene.after.points.values().filter(|point| point.ca.resources.overlaps(&holder.resources)).collect();
        for vrp in overdue {
            let covering: Vec<_> =
                cas.iter().copied().filter(|point| point.ca.resources.covers_prefix(vrp.prefix)).collect();
            let nearest = covering.iter().copied().max_by_key(|point| (point.depth, point.in_use().is_some()));
            if !is_explained(scene, vrp, nearest) {
                drafts.add(absent(holder, vrp, nearest));
            }
        }
    }
}

/// Whether a fault with a finding of its own may be hiding what the point publishes.
pub fn is_failing(point: &Point) -> bool {
    point.fault().is_some_and(|it| !matches!(it, Fault::ManifestMissing { served_before: false, .. }))
}

fn is_explained(scene: &Scene<'_>, vrp: Vrp, nearest: Option<&Arc<Point>>) -> bool {
    let over_claims = |point: &Arc<Point>| {
        let mut objects = point
            .in_use()
            .into_iter()
            .filter(|edition| edition.irregular > 0)
            .flat_map(|edition| edition.objects.iter());
        objects.any(|it| it.excess.is_some() && it.claims.resources().covers_prefix(vrp.prefix))
    };
    nearest.is_some_and(|point| is_failing(point) || over_claims(point))
        || (nearest.is_none() && scene.after.anchors.iter().any(|anchor| anchor.ca.is_none()))
        || scene.tracked.iter().any(|it| !it.memory.restated && it.memory.lost.contains(&Payload::Vrp(vrp)))
}

fn absent(holder: &Holder, vrp: Vrp, nearest: Option<&Arc<Point>>) -> Draft {
    let (uri, issuer) = match nearest {
        Some(point) => (point.ca.location.directory.to_string(), Issuer::Ca(point)),
        None => (format!("holder:{}", holder.name), Issuer::Nobody),
    };
    let draft = Draft::condition(Kind::Suppression, ObjectKind::Roa, uri, issuer)
        .by(Actor::Unknown)
        .saying("VRPs that the watch file has declared for over an hour are not published.");
    Draft { lost: [Payload::Vrp(vrp)].into(), restated: true, ..draft }
}
