//! Resources that are certified twice, or against the delegated statistics, and since when.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize};

use super::changes::lineage::successors;
use super::overlaps::{self, Other, Overlap};
use crate::finding::Rival;
use crate::resources::{Delegations, KeyId, Listing, Registry, ResourceSet};
use crate::time::{DAY, Time, parse_seconds};
use crate::validate::{Point, PointId, Snapshot};

/// The `[conflicts]` table of the configuration file. Times are in seconds.
#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct ConflictSettings {
    #[serde(deserialize_with = "seconds")]
    grace: i64,
    #[serde(deserialize_with = "seconds")]
    statistics_max_age: i64,
    ignore_trust_anchors: Vec<String>,
    /// By the name of a trust anchor.
    registries: BTreeMap<String, Registry>,
}

impl Default for ConflictSettings {
    fn default() -> ConflictSettings {
        let (ignore_trust_anchors, registries) = Default::default();
        ConflictSettings { grace: 3 * DAY, statistics_max_age: 14 * DAY, ignore_trust_anchors, registries }
    }
}

fn seconds<'de, D: Deserializer<'de>>(deserializer: D) -> Result<i64, D::Error> {
    parse_seconds(&String::deserialize(deserializer)?, i64::MAX, r#""12h" or "3d""#).map_err(serde::de::Error::custom)
}

impl ConflictSettings {
    fn registry_of(&self, anchor: &str) -> Option<Registry> {
        self.registries.get(anchor).copied().or_else(|| Registry::named(anchor))
    }
}

/// Carried from scan to scan, as JSON.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Clashes {
    pub(super) all: Vec<Clash>,
    grace: i64,
    /// A digest of the settings and statistics that `all` was found with.
    inputs: Option<u64>,
    /// Whether the statistics were compared at all.
    audited: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Clash {
    /// The CA that the finding is about: of two, the one that came to the resources later.
    pub point: PointId,
    key: KeyId,
    anchor: Arc<str>,
    pub rival: Rival,
    pub rival_key: Option<KeyId>,
    pub origin: Origin,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Origin {
    /// It was there when it first came into view, under a certificate issued at this time.
    Found(Time),
    Began(Time),
    /// A new CA caused it, and the injection is its only finding.
    Injected,
}

/// The two trust anchors, or the one and the registry.
type Parties = [String; 2];

fn parties(anchor: &str, rival: &Rival) -> Parties {
    let other = match rival {
        Rival::Ca { trust_anchor, .. } => trust_anchor.clone(),
        Rival::Delegated { registry, .. } | Rival::Available { registry, .. } => format!("/{registry}"),
        Rival::Roa { .. } | Rival::Router { .. } => String::new(),
    };
    let mut parties = [anchor.to_owned(), other];
    parties.sort();
    parties
}

impl Clashes {
    pub fn update(
        self,
        before: Option<&Snapshot>,
        after: &Snapshot,
        delegations: Option<&Delegations>,
        settings: &ConflictSettings,
    ) -> Clashes {
        let all_listings = delegations.iter().flat_map(|it| &it.listings).map(Arc::as_ref);
        let (listings, outdated): (Vec<_>, Vec<_>) =
            all_listings.partition(|listing| after.time - listing.date <= settings.statistics_max_age);
        let statistics = (delegations.map(|it| (it.digest, it.is_incomplete)), outdated.len());
        let inputs = (statistics, &settings.ignore_trust_anchors, &settings.registries);
        let inputs = Some(BuildHasherDefault::<DefaultHasher>::new().hash_one(inputs));
        if inputs != self.inputs {
            warn_of_gaps(after, &listings, &outdated, settings);
        } else if before.is_some_and(|before| have_the_same_cas(before, after)) {
            return Clashes { grace: settings.grace, ..self };
        }

        let mut found = find(after, &listings, settings);
        let past = Past::new(&self, before, after);
        // While a key is rolled, its successor has the same overlaps. The pair that was known stands for both.
        found.sort_by_cached_key(|overlap| past.same_keys(overlap).is_none());
        let mut taken = HashSet::new();
        found.retain(|it| taken.insert((parties(&it.point.anchor, &it.rival()), it.resources.clone())));
        let mut all: Vec<_> = found.into_iter().map(|overlap| past.date(overlap)).collect();
        if delegations.is_some_and(|it| it.is_incomplete) {
            // A download that failed must not resolve what it showed the last time.
            all.extend(self.all.iter().filter(|it| it.outlasts(&listings, after)).cloned());
        }
        all.sort_by(|a, b| (a.point, &a.rival).cmp(&(b.point, &b.rival)));
        let audited = !listings.is_empty() || (self.audited && delegations.is_some());
        Clashes { all, grace: settings.grace, inputs, audited }
    }

    /// Whether it has outlasted a transfer. Statistics speak only of what was certified before they were written.
    pub(super) fn is_due(&self, clash: &Clash, now: Time) -> bool {
        let (known, due) = match clash.origin {
            Origin::Found(issued) => (issued, Time::MIN),
            Origin::Began(since) => (since, since + self.grace),
            Origin::Injected => return false,
        };
        due <= now && clash.statistics().is_none_or(|(_, date)| known <= date)
    }
}

impl Clash {
    pub fn statistics(&self) -> Option<(Registry, Time)> {
        match self.rival {
            Rival::Delegated { registry, date, .. } | Rival::Available { registry, date, .. } => Some((registry, date)),
            _ => None,
        }
    }

    /// Whether it is with statistics that are not at hand, and its certificate still has the resources.
    fn outlasts(&self, listings: &[&Listing], after: &Snapshot) -> bool {
        let held = after.points.get(&self.point).zip(self.rival.resources());
        self.statistics().is_some_and(|(registry, _)| listings.iter().all(|it| it.registry != registry))
            && held.is_some_and(|(point, resources)| point.ca.resources.contains(resources))
    }
}

fn have_the_same_cas(before: &Snapshot, after: &Snapshot) -> bool {
    after.changes_since(Some(before)).all(|(old, new)| {
        old.zip(new).is_some_and(|(old, new)| (old.parent, &old.anchor, &old.ca) == (new.parent, &new.anchor, &new.ca))
    })
}

fn warn_of_gaps(after: &Snapshot, listings: &[&Listing], outdated: &[&Listing], settings: &ConflictSettings) {
    for Listing { registry, date, .. } in outdated {
        tracing::warn!(
            "{registry}'s delegated statistics of {date} are older than statistics-max-age, and are not used"
        );
    }
    let is_unknown = |name: &str| settings.registry_of(name).is_none() && !is_ignored(settings, name);
    for anchor in after.anchors.iter().filter(|anchor| !listings.is_empty() && is_unknown(&anchor.name)) {
        tracing::warn!("trust anchor {} is not audited; name its registry in [conflicts.registries]", anchor.name);
    }
}

fn is_ignored(settings: &ConflictSettings, anchor: &str) -> bool {
    settings.ignore_trust_anchors.iter().any(|ignored| ignored == anchor)
}

fn find<'a>(after: &'a Snapshot, listings: &[&'a Listing], settings: &ConflictSettings) -> Vec<Overlap<'a>> {
    let holders = overlaps::highest_holders(after, |anchor| !is_ignored(settings, anchor));
    let mut found = overlaps::between_anchors(&holders);
    if listings.is_empty() {
        return found;
    }
    let registries: HashMap<_, _> = after.anchors.iter().map(|it| (&it.name, settings.registry_of(&it.name))).collect();
    let mut doubled: HashMap<PointId, Vec<ResourceSet>> = HashMap::new();
    for overlap in &found {
        let Other::Ca(other) = overlap.other else { continue };
        for id in [overlap.point.id, other.id] {
            doubled.entry(id).or_default().push(overlap.resources.clone());
        }
    }
    for holder in holders {
        let Some(&Some(registry)) = registries.get(&holder.anchor) else { continue };
        // What two certificates hold is one conflict, whichever of them the statistics contradict.
        let doubled = ResourceSet::union_of(doubled.get(&holder.id).into_iter().flatten());
        let audited = overlaps::with_statistics(after, holder, registry, listings).into_iter();
        let rest = audited.map(|overlap| Overlap { resources: overlap.resources.difference(&doubled), ..overlap });
        found.extend(rest.filter(|overlap| !overlap.resources.is_empty()));
    }
    found
}

/// What the last scan knew.
struct Past<'a> {
    before: Option<&'a Snapshot>,
    after: &'a Snapshot,
    audited: bool,
    by_keys: HashMap<(KeyId, Option<KeyId>, Parties), &'a Clash>,
    by_resources: HashMap<(Parties, Option<&'a ResourceSet>), &'a Clash>,
}

impl<'a> Past<'a> {
    fn new(clashes: &'a Clashes, before: Option<&'a Snapshot>, after: &'a Snapshot) -> Past<'a> {
        let all = || clashes.all.iter().map(|clash| (parties(&clash.anchor, &clash.rival), clash));
        Past {
            before,
            after,
            audited: clashes.audited,
            by_keys: all().map(|(parties, it)| ((it.key, it.rival_key, parties), it)).collect(),
            by_resources: all().map(|(parties, it)| ((parties, it.rival.resources()), it)).collect(),
        }
    }

    fn same_keys(&self, overlap: &Overlap<'_>) -> Option<&'a Clash> {
        let (key, parties) = (overlap.point.ca.key, parties(&overlap.point.anchor, &overlap.rival()));
        let get = |key, other| self.by_keys.get(&(key, other, parties.clone())).copied();
        match overlap.other {
            Other::Ca(other) => get(key, Some(other.ca.key)).or_else(|| get(other.ca.key, Some(key))),
            _ => get(key, None),
        }
    }

    fn date(&self, mut overlap: Overlap<'_>) -> Clash {
        let alike = (parties(&overlap.point.anchor, &overlap.rival()), Some(&overlap.resources));
        // An injection answers for what it brought, and not for what its CA gains later.
        let still_applies = |old: &&Clash| {
            old.origin != Origin::Injected || old.rival.resources().is_some_and(|it| it.contains(&overlap.resources))
        };
        let old = self.same_keys(&overlap).or_else(|| self.by_resources.get(&alike).copied()).filter(still_applies);
        if let Other::Ca(other) = overlap.other {
            let lateness = |point: &Point| {
                (!self.held(point, &overlap.resources), self.is_new(point), point.ca.validity.not_before)
            };
            if old.map_or_else(|| lateness(other) > lateness(overlap.point), |old| old.anchor == other.anchor) {
                (overlap.point, overlap.other) = (other, Other::Ca(overlap.point));
            }
        }
        let rival_key = if let Other::Ca(other) = overlap.other { Some(other.ca.key) } else { None };
        let Point { id, ca, anchor, .. } = &**overlap.point;
        let origin = old.map_or_else(|| self.origin(&overlap), |old| old.origin);
        Clash { point: *id, key: ca.key, anchor: anchor.clone(), rival: overlap.rival(), rival_key, origin }
    }

    fn origin(&self, overlap: &Overlap<'_>) -> Origin {
        let other_was_in_view = match overlap.other {
            Other::Ca(other) => self.was_in_view(other),
            _ => self.audited,
        };
        // Statistics list a new delegation as available for a day or so, which is no news until it lasts.
        if self.is_new(overlap.point) && matches!(overlap.other, Other::Ca(_) | Other::Delegated(_)) {
            Origin::Injected
        } else if self.was_in_view(overlap.point) && other_was_in_view {
            Origin::Began(self.after.time)
        } else {
            Origin::Found(overlap.point.ca.validity.not_before)
        }
    }

    fn held(&self, point: &Point, resources: &ResourceSet) -> bool {
        self.before.is_some_and(|before| before.with_key(point.ca.key).any(|it| it.ca.resources.contains(resources)))
    }

    /// The lowest CA above this one that the last scan had, if that scan could read its point.
    fn earlier_ancestor(&self, point: &Point) -> Option<&'a Arc<Point>> {
        let (before, above) = (self.before?, self.after.chain(self.after.parent(point)?));
        let mut known = above.filter_map(|above| before.with_key(above.ca.key).find(|it| it.anchor == above.anchor));
        known.next().filter(|known| known.in_use().is_some())
    }

    fn was_in_view(&self, point: &Point) -> bool {
        self.earlier_ancestor(point).is_some()
    }

    /// Whether it comes as an injection, and neither returns nor takes another key's place.
    fn is_new(&self, point: &Point) -> bool {
        let (Some(before), Some(ancestor)) = (self.before, self.earlier_ancestor(point)) else { return false };
        let makes_way = |old: &Arc<Point>| {
            !self.after.points.contains_key(&old.id) && old.ca.resources.overlaps(&point.ca.resources)
        };
        before.record(point.id).is_none()
            && before.with_key(point.ca.key).all(|old| old.anchor != point.anchor)
            && successors(point, self.after, before).next().is_none()
            && !before.children(ancestor.id).iter().any(makes_way)
    }
}
