//! An observation that has no number, severity or state yet.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use super::changes::lineage::is_retiring;
use crate::finding::{Actor, Details, Evidence, EvidenceRole, Kind, ObjectKind, Payload, Topic};
use crate::object::Hash;
use crate::resources::{KeyId, ResourceSet, Vrp};
use crate::time::Time;
use crate::validate::{Anchor, Ca, Fault, Point, PointId, Snapshot};

/// Many files can share one finding; this many are named in it.
pub const MAX_EVIDENCE: usize = 32;

/// The row of the severity table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Class {
    /// Done without a key, an over-claim, or a stale manifest.
    Harmful,
    SignedChange,
    /// Trouble that need not cost VRPs.
    Trouble,
    Informational,
    /// A mirror world that signatures prove.
    Proven,
}

/// Who issued the object that a finding is about.
#[derive(Clone, Copy)]
pub enum Issuer<'a> {
    Ca(&'a Arc<Point>),
    /// The object is the certificate of the trust anchor with this name.
    Anchor(&'a Arc<str>),
    Nobody,
}

impl<'a> Issuer<'a> {
    /// The issuer of this point's own certificate.
    pub fn above(point: &'a Point, snapshot: &'a Snapshot) -> Issuer<'a> {
        snapshot.parent(point).map_or(Issuer::Anchor(&point.anchor), Issuer::Ca)
    }
}

impl<'a> From<&'a Arc<Point>> for Issuer<'a> {
    fn from(point: &'a Arc<Point>) -> Issuer<'a> {
        Issuer::Ca(point)
    }
}

impl<'a> From<&'a Anchor> for Issuer<'a> {
    fn from(anchor: &'a Anchor) -> Issuer<'a> {
        Issuer::Anchor(&anchor.name)
    }
}

#[derive(Debug, Clone)]
pub struct Draft {
    pub topic: Topic,
    pub code: Option<String>,
    pub actor: Actor,
    pub class: Class,
    pub summary: String,
    pub issuer: Option<Arc<Point>>,
    pub anchor: Option<Arc<str>>,
    pub lost: BTreeSet<Payload>,
    pub gained: BTreeSet<Payload>,
    pub at_risk: Vec<Vrp>,
    pub deadline: Option<Time>,
    /// Removed, added or over-claimed.
    pub resources: Option<ResourceSet>,
    /// Further resources whose holders it touches.
    pub concerns: ResourceSet,
    /// It touches the holders whose own CAs these are.
    pub owners: Vec<Arc<Ca>>,
    pub details: Details,
    pub cause: Option<Topic>,
    pub evidence: Vec<Evidence>,
    /// The content of evidence that this witness was never served, such as another view's manifest.
    pub attached: Vec<Arc<[u8]>>,
    /// Not worth a finding unless payloads are lost to it.
    pub only_if_lost: bool,
    /// Another incident than the one that is tracked under its topic, which it ends.
    pub supersedes: bool,
    /// See [`crate::finding::Memory::restated`].
    pub restated: bool,
    /// CAs of which this condition has never let anything be seen.
    pub unseen: BTreeSet<KeyId>,
}

