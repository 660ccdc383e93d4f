//! What a CA issued between two scans, and which of it takes a lost object's place.

use std::collections::HashSet;

use crate::resources::PrefixIndex;
use crate::validate::{Claims, Edition, Object};

/// Bounds the work for a CA that replaces very many objects with very many overlapping ones.
const MAX_COMPARED: usize = 1000;

pub struct NewlyIssued<'a> {
    by_name: Vec<&'a Object>,
    roas: PrefixIndex<&'a Object>,
    others: Vec<&'a Object>,
}

impl<'a> NewlyIssued<'a> {
    pub fn between(old: Option<&Edition>, new: &'a Edition) -> NewlyIssued<'a> {
        let by_name: Vec<_> =
            new.objects.iter().filter(|object| old.is_none_or(|old| old.twin(object).is_none())).collect();
        let roas =
            by_name.iter().flat_map(|&object| object.vrps().iter().map(move |vrp| (vrp.prefix, object))).collect();
        // A certificate that renews a known key is that CA's own business, and replaces no other CA.
        let old_keys: HashSet<_> =
            old.iter().flat_map(|old| old.valid_objects()).filter_map(Object::ca).map(|ca| ca.key).collect();
        let is_other =
            |object: &&Object| object.vrps().is_empty() && object.ca().is_none_or(|ca| !old_keys.contains(&ca.key));
        let others = by_name.iter().copied().filter(is_other).collect();
        NewlyIssued { by_name, roas, others }
    }

    /// The new objects with the same file name, or that speak of the same thing; the one with the same name first.
    pub fn replacing(&self, lost: &Object) -> Vec<&'a Object> {
        let same_name =
            self.by_name.binary_search_by(|object| object.name.cmp(&lost.name)).ok().map(|at| self.by_name[at]);
        let roas = lost.vrps().iter().flat_map(|vrp| self.roas.overlapping(vrp.prefix));
        let others = self.others.iter().take(MAX_COMPARED).filter(|object| overlap(&lost.claims, &object.claims));
        let mut found: Vec<_> = same_name.into_iter().chain(roas.take(MAX_COMPARED).chain(others).copied()).collect();
        found.sort_by_key(|object| (object.name != lost.name, &object.name));
        found.dedup_by_key(|object| &object.name);
        found
    }
}

fn overlap(lost: &Claims, new: &Claims) -> bool {
    match (lost, new) {
        (Claims::Contact(_), Claims::Contact(_)) => true,
        (Claims::Aspa(lost), Claims::Aspa(new)) => lost.customer == new.customer,
        (Claims::RouterKeys(old_keys), Claims::RouterKeys(new_keys)) => {
            old_keys.first().map(|key| key.ski) == new_keys.first().map(|key| key.ski)
                || lost.resources().overlaps(&new.resources())
        }
        (Claims::Ca(lost), Claims::Ca(new)) => lost.resources.overlaps(&new.resources),
        _ => false,
    }
}
