//! Compares payloads first, then finds the object that explains each difference.

mod authority;
mod competition;
mod enlargements;
mod gains;
mod issued;
pub mod lineage;
mod losses;
mod residue;
mod revocations;
mod second_certificates;

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use enlargements::Enlargements;
use issued::NewlyIssued;

use super::Scene;
use super::draft::{Draft, Drafts, Issuer};
use super::payloads::{SpokenFor, is_present};
use crate::finding::{Actor, Kind, ObjectKind, Payload, Topic, Tracked};
use crate::resources::{KeyId, Side, differences};
use crate::validate::{Cut, Point, PointId, Snapshot};

/// What came to light about the conditions so far.
#[derive(Debug, Default)]
pub struct Revealed {
    /// What is seen for the first time, by the condition that had hidden it since the first scan.
    pub payloads: BTreeMap<Topic, Vec<Payload>>,
    pub cas: BTreeSet<KeyId>,
    /// Earlier losses that now belong to the drafts that have them, and to no other condition.
    pub traced_again: HashSet<Payload>,
}

/// Adds a draft for each signed change, and gives the conditions in `drafts` what they have cost.
pub fn explain(scene: &Scene<'_>, before: &Snapshot, drafts: &mut Drafts) -> Revealed {
    let after = scene.after;
    let (earlier, later): (Vec<_>, Vec<_>) = after.changes_since(Some(before)).unzip();
    let [earlier, later] = [earlier, later].map(|points| Vec::from_iter(points.into_iter().flatten()));
    let mut comparison = Comparison {
        scene,
        before,
        after,
        drafts,
        changed: later.iter().map(|&new| (lineage::counterpart(new, after, before), new)).collect(),
        enlargements: Enlargements::among(
            (before, earlier.iter().copied().filter(|old| !after.points.contains_key(&old.id))),
            (after, later.iter().copied().filter(|new| !before.points.contains_key(&new.id))),
        ),
        returning: SpokenFor::new(scene.tracked, |memory| &memory.lost),
        cuts: OnceCell::new(),
        hiders: OnceCell::new(),
        charged: HashMap::new(),
        credited: HashMap::new(),
        issued: HashMap::new(),
        listed: HashMap::new(),
        replacements: HashMap::new(),
        inheritors: HashMap::new(),
        departures: HashMap::new(),
        arrivals: HashMap::new(),
        revealed: Revealed::default(),
    };
    // Losses go first, because what replaces a lost object is part of its finding and no injection.
    comparison.explain_losses(&earlier);
    comparison.explain_residue(&earlier);
    comparison.compare_certificates();
    comparison.compare_revocations();
    comparison.explain_gains();
    comparison.book();
    comparison.mark_competition();
    comparison.account_for_the_rest();
    // What one certificate loses, a second one for the same key may still give.
    for draft in comparison.drafts.by_topic.values_mut() {
        draft.lost.retain(|payload| !payload.is_ca() || !is_present(payload, scene.after));
    }
    comparison.revealed
}

struct Comparison<'a, 'b> {
    scene: &'a Scene<'a>,
    before: &'a Snapshot,
    after: &'a Snapshot,
    drafts: &'b mut Drafts,
    /// The points of the new snapshot in which anything at all differs, each with its earlier self.
    changed: Vec<(Option<&'a Arc<Point>>, &'a Arc<Point>)>,
    enlargements: Enlargements<'a>,
    returning: SpokenFor<'a>,
    /// By the key and the issuer's key of each certificate that is not followed.
    cuts: OnceCell<HashMap<(KeyId, Option<KeyId>), &'a Cut>>,
    /// The conditions that have hidden CAs since the first scan.
    hiders: OnceCell<HashMap<KeyId, &'a Tracked>>,
    /// What each draft has lost and gained, until it is booked: a large set is far cheaper to build at once.
    charged: HashMap<Topic, Vec<Payload>>,
    credited: HashMap<Topic, Vec<Payload>>,
    issued: HashMap<PointId, NewlyIssued<'a>>,
    listed: HashMap<PointId, second_certificates::Listed<'a>>,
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
            self.charged.entry(topic.clone()).or_default().extend_from_slice(lost);
        }
    }

    fn book(&mut self) {
        for (topic, lost) in self.charged.drain() {
            self.drafts.by_topic.entry(topic).and_modify(|it| it.lost.append(&mut lost.into_iter().collect()));
        }
        for (topic, gained) in self.credited.drain() {
            self.drafts.by_topic.entry(topic).and_modify(|it| it.gained.append(&mut gained.into_iter().collect()));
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
        let mut reported: Vec<_> = reported.filter_map(Payload::vrp).collect();
        reported.sort_unstable();
        let mut rest = Draft::change(Kind::Modification, ObjectKind::Repository, "rpki:", Issuer::Nobody)
            .by(Actor::Unknown)
            .saying("VRPs changed, and no single object explains it.");
        let moved = differences(vrps(self.before), vrps(self.after));
        for (side, vrp) in moved.filter(|(_, vrp)| reported.binary_search(vrp).is_err()) {
            match side {
                Side::Before => drop(rest.lost.insert(Payload::Vrp(vrp))),
                Side::After if !self.returning.has(&Payload::Vrp(vrp)) => drop(rest.gained.insert(Payload::Vrp(vrp))),
                Side::After => {}
            }
        }
        self.drafts.add(rest);
    }
}
