//! Compares payloads first, then finds the object that explains each difference.

mod authority;
mod competition;
mod gains;
mod issued;
pub mod lineage;
mod losses;
mod revocations;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use issued::NewlyIssued;

use super::Scene;
use super::draft::{Draft, Drafts, Issuer};
use super::payloads::{SpokenFor, is_present};
use crate::finding::{Actor, Kind, ObjectKind, Payload, Topic};
use crate::resources::{KeyId, Side, differences};
use crate::validate::{Point, PointId, Snapshot};

/// What came into view for the first time, by the condition that had hidden it since the first scan.
#[derive(Debug, Default)]
pub struct Revealed {
    pub payloads: BTreeMap<Topic, Vec<Payload>>,
    pub cas: BTreeSet<KeyId>,
}

/// Adds a draft for each signed change, and gives the conditions in `drafts` what they have cost.
pub fn explain(scene: &Scene<'_>, before: &Snapshot, drafts: &mut Drafts) -> Revealed {
    let mut comparison = Comparison {
        scene,
        before,
        after: scene.after,
        drafts,
        changed: unshared(scene.after, before)
            .map(|new| (lineage::counterpart(new, scene.after, before), new))
            .collect(),
        returning: scene.tracked.iter().flat_map(|tracked| &tracked.memory.lost).collect(),
        issued: HashMap::new(),
        replacements: HashMap::new(),
        inheritors: HashMap::new(),
        departures: HashMap::new(),
        arrivals: HashMap::new(),
        revealed: Revealed::default(),
    };
    // Losses go first, because what replaces a lost object is part of its finding and no injection.
    comparison.explain_losses();
    comparison.compare_certificates();
    comparison.compare_revocations();
    comparison.explain_gains();
    comparison.mark_competition();
    comparison.account_for_the_rest();
    // What one certificate loses, a second one for the same key may still give.
    for draft in comparison.drafts.by_topic.values_mut() {
        draft.lost.retain(|payload| !payload.is_ca() || !is_present(payload, scene.after));
    }
    comparison.revealed
}

/// The points of `own` that `other` does not have just so. Both are in the order of their identifiers.
fn unshared<'a>(own: &'a Snapshot, other: &'a Snapshot) -> impl Iterator<Item = &'a Arc<Point>> {
    let mut others = other.points.iter().peekable();
    own.points.iter().filter_map(move |(id, point)| {
        while others.next_if(|(other, _)| *other < id).is_some() {}
        others.peek().is_none_or(|(_, other)| !Arc::ptr_eq(point, other)).then_some(point)
    })
}

struct Comparison<'a, 'b> {
    scene: &'a Scene<'a>,
    before: &'a Snapshot,
    after: &'a Snapshot,
    drafts: &'b mut Drafts,
    /// The points of the new snapshot in which anything at all differs, each with its earlier self.
    changed: Vec<(Option<&'a Arc<Point>>, &'a Arc<Point>)>,
    returning: SpokenFor<'a>,
    issued: HashMap<PointId, NewlyIssued<'a>>,
    /// New objects that take a lost one's place, by their point and name.
    replacements: HashMap<(PointId, &'a str), Topic>,
    /// New points that take a lost one's place.
    inheritors: HashMap<PointId, Topic>,
    /// Why an old point is gone.
    departures: HashMap<PointId, Vec<Topic>>,
    /// What explains everything at and below a point of the new snapshot.
    arrivals: HashMap<PointId, Option<gains::Arrival>>,
    revealed: Revealed,
}

impl<'a> Comparison<'a, '_> {
    fn now_of(&self, old: &Point) -> Option<&'a Arc<Point>> {
        lineage::counterpart(old, self.before, self.after)
    }

    fn then_of(&self, new: &Point) -> Option<&'a Arc<Point>> {
        lineage::counterpart(new, self.after, self.before)
    }

    fn charge(&mut self, topics: &[Topic], lost: &[Payload]) {
        for topic in topics {
            if let Some(draft) = self.drafts.by_topic.get_mut(topic) {
                draft.lost.extend(lost.iter().cloned());
            }
        }
    }

    /// No VRP may come or go unreported, even in a history that no rule foresaw.
    fn account_for_the_rest(&mut self) {
        if Arc::ptr_eq(&self.before.payloads, &self.after.payloads) {
            return;
        }
        let vrps = |snapshot: &'a Snapshot| snapshot.payloads.vrps.iter().map(|entry| entry.payload);
        let drafts = self.drafts.by_topic.values();
        let reported = drafts
            .flat_map(|draft| draft.lost.iter().chain(&draft.gained))
            .chain(self.revealed.payloads.values().flatten());
        let reported: BTreeSet<_> = reported.filter_map(Payload::vrp).collect();
        let mut rest = Draft::change(Kind::Modification, ObjectKind::Repository, "rpki:", Issuer::Nobody)
            .by(Actor::Unknown)
            .saying("VRPs changed, and no single object explains it.");
        for (side, vrp) in differences(vrps(self.before), vrps(self.after)).filter(|(_, vrp)| !reported.contains(vrp)) {
            match side {
                Side::Before => drop(rest.lost.insert(Payload::Vrp(vrp))),
                Side::After if !self.returning.has(&Payload::Vrp(vrp)) => drop(rest.gained.insert(Payload::Vrp(vrp))),
                Side::After => {}
            }
        }
        self.drafts.add(rest);
    }
}
