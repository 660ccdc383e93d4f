//! Key rollovers in which the CA's resources grow too.

use std::collections::HashMap;
use std::sync::Arc;

use super::lineage::counterpart;
use crate::resources::{Ranges, ResourceSet};
use crate::validate::{Point, PointId, Snapshot};

/// Bounds the work for a CA that replaces very many children with very many overlapping ones.
const MAX_COMPARED: usize = 1_000_000;

/// Keys that come as others go, under the same parent, with all their resources and more.
#[derive(Default)]
pub struct Enlargements<'a> {
    successors: HashMap<PointId, &'a Arc<Point>>,
    predecessors: HashMap<PointId, &'a Arc<Point>>,
}

impl<'a> Enlargements<'a> {
    /// `departed` and `arrived` are the points that only the one snapshot has.
    pub fn among(
        (before, departed): (&'a Snapshot, impl Iterator<Item = &'a Arc<Point>>),
        (after, arrived): (&'a Snapshot, impl Iterator<Item = &'a Arc<Point>>),
    ) -> Enlargements<'a> {
        let mut found = Enlargements::default();
        let mut retired: Vec<_> = departed
            .filter(|old| after.with_key(old.ca.key).next().is_none())
            .filter_map(|old| Some(((old.parent?, ranges(&old.ca.resources).next()?.0), old)))
            .collect();
        if retired.is_empty() {
            return found;
        }
        retired.sort_by_key(|(start, _)| *start);
        let mut budgets = HashMap::new();
        for new in arrived.filter(|new| before.with_key(new.ca.key).next().is_none()) {
            let Some(parent) = after.parent(new).and_then(|parent| counterpart(parent, after, before)) else {
                continue;
            };
            let starting_within = ranges(&new.ca.resources).flat_map(|(low, high)| {
                let rest = &retired[retired.partition_point(|(start, _)| *start < (parent.id, low))..];
                rest.iter().take_while(move |(start, _)| *start <= (parent.id, high))
            });
            for (&(_, old), _) in starting_within.zip(budgets.entry(parent.id).or_insert(0..MAX_COMPARED)) {
                if new.ca.resources.contains(&old.ca.resources) {
                    found.successors.entry(old.id).or_insert(new);
                    found.predecessors.entry(new.id).or_insert(old);
                }
            }
        }
        found
    }

    pub fn successor(&self, old: &Point) -> Option<&'a Arc<Point>> {
        self.successors.get(&old.id).copied()
    }

    pub fn predecessor(&self, new: &Point) -> Option<&'a Arc<Point>> {
        self.predecessors.get(&new.id).copied()
    }
}

/// A place on one line that has IPv4, IPv6 and the AS numbers in turn.
type Place = (usize, u128);

fn ranges(set: &ResourceSet) -> impl Iterator<Item = (Place, Place)> {
    let parts: [&Ranges; 3] = [&set.v4, &set.v6, &set.asns];
    (0..).zip(parts).flat_map(|(part, ranges)| ranges.iter().map(move |(low, high)| ((part, low), (part, high))))
}
