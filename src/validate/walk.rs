//! The walk down the tree, one level at a time, so that its result does not depend on which thread or server is fast.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::{Ca, Cut, CutReason, Point, PointId, Snapshot, Validator};
use crate::object::{Location, Tal};
use crate::resources::KeyId;
use crate::store::StoreError;
use crate::time::DAY;

/// How many certificates for one key and location are followed. Without a bound, a few certificates at each level
/// multiply into endless work.
const MAX_CERTIFICATES_PER_KEY: usize = 8;

/// How long after going stale the last good copy of a point that is no longer reached is remembered.
const DETACHED_MEMORY: i64 = 30 * DAY;

/// A valid CA certificate whose point is yet to be validated.
struct Visit {
    id: PointId,
    parent: Option<PointId>,
    anchor: Arc<str>,
    depth: u8,
    ca: Arc<Ca>,
}

impl Validator<'_> {
    pub fn walk(&self, tals: &[Tal]) -> Result<Snapshot, StoreError> {
        // Known repositories are all asked at once, so that their delays do not add up level by level.
        for point in self.previous.iter().flat_map(|previous| previous.points.values()) {
            self.view.request(&point.ca.location);
        }
        let mut anchors = self.anchors(tals);
        anchors.sort_by(|a, b| a.name.cmp(&b.name));
        let root = |name: &Arc<str>, ca: &Arc<Ca>| Visit {
            id: PointId::of(ca),
            parent: None,
            anchor: name.clone(),
            depth: 0,
            ca: ca.clone(),
        };
        let mut level: Vec<_> =
            anchors.iter().filter_map(|anchor| Some(root(&anchor.name, anchor.ca.as_ref()?))).collect();

        let mut tree = Tree { validator: self, points: BTreeMap::new(), by_key: HashMap::new(), cuts: Vec::new() };
        while !level.is_empty() {
            let (admitted, postponed) = tree.admit(level);
            level = postponed;
            for point in self.validate_level(&admitted)? {
                level.extend(children(&point));
                tree.by_key.entry(point.ca.key).or_default().push(point.clone());
                tree.points.insert(point.id, point);
            }
        }
        let detached = tree.detached();
        Ok(Snapshot::new(self.clock.now, anchors, tree.points, detached, tree.cuts, self.previous))
    }

    fn validate_level(&self, visits: &[Visit]) -> Result<Vec<Arc<Point>>, StoreError> {
        visits.iter().for_each(|visit| self.view.request(&visit.ca.location));
        let mut waiting: Vec<_> = visits.iter().enumerate().collect();
        let mut done = Vec::with_capacity(visits.len());
        while !waiting.is_empty() {
            let ready: Vec<_> = waiting.extract_if(.., |(_, visit)| self.view.is_ready(&visit.ca.location)).collect();
            self.progress.waiting_points.store(waiting.len(), Relaxed);
            if ready.is_empty() {
                self.view.wait();
            }
            let validate = |(index, visit): (usize, &Visit)| {
                self.progress.points.fetch_add(1, Relaxed);
                Ok((index, self.visit(visit)?))
            };
            done.extend(ready.into_par_iter().map(validate).collect::<Result<Vec<_>, StoreError>>()?);
        }
        done.sort_unstable_by_key(|(index, _)| *index);
        let mut points: Vec<_> = done.into_iter().map(|(_, point)| point).collect();
        self.retry_inconsistent(visits, &mut points)?;
        Ok(points)
    }

    /// A repository caught in the middle of an update is not an attack, so a new inconsistency is fetched once more.
    fn retry_inconsistent(&self, visits: &[Visit], points: &mut [Arc<Point>]) -> Result<(), StoreError> {
        let is_suspect = |point: &Point| {
            point.fault().is_some_and(|fault| {
                let earlier = self.previous.and_then(|previous| previous.points.get(&point.id));
                fault.may_be_transient() && earlier.is_none_or(|earlier| earlier.fault() != Some(fault))
            })
        };
        let suspects: Vec<_> = visits.iter().zip(points).filter(|(_, point)| is_suspect(point)).collect();
        if suspects.is_empty() {
            return Ok(());
        }
        let locations: Vec<&Location> = suspects.iter().map(|(visit, _)| &visit.ca.location).collect();
        self.view.refetch(&locations);
        suspects.into_par_iter().try_for_each(|(visit, point)| self.visit(visit).map(|again| *point = again))
    }

    fn visit(&self, visit: &Visit) -> Result<Arc<Point>, StoreError> {
        let (outcome, edition) = self.validate_point(visit.id, &visit.ca)?;
        let &Visit { id, parent, depth, .. } = visit;
        let point = Point { id, parent, anchor: visit.anchor.clone(), depth, ca: visit.ca.clone(), outcome, edition };
        // The same allocation tells later stages at a glance that nothing changed.
        let earlier = self.previous.and_then(|previous| previous.points.get(&id)).filter(|earlier| ***earlier == point);
        Ok(earlier.cloned().unwrap_or_else(|| Arc::new(point)))
    }
}

