//! Resources that are certified under two trust anchors, or against the delegated statistics.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::detect::Scene;
use crate::detect::clashes::Clash;
use crate::detect::draft::{Draft, Drafts, Issuer};
use crate::finding::{Kind, MAX_RIVALS, ObjectKind, Rival};
use crate::resources::ResourceSet;
use crate::text::counted;
use crate::validate::{Point, Snapshot};

/// When more CAs than this under one trust anchor disagree with the statistics, the statistics are the likelier cause.
const MAX_DISAGREEING: usize = 20;

pub fn observe(scene: &Scene<'_>, drafts: &mut Drafts) {
    let snapshot = scene.after;
    let mut disagreeing: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for clashes in scene.clashes.all.chunk_by(|a, b| a.point == b.point) {
        let Some(point) = snapshot.points.get(&clashes[0].point) else { continue };
        name_rivals_in_change(snapshot, point, clashes, drafts);
        let due: Vec<_> = clashes.iter().filter(|clash| scene.clashes.is_due(clash, snapshot.time)).collect();
        if due.iter().any(|clash| clash.statistics().is_none()) {
            drafts.add(conflict(snapshot, point, &due, "The CA holds", "also certified under another trust anchor"));
        } else if let Some(root) = snapshot.chain(point).last().filter(|_| !due.is_empty()) {
            disagreeing.entry(root.id).or_default().push((root, point, due));
        }
    }
    const AGAINST: &str = "which the delegated statistics contradict";
    for cas in disagreeing.into_values() {
        if cas.len() > MAX_DISAGREEING {
            let all: Vec<_> = cas.iter().flat_map(|(.., due)| due).copied().collect();
            let who = format!("{} under this trust anchor hold", counted(cas.len(), "CA"));
            drafts.add(conflict(snapshot, cas[0].0, &all, &who, AGAINST));
        } else {
            for (_, point, due) in cas {
                drafts.add(conflict(snapshot, point, &due, "The CA holds", AGAINST));
            }
        }
    }
}

fn conflict(snapshot: &Snapshot, point: &Point, clashes: &[&Clash], who: &str, flaw: &str) -> Draft {
    let resources = ResourceSet::union_of(clashes.iter().filter_map(|clash| clash.rival.resources()));
    let mut draft = Draft::condition(Kind::Conflict, ObjectKind::Ca, &point.ca.uri, Issuer::above(point, snapshot))
        .saying(format!("{who} {}, {flaw}.", resources.brief()))
        .naming(resources)
        .showing(None, Some(point.ca.hash));
    for clash in clashes.iter().take(MAX_RIVALS) {
        if let Rival::Ca { uri, .. } = &clash.rival {
            let mut certified = clash.rival_key.into_iter().flat_map(|key| snapshot.with_key(key));
            draft = draft.showing_at(uri, None, certified.find(|it| *it.ca.uri == **uri).map(|it| it.ca.hash));
        }
        draft.details.rivals.push(clash.rival.clone());
    }
    draft
}

/// The injection or modification that brought the resources in this scan says whom it clashes with.
fn name_rivals_in_change(snapshot: &Snapshot, point: &Arc<Point>, clashes: &[Clash], drafts: &mut Drafts) {
    let topics = snapshot.chain(point).flat_map(|above| {
        let issuer = Issuer::above(above, snapshot);
        [Kind::Injection, Kind::Modification]
            .map(|kind| Draft::change(kind, ObjectKind::Ca, &above.ca.uri, issuer).topic)
    });
    for topic in topics {
        if let Some(draft) = drafts.by_topic.get_mut(&topic).filter(|draft| !draft.gained.is_empty()) {
            let rivals = &mut draft.details.rivals;
            let news = clashes.iter().filter(|clash| !matches!(clash.rival, Rival::Available { .. }));
            rivals.splice(0..0, news.take(MAX_RIVALS).map(|clash| clash.rival.clone()));
            rivals.truncate(MAX_RIVALS);
        }
    }
}
