//! Further certificates for a key. The walk follows one only once it is of use, but it is news when it is listed.

use std::collections::HashMap;
use std::sync::Arc;

use super::Comparison;
use super::gains::new_ca;
use super::lineage::{MAX_SUCCESSORS, successors};
use crate::detect::payloads::hold;
use crate::resources::{KeyId, ResourceSet};
use crate::validate::{Ca, Object, Point};

/// The certificates that a CA listed, by the key that they certify.
pub type Listed<'a> = HashMap<KeyId, Vec<&'a Arc<Ca>>>;

impl<'a> Comparison<'a, '_> {
    /// for a newly listed certificate that is not followed and gives its key more resources.
    pub(super) fn explain_unfollowed(&mut self, issuer: &'a Arc<Point>, ca: &Ca) {
        let followed: Vec<_> = self.after.points_of(ca).collect();
        if followed.is_empty() || followed.iter().any(|it| it.ca.hash == ca.hash) || self.cut_of(ca).is_some() {
            return;
        }
        let brought = followed.iter().fold(ca.resources.clone(), |rest, it| rest.difference(&it.ca.resources));
        if brought.is_empty()
            || self.returning.has(&hold(ca, &ca.resources))
            || self.certified_before(issuer, ca).is_some_and(|had| !self.encroaches(&had, &brought))
        {
            return;
        }
        let mut draft = new_ca(issuer.into(), ca)
            .saying(format!("A CA's key got a further certificate, which adds {}.", brought.brief()));
        draft.gained.insert(hold(ca, &brought));
        self.drafts.add(draft.naming(brought));
    }

    /// What this issuer, under any of its keys, had certified at the last scan to a CA that was reached then.
    pub(super) fn certified_before(&mut self, issuer: &'a Arc<Point>, ca: &Ca) -> Option<ResourceSet> {
        let (before, after) = (self.before, self.after);
        if !before.reaches(ca) && !before.detached.contains_key(&issuer.id) {
            return None;
        }
        let listed = self.listed.entry(issuer.id).or_insert_with(|| {
            let selves = before.with_key(issuer.ca.key).chain(before.detached.get(&issuer.id));
            let selves = selves.chain(successors(issuer, after, before).take(MAX_SUCCESSORS));
            let objects = selves.filter_map(|old| old.edition.as_ref()).flat_map(|edition| edition.valid_objects());
            let mut listed = Listed::new();
            objects.filter_map(Object::ca).for_each(|old| listed.entry(old.key).or_default().push(old));
            listed
        });
        let same: Vec<_> = listed.get(&ca.key)?.iter().filter(|old| old.location == ca.location).collect();
        // The very same certificate may now inherit more.
        let resources = same.iter().map(|old| if old.hash == ca.hash { &ca.resources } else { &old.resources });
        (!same.is_empty()).then(|| ResourceSet::union_of(resources))
    }
}
