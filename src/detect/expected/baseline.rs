//! What is expected where the watch file is silent: the facts when a resource was first watched, and those accepted
//! since. It knows resources and no holders, so renaming or regrouping holders changes nothing.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::detect::facts::{Node, Published, Source, View, may_matter};
use crate::finding::{CaId, CaKey, Fact};
use crate::resources::{KeyId, ResourceSet};
use crate::time::{DAY, Time};
use crate::validate::{Point, Status};

/// How long a branch that was out of sight has to come into view and join the baseline.
const JOINING_TIME: i64 = DAY;

/// Of the CAs that one limit cuts, this many are remembered as never seen.
const MOST_UNSEEN: usize = 1000;

#[derive(Debug, Clone, Default)]
pub struct Baseline {
    /// All that has ever been watched. It is kept so that a scan without the watch file accepts nothing.
    pub watched: ResourceSet,
    pub facts: BTreeMap<Fact, Basis>,
    pub cas: BTreeMap<CaId, ExpectedCa>,
    pub unseen: BTreeMap<CaId, Unseen>,
    /// Since when each fact has been at odds with the watch file. Grace and protection are timed from this.
    pub at_odds: BTreeMap<Fact, Time>,
}

/// Why a fact is in the baseline.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Basis {
    /// It was there at the start, or was accepted.
    Seen,
    /// It has been published while the watch file declared it.
    Declared,
    /// The holder's own CA added it harmlessly, which outranks the watch file.
    Noticed,
    /// The holder's own CA dropped it harmlessly, which outranks the watch file too.
    Waived,
    /// It is welcome, and is not missed until it has been in effect.
    Optional,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ExpectedCa {
    pub parent: Option<CaId>,
    /// The part that nobody watches stays as it was first seen, so that shedding it does not change whose CA this is.
    pub resources: ResourceSet,
    /// With `key`, what it is known by if it goes and comes back.
    pub last_held: ResourceSet,
    /// The key in office. During a rollover that is the old one.
    pub key: CaKey,
    /// Since when another key has stood beside it.
    pub two_keys_since: Option<Time>,
    /// Those of its keys that a holder has pinned.
    pub pinned: BTreeSet<KeyId>,
    /// The watched AS numbers whose lowest CA it has been.
    pub home_of: ResourceSet,
    /// Whether it has been a holder's own, from when its contacts count.
    pub was_own: bool,
}

/// A CA that was out of sight when these resources were first watched.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Unseen {
    pub since: Time,
    pub resources: ResourceSet,
}

impl Baseline {
    /// Takes in what a snapshot says about the resources that are watched for the first time.
    pub fn begin(&mut self, view: &View<'_>, watched: &ResourceSet, now: Time, is_first_scan: bool) {
        let resources = watched.difference(&self.watched);
        if resources.is_empty() && !is_first_scan {
            return;
        }
        self.cas.values_mut().for_each(|ca| ca.resources = ca.resources.difference(&resources));
        let (published, known) = (view.about(&resources), self.watched.clone());
        self.watched = known.union(&resources);
        self.join_cas(view, &published, &resources, |_| true);
        self.join_facts(&published, |fact, _| fact.overlaps(&resources) && !fact.overlaps(&known));

        let points = view.snapshot.irregular().iter().map(|point| &**point);
        let mut hidden = hidden_at(view, points.filter(|it| is_first_scan || it.ca.resources.overlaps(&resources)));
        hidden.extend(
            view.snapshot.anchors.iter().filter(|it| it.ca.is_none()).map(|it| CaId { key: it.key, issuer: None }),
        );
        hidden.extend(published.cas.iter().filter(|(_, node)| node.points.is_empty()).map(|(id, _)| *id));
        for ca in hidden {
            let unseen = self.unseen.entry(ca).or_insert(Unseen { since: now, resources: ResourceSet::default() });
            if now - unseen.since > JOINING_TIME {
                *unseen = Unseen { since: now, resources: ResourceSet::default() };
            }
            unseen.resources = unseen.resources.union(&resources);
        }
    }

