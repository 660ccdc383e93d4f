//! The validated tree at one instant.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::{Arc, OnceLock};

use super::unchanged::Rules;
use super::void::VoidPoints;
use super::{Anchor, Ca, Claims, Cut, Edition, Point, PointId};
use crate::resources::{Anchored, KeyId, Payloads, ResourceSet, Vrp};
use crate::time::Time;

type Points = BTreeMap<PointId, Arc<Point>>;
type Index<K> = OnceLock<HashMap<K, Vec<Arc<Point>>>>;

#[derive(Debug, Clone)]
pub struct Snapshot {
    pub time: Time,
    /// By name.
    pub anchors: Vec<Anchor>,
    /// Every point that the walk reached.
    pub points: Points,
    /// Points that earlier walks reached. Their last good copies still guard against replay if they return.
    pub detached: Points,
    pub cuts: Vec<Cut>,
    pub payloads: Arc<Payloads>,
    pub(super) void: VoidPoints,
    /// `None` once it has been through the store.
    pub(super) rules: Option<Rules>,
    /// Shared by the snapshots of one tree.
    pub(super) derived: Arc<Derived>,
}

/// What follows from the points, worked out when it is first needed.
#[derive(Debug, Default)]
pub(super) struct Derived {
    by_key: Index<KeyId>,
    by_parent: Index<PointId>,
    by_resources: Index<u64>,
    repositories: OnceLock<Vec<Arc<Point>>>,
    pub next_boundary: OnceLock<Time>,
}

/// What a CA's limits are held against.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct BranchSize {
    /// The CAs below it.
    pub descendants: usize,
    /// Its own and those below it. One that is repeated counts each time.
    pub vrps: usize,
}

impl Snapshot {
    /// Shares `previous`'s payloads if they are the same.
    pub fn new(
        time: Time,
        anchors: Vec<Anchor>,
        points: Points,
        detached: Points,
        cuts: Vec<Cut>,
        previous: Option<&Snapshot>,
    ) -> Snapshot {
        let payloads = match previous {
            Some(previous) if previous.has_the_claims_of(&anchors, &points) => previous.payloads.clone(),
            _ => Arc::new(collect_payloads(&anchors, points.values(), time)),
        };
        let (void, rules, derived) = Default::default();
        Snapshot { time, anchors, points, detached, cuts, payloads, void, rules, derived }
    }

    pub(super) fn again_at(&self, time: Time) -> Snapshot {
        Snapshot { time, ..self.clone() }
    }

    /// Whether the two are known to differ in nothing but their time.
    pub fn has_the_tree_of(&self, other: &Snapshot) -> bool {
        Arc::ptr_eq(&self.derived, &other.derived)
    }

    pub fn anchor_with_key(&self, key: KeyId) -> Option<&Anchor> {
        self.anchors.iter().find(|anchor| anchor.key == key)
    }

    /// One point for each pair of a notification URI and an rsync module.
    pub(super) fn repositories(&self) -> &[Arc<Point>] {
        self.derived.repositories.get_or_init(|| {
            let mut seen = HashSet::new();
            self.points
                .values()
                .filter(|it| seen.insert((&it.ca.location.notification, it.ca.location.directory.module())))
                .cloned()
                .collect()
        })
    }

    /// A point, reached or detached.
    pub fn record(&self, id: PointId) -> Option<&Arc<Point>> {
        self.points.get(&id).or_else(|| self.detached.get(&id))
    }

    pub fn parent(&self, point: &Point) -> Option<&Arc<Point>> {
        self.record(point.parent?)
    }

    /// This point and those above it, ending at the trust anchor's.
    pub fn chain<'a>(&'a self, point: &'a Arc<Point>) -> impl Iterator<Item = &'a Arc<Point>> {
        // Detached records come from different walks, so their links are not known to be free of loops.
        std::iter::successors(Some(point), |point| self.parent(point).filter(|parent| parent.depth < point.depth))
    }

    pub fn children(&self, id: PointId) -> &[Arc<Point>] {
        lookup(&self.derived.by_parent, self.points.values(), |point| point.parent, &id)
    }

    pub fn with_key(&self, key: KeyId) -> impl Iterator<Item = &Arc<Point>> {
        self.records_with_key(key).iter().filter(|point| self.points.contains_key(&point.id))
    }