fn children(parent: &Point) -> impl Iterator<Item = Visit> {
    parent.valid_objects().filter_map(|object| object.ca()).map(|ca| Visit {
        id: PointId::of(ca),
        parent: Some(parent.id),
        anchor: parent.anchor.clone(),
        depth: parent.depth.saturating_add(1),
        ca: ca.clone(),
    })
}

struct Tree<'a> {
    validator: &'a Validator<'a>,
    points: BTreeMap<PointId, Arc<Point>>,
    by_key: HashMap<KeyId, Vec<Arc<Point>>>,
    cuts: Vec<Cut>,
}

impl Tree<'_> {
    /// Splits a level into what to validate now, and further certificates for the same keys, which are judged after.
    fn admit(&mut self, mut level: Vec<Visit>) -> (Vec<Visit>, Vec<Visit>) {
        // The certificate that was followed last time goes first.
        level.sort_by_cached_key(|visit| !self.is_incumbent(visit));
        let (mut admitted, mut postponed) = (Vec::<Visit>::new(), Vec::new());
        let mut taken = HashSet::new();
        for mut visit in level {
            if !self.is_worth_following(&visit) {
                continue;
            }
            if let (Some(reason), Some(parent)) = (self.reason_to_cut(&visit), visit.parent) {
                self.cuts.push(Cut { parent, ca: visit.ca, reason });
            } else if taken.insert((visit.ca.key, visit.ca.location.clone())) {
                while self.points.contains_key(&visit.id) {
                    visit.id = visit.id.next();
                }
                admitted.push(visit);
            } else {
                postponed.push(visit);
            }
        }
        (admitted, postponed)
    }

    fn is_incumbent(&self, visit: &Visit) -> bool {
        let earlier = self.validator.previous.and_then(|previous| previous.points.get(&visit.id));
        earlier.is_some_and(|earlier| earlier.ca.uri == visit.ca.uri) && !self.points.contains_key(&visit.id)
    }

    /// The points already reached with this key and location.
    fn rivals(&self, ca: &Ca) -> impl Iterator<Item = &Arc<Point>> {
        self.by_key.get(&ca.key).into_iter().flatten().filter(|point| point.ca.location == ca.location)
    }

    /// Anyone can certify anyone's key, so the first certificate met must not displace the true one. A further
    /// certificate is followed if it was before, or if it brings resources that the point's objects lack.
    fn is_worth_following(&self, visit: &Visit) -> bool {
        let could_help = |rival: &Arc<Point>| {
            let brought = visit.ca.resources.difference(&rival.ca.resources);
            let mut objects = rival.in_use().into_iter().flat_map(|edition| &edition.objects);
            !brought.is_empty()
                && objects.any(|object| {
                    object.excess.as_ref().is_some_and(|excess| excess.overlaps(&brought))
                        || object.ca().is_some_and(|ca| ca.inherits)
                })
        };
        self.rivals(&visit.ca).all(could_help) || self.is_incumbent(visit) || self.closes_a_loop(visit)
    }

    fn closes_a_loop(&self, visit: &Visit) -> bool {
        let point = |id: Option<PointId>| self.points.get(&id?);
        self.by_key.contains_key(&visit.ca.key)
            && std::iter::successors(point(visit.parent), |above| point(above.parent))
                .any(|above| above.ca.key == visit.ca.key)
    }

    fn reason_to_cut(&self, visit: &Visit) -> Option<CutReason> {
        let max_depth = self.validator.settings.max_depth.min(u8::MAX - 1);
        if self.closes_a_loop(visit) {
            Some(CutReason::Loop)
        } else if visit.depth > max_depth {
            Some(CutReason::TooDeep { max_depth })
        } else if self.rivals(&visit.ca).count() >= MAX_CERTIFICATES_PER_KEY && !self.is_incumbent(visit) {
            Some(CutReason::TooManyCertificates { limit: MAX_CERTIFICATES_PER_KEY })
        } else {
            None
        }
    }

    fn detached(&self) -> BTreeMap<PointId, Arc<Point>> {
        let now = self.validator.clock.now;
        let is_superseded = |point: &Point| self.rivals(&point.ca).any(|rival| rival.in_use().is_some());
        let is_worth_keeping = |point: &&Arc<Point>| {
            !self.points.contains_key(&point.id)
                && !is_superseded(point)
                && point.edition.as_ref().is_some_and(|edition| now < edition.expires() + DETACHED_MEMORY)
        };
        let earlier = self
            .validator
            .previous
            .iter()
            .flat_map(|previous| previous.points.values().chain(previous.detached.values()));
        earlier.filter(is_worth_keeping).map(|point| (point.id, point.clone())).collect()
    }
}