impl Draft {
    /// Something that shows in every scan while it lasts.
    pub fn condition<'a>(kind: Kind, object: ObjectKind, uri: impl ToString, issuer: impl Into<Issuer<'a>>) -> Draft {
        let (issuer, anchor) = match issuer.into() {
            Issuer::Ca(point) => (Some(point.clone()), Some(point.anchor.clone())),
            Issuer::Anchor(name) => (None, Some(name.clone())),
            Issuer::Nobody => (None, None),
        };
        let (actor, class) = match kind {
            Kind::Deletion | Kind::Suppression | Kind::Corruption => (Actor::Repository, Class::Harmful),
            Kind::Modification | Kind::Revocation | Kind::Injection | Kind::Limit => (Actor::Issuer, Class::Trouble),
            Kind::OverClaim => (Actor::Issuer, Class::Harmful),
            Kind::MirrorWorld => (Actor::Unknown, Class::Harmful),
            Kind::Conflict | Kind::Expiry | Kind::Unreachable | Kind::Anomaly => (Actor::Unknown, Class::Trouble),
            Kind::Hygiene => (Actor::Unknown, Class::Informational),
        };
        let is_the_cas_own = matches!(object, ObjectKind::Manifest | ObjectKind::Crl | ObjectKind::Gbr);
        Draft {
            topic: Topic {
                kind,
                object,
                uri: uri.to_string(),
                issuer: issuer.as_ref().map(|it| it.ca.key),
                condition: true,
            },
            code: kind.code(object),
            actor,
            class,
            summary: String::new(),
            owners: issuer.iter().filter(|_| is_the_cas_own).map(|point| point.ca.clone()).collect(),
            issuer,
            anchor,
            lost: BTreeSet::new(),
            gained: BTreeSet::new(),
            at_risk: Vec::new(),
            deadline: None,
            resources: None,
            concerns: ResourceSet::default(),
            details: Details::default(),
            cause: None,
            evidence: Vec::new(),
            attached: Vec::new(),
            only_if_lost: false,
            supersedes: false,
            restated: false,
            unseen: BTreeSet::new(),
        }
    }

    /// Something that the issuer signed between two scans.
    pub fn change<'a>(kind: Kind, object: ObjectKind, uri: impl ToString, issuer: impl Into<Issuer<'a>>) -> Draft {
        let mut draft = Draft::condition(kind, object, uri, issuer);
        (draft.topic.condition, draft.actor, draft.class) = (false, Actor::Issuer, Class::SignedChange);
        draft
    }

    pub fn saying(self, summary: impl Into<String>) -> Draft {
        Draft { summary: summary.into(), ..self }
    }

    pub fn by(self, actor: Actor) -> Draft {
        Draft { actor, ..self }
    }

    pub fn classed(self, class: Class) -> Draft {
        Draft { class, ..self }
    }

    pub fn coded(self, code: &str) -> Draft {
        Draft { code: Some(code.into()), ..self }
    }

    pub fn naming(self, resources: ResourceSet) -> Draft {
        Draft { resources: Some(resources), ..self }
    }

    pub fn only_if_lost(self, only_if_lost: bool) -> Draft {
        Draft { only_if_lost, ..self }
    }

    pub fn risking(mut self, vrps: impl IntoIterator<Item = Vrp>, deadline: Option<Time>) -> Draft {
        self.at_risk.extend(vrps);
        Draft { deadline, ..self }
    }

    /// The content at the finding's own URI.
    pub fn showing(self, before: Option<Hash>, after: Option<Hash>) -> Draft {
        let uri = self.topic.uri.clone();
        self.showing_at(uri, before, after)
    }

    pub fn showing_at(mut self, uri: impl ToString, before: Option<Hash>, after: Option<Hash>) -> Draft {
        self.show([Evidence { role: EvidenceRole::Object, uri: uri.to_string(), before, after }]);
        self
    }

    fn show(&mut self, evidence: impl IntoIterator<Item = Evidence>) {
        for entry in evidence {
            match self.evidence.iter_mut().find(|known| known.uri == entry.uri) {
                Some(known) => {
                    (known.before, known.after) = (known.before.or(entry.before), known.after.or(entry.after))
                }
                None => self.evidence.push(entry),
            }
        }
        self.evidence.truncate(MAX_EVIDENCE);
    }
}

/// This scan's observations.
#[derive(Debug, Default)]
pub struct Drafts {
    pub by_topic: BTreeMap<Topic, Draft>,
    /// The conditions that carry what a failing point loses.
    pub faults: HashMap<PointId, Vec<Topic>>,
}

impl Drafts {
    /// A second observation on a topic adds to the first.
    pub fn add(&mut self, draft: Draft) -> Topic {
        let topic = draft.topic.clone();
        match self.by_topic.get_mut(&topic) {
            Some(first) => {
                first.lost.extend(draft.lost);
                first.gained.extend(draft.gained);
                first.at_risk.extend(draft.at_risk);
                first.owners.extend(draft.owners);
                first.only_if_lost &= draft.only_if_lost;
                first.show(draft.evidence);
                first.attached.extend(draft.attached);
            }
            None => drop(self.by_topic.insert(topic.clone(), draft)),
        }
        topic
    }

    /// Adds a condition that makes these points fail, with all that lives on their last good copies at risk.
    pub fn add_fault(&mut self, draft: Draft, points: &[&Arc<Point>], snapshot: &Snapshot) -> Topic {
        let deadline = points.iter().filter_map(|point| point.in_use()).map(|edition| edition.expires()).min();
        let mut draft = draft.risking(snapshot.vrps_under(points.iter().copied()), deadline);
        // An old key may stop publishing before its parent gets round to revoking it.
        draft.only_if_lost |= points.iter().all(|point| is_abandoned(point) && is_retiring(point, snapshot));
        draft.owners = points.iter().map(|point| point.ca.clone()).collect();
        draft.unseen = points.iter().filter(|point| point.edition.is_none()).map(|point| point.ca.key).collect();
        let topic = self.add(draft);
        for point in points {
            self.faults.entry(point.id).or_default().push(topic.clone());
        }
        topic
    }
}

fn is_abandoned(point: &Point) -> bool {
    use Fault::{CrlStale, ManifestMissing, ManifestStale, Unreachable};
    matches!(point.fault(), Some(ManifestMissing { .. } | ManifestStale { .. } | CrlStale { .. } | Unreachable { .. }))
}