    /// The points whose CA has exactly these resources.
    pub fn with_resources<'a>(&'a self, resources: &ResourceSet) -> impl Iterator<Item = &'a Arc<Point>> {
        let digest = |resources: &ResourceSet| BuildHasherDefault::<DefaultHasher>::new().hash_one(resources);
        let alike = lookup(
            &self.derived.by_resources,
            self.points.values(),
            |point| Some(digest(&point.ca.resources)),
            &digest(resources),
        );
        alike.iter().filter(move |point| point.ca.resources == *resources)
    }

    /// These points and all below them, each once.
    pub fn subtrees<'a>(
        &'a self,
        roots: impl IntoIterator<Item = &'a Arc<Point>>,
    ) -> impl Iterator<Item = &'a Arc<Point>> {
        let (mut stack, mut seen): (Vec<_>, _) = (roots.into_iter().collect(), HashSet::new());
        std::iter::from_fn(move || {
            let point = std::iter::from_fn(|| stack.pop()).find(|point| seen.insert(point.id))?;
            stack.extend(self.children(point.id));
            Some(point)
        })
    }

    /// The VRPs at and below these points, in no order.
    pub fn vrps_under<'a>(&'a self, roots: impl IntoIterator<Item = &'a Arc<Point>>) -> impl Iterator<Item = Vrp> {
        self.subtrees(roots).flat_map(|point| point.valid_objects()).flat_map(|object| object.vrps()).copied()
    }

    /// The size of the branch at every point.
    pub fn branch_sizes(&self) -> HashMap<PointId, BranchSize> {
        let mut sizes: HashMap<PointId, BranchSize> = HashMap::with_capacity(self.points.len());
        for point in self.points.values() {
            let vrps = point.in_use().map_or(0, |edition| edition.valid_vrps);
            for above in self.chain(point) {
                let size = sizes.entry(above.id).or_default();
                size.descendants += usize::from(above.id != point.id);
                size.vrps += vrps;
            }
        }
        sizes
    }

    /// The record with the last good copy for this CA, which belongs to its key and manifest URI, not to its issuer.
    pub(super) fn earlier_record(&self, id: PointId, ca: &Ca) -> Option<&Point> {
        let same_pair =
            self.records_with_key(ca.key).iter().filter(|point| point.ca.location.manifest == ca.location.manifest);
        same_pair
            .max_by_key(|point| (point.edition.as_ref().map(|edition| edition.number), point.id == id))
            .map(Arc::as_ref)
    }

    /// The latest copy that this key published in the same directory under another manifest name.
    pub(super) fn edition_under_another_name(&self, ca: &Ca) -> Option<&Edition> {
        let renamed = self.records_with_key(ca.key).iter().filter(|point| point.ca.shares_place(ca));
        renamed.filter_map(|point| point.edition.as_deref()).max_by_key(|edition| edition.manifest.this_update)
    }

    fn records_with_key(&self, key: KeyId) -> &[Arc<Point>] {
        lookup(
            &self.derived.by_key,
            self.points.values().chain(self.detached.values()),
            |point| Some(point.ca.key),
            &key,
        )
    }

    /// Most scans change only manifests and CRLs, and then a million VRPs need no sorting.
    fn has_the_claims_of(&self, anchors: &[Anchor], points: &Points) -> bool {
        fn claims(point: &Point) -> impl Iterator<Item = &Claims> {
            point.valid_objects().map(|object| &object.claims).filter(|claims| !matches!(claims, Claims::Ca(_)))
        }
        let same = |(old, new): (&Arc<Point>, &Arc<Point>)| {
            Arc::ptr_eq(old, new)
                || (old.anchor == new.anchor && (old.uses_same_edition(new) || claims(old).eq(claims(new))))
        };
        self.anchors.iter().map(|anchor| &anchor.name).eq(anchors.iter().map(|anchor| &anchor.name))
            && self.points.len() == points.len()
            && self.points.values().zip(points.values()).all(same)
    }
}

fn lookup<'a, K: Eq + std::hash::Hash>(
    index: &'a Index<K>,
    points: impl Iterator<Item = &'a Arc<Point>>,
    key_of: impl Fn(&Point) -> Option<K>,
    key: &K,
) -> &'a [Arc<Point>] {
    let index = index.get_or_init(|| {
        let mut index: HashMap<K, Vec<_>> = HashMap::new();
        for (key, point) in points.filter_map(|point| Some((key_of(point)?, point))) {
            index.entry(key).or_insert_with(|| Vec::with_capacity(1)).push(point.clone());
        }
        index
    });
    index.get(key).map_or(&[], Vec::as_slice)
}

pub(super) fn collect_payloads<'a>(
    anchors: &[Anchor],
    points: impl Iterator<Item = &'a Arc<Point>>,
    now: Time,
) -> Payloads {
    let mut payloads =
        Payloads { anchors: anchors.iter().map(|anchor| anchor.name.to_string()).collect(), ..Default::default() };
    for point in points {
        let anchor = payloads.anchor_index(&point.anchor);
        for object in point.valid_objects().filter(|object| now <= object.not_after()) {
            match &object.claims {
                Claims::Vrps(vrps) => payloads.vrps.extend(vrps.iter().map(|&payload| Anchored { payload, anchor })),
                Claims::RouterKeys(keys) => {
                    payloads.router_keys.extend(keys.iter().map(|key| Anchored { payload: key.clone(), anchor }))
                }
                Claims::Aspa(aspa) => payloads.aspas.push(Anchored { payload: (**aspa).clone(), anchor }),
                Claims::Nothing | Claims::Contact(_) | Claims::Ca(_) => {}
            }
        }
    }
    payloads.normalised()
}