    /// Takes in the branches that come into view for the first time. Gives each of their keys with the CA at the top.
    pub(super) fn reveal(&mut self, view: &View<'_>, published: &Published<'_>) -> HashMap<KeyId, CaId> {
        let is_in_view = |ca: &CaId, _: &mut Unseen| view.points(*ca).any(|point| point.in_use().is_some());
        let mut revealed = HashMap::new();
        for (top, unseen) in Vec::from_iter(self.unseen.extract_if(.., is_in_view)) {
            let branch = Vec::from_iter(view.snapshot.subtrees(view.points(top)).map(|point| &**point));
            revealed.extend(branch.iter().map(|point| (point.ca.key, top)));
            self.unseen.extend(hidden_at(view, branch.into_iter()).into_iter().map(|ca| (ca, unseen.clone())));
            if view.snapshot.time - unseen.since > JOINING_TIME || unseen.resources.is_empty() {
                continue;
            }
            let is_here = |source: &Source<'_>| revealed.get(&source.point.ca.key) == Some(&top);
            // What was signed meanwhile is news, however soon it shows.
            let is_older =
                |source: &Source<'_>| source.object.issued.is_some_and(|it| it.validity.not_before <= unseen.since);
            self.join_cas(view, published, &unseen.resources, is_here);
            self.join_facts(published, |fact, it| is_here(it) && is_older(it) && may_matter(fact, &unseen.resources));
        }
        revealed
    }

    pub(super) fn join_facts(&mut self, published: &Published<'_>, counts: impl Fn(&Fact, &Source<'_>) -> bool) {
        let is_kept = |fact: &Fact| !matches!(fact, Fact::Provider { .. });
        for (fact, source) in published.facts.iter().filter(|(fact, source)| is_kept(fact) && counts(fact, source)) {
            self.facts.entry(fact.clone()).or_insert(if source.object.is_valid() {
                Basis::Seen
            } else {
                Basis::Optional
            });
        }
    }

    fn join_cas(
        &mut self,
        view: &View<'_>,
        published: &Published<'_>,
        resources: &ResourceSet,
        counts: impl Fn(&Source<'_>) -> bool,
    ) {
        let joins = |source: &Source<'_>| source.object.is_valid() && counts(source);
        for (&id, node) in &published.cas {
            if node.certificates.iter().any(|(_, source)| source.as_ref().is_none_or(joins)) {
                self.expect(view, id, node, &node.resources.intersection(resources));
            }
        }
    }

    /// Expects a CA to hold these watched resources too.
    pub(super) fn expect(&mut self, view: &View<'_>, id: CaId, node: &Node<'_>, resources: &ResourceSet) {
        let oldest = node.certificates.iter().map(|(ca, _)| ca).min_by_key(|ca| (ca.validity.not_before, ca.key));
        let Some(oldest) = oldest.filter(|_| !resources.is_empty()) else { return };
        let new = || ExpectedCa::new(node.parent, view.key_of(oldest), &node.resources, &self.watched);
        let ca = self.cas.entry(id).or_insert_with(new);
        ca.resources = ca.resources.union(resources);
    }
}

impl ExpectedCa {
    /// Expected to hold none of the watched resources yet.
    pub fn new(parent: Option<CaId>, key: CaKey, held: &ResourceSet, watched: &ResourceSet) -> ExpectedCa {
        let (resources, last_held) = (held.difference(watched), held.clone());
        let (two_keys_since, pinned, home_of, was_own) = Default::default();
        ExpectedCa { parent, resources, last_held, key, two_keys_since, pinned, home_of, was_own }
    }
}

/// The CAs at or right below these points that cannot be seen into: without a usable copy, void, or cut.
fn hidden_at<'a>(view: &View<'_>, points: impl Iterator<Item = &'a Point>) -> Vec<CaId> {
    let mut hidden = Vec::new();
    for point in points {
        let objects = point.in_use().filter(|it| it.irregular > 0).into_iter().flat_map(|it| it.objects.iter());
        let void = objects.filter(|it| it.status == Status::OverClaiming).filter_map(|it| it.ca());
        hidden.extend(void.chain([&point.ca]).map(|ca| view.lineage.id(ca)));
    }
    let cut = view.snapshot.cuts.iter().flat_map(|cut| cut.certificates.iter().take(MOST_UNSEEN));
    hidden.extend(cut.map(|&(key, issuer)| view.lineage.id_of(CaId { key, issuer })));
    hidden.retain(|&ca| view.points(ca).all(|point| point.in_use().is_none()));
    hidden
}
