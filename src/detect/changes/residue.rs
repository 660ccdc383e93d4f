//! What a condition took and does not give back was lost to something else in the dark: letting a point go stale must
//! not hide a revocation.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::sync::Arc;

use super::Comparison;
use crate::detect::payloads::{hold, is_present};
use crate::finding::{Memory, Payload};
use crate::validate::Point;

impl<'a> Comparison<'a, '_> {
    /// `earlier` are the old points that changed or went.
    pub(super) fn explain_residue(&mut self, earlier: &[&'a Arc<Point>]) {
        let before = self.before;
        let memories = self.scene.tracked.iter().map(|tracked| &tracked.memory);
        let (standing, ended): (Vec<_>, Vec<_>) = memories
            .filter(|memory| memory.topic.condition && !memory.restated && !memory.lost.is_empty())
            .partition(|memory| self.drafts.by_topic.contains_key(&memory.topic));
        let unused = before.points.values().filter(|point| point.in_use().is_none());
        self.trace_again(&ended, unused.chain(before.detached.values()));

        // A condition of many points goes on although one of them is back, or is gone for good.
        let has_emerged =
            |old: &&Arc<Point>| old.in_use().is_none() && self.now_of(old).is_none_or(|new| new.in_use().is_some());
        let emerged: Vec<_> = earlier.iter().copied().filter(has_emerged).collect();
        let reattached = self.changed.iter().map(|(_, new)| new.id).filter(|id| before.detached.contains_key(id));
        let roots: HashSet<_> = emerged.iter().map(|old| old.id).chain(reattached).collect();
        if roots.is_empty() {
            return;
        }
        let below = before.detached.values().filter(|old| before.chain(old).any(|link| roots.contains(&link.id)));
        let charged = std::mem::take(&mut self.charged);
        self.trace_again(&standing, emerged.into_iter().chain(below));
        for (topic, lost) in std::mem::replace(&mut self.charged, charged) {
            self.charge(&[topic], &lost);
            self.revealed.traced_again.extend(lost);
        }
    }

    /// Finds today's cause for what these conditions took from the `dark` points.
    fn trace_again(&mut self, conditions: &[&'a Memory], dark: impl Iterator<Item = &'a Arc<Point>>) {
        let taken = conditions.iter().flat_map(|memory| &memory.lost);
        let mut residue: HashSet<&Payload> = taken.filter(|payload| !is_present(payload, self.after)).collect();
        if residue.is_empty() {
            return;
        }
        let changes = self.scene.tracked.iter().map(|tracked| &tracked.memory).filter(|it| !it.topic.condition);
        for held in changes.flat_map(|memory| &memory.lost) {
            residue.remove(held);
        }
        let mut dark: Vec<_> = dark.collect();
        dark.sort_by_key(|point| Reverse(point.edition.as_ref().map(|edition| edition.manifest.this_update)));
        for old in dark {
            if residue.remove(&hold(&old.ca, &old.ca.resources)) && !self.ca_survives(old) {
                self.charge_ca(old);
            }
            if let Some(edition) = &old.edition {
                self.charge_objects(old, edition, &mut |payload| residue.remove(payload));
            }
        }
    }
}
