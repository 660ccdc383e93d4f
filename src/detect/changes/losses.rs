//! Why a payload is gone.

use std::sync::Arc;

use super::Comparison;
use super::issued::NewlyIssued;
use super::lineage::successors;
use crate::detect::conditions::{expiry, over_claim};
use crate::detect::draft::Draft;
use crate::detect::payloads::{has_contact, hold, is_present, of_object};
use crate::finding::{Kind, ObjectKind, Payload, Topic};
use crate::validate::{Edition, Object, Point, Status};

impl<'a> Comparison<'a, '_> {
    pub(super) fn explain_losses(&mut self, earlier: &[&'a Arc<Point>]) {
        for &old in earlier {
            let new = self.now_of(old);
            if new.is_none() && !self.ca_survives(old) {
                self.charge_ca(old);
            }
            if let Some(edition) = old.in_use().filter(|_| new.is_none_or(|new| !new.uses_same_edition(old))) {
                self.charge_objects(old, edition, &mut |_| true);
            }
        }
    }

    pub(super) fn charge_ca(&mut self, old: &'a Arc<Point>) {
        let causes = self.why_gone(old);
        self.charge(&causes, &[hold(&old.ca, &old.ca.resources)]);
    }

    pub(super) fn charge_objects(
        &mut self,
        old: &'a Arc<Point>,
        edition: &'a Edition,
        counts: &mut dyn FnMut(&Payload) -> bool,
    ) {
        let Some(new) = self.now_of(old) else {
            let payloads = edition.valid_objects().flat_map(|object| of_object(object, &old.ca, self.before));
            let lost: Vec<_> = payloads.filter(|payload| !self.survives(payload, old) && counts(payload)).collect();
            if !lost.is_empty() {
                let causes = self.why_gone(old);
                self.charge(&causes, &lost);
            }
            return;
        };
        let current = new.in_use();
        for object in edition.valid_objects() {
            if current.and_then(|current| current.twin(object)).is_some_and(Object::is_valid) {
                continue;
            }
            let mut lost = of_object(object, &old.ca, self.before);
            lost.retain(|payload| !self.survives(payload, old) && counts(payload));
            if lost.is_empty() {
                continue;
            }
            // What the CA can no longer sign for went with its certificate, however the CA then tidied up.
            let (taken, rest): (Vec<_>, Vec<_>) = lost.into_iter().partition(|payload| self.was_taken(old, payload));
            if !taken.is_empty() {
                let causes = self.why_taken(old, object);
                self.charge(&causes, &taken);
            }
            if !rest.is_empty() {
                let causes = self.why_lost(old, object);
                self.charge(&causes, &rest);
            }
        }
    }

    fn survives(&self, payload: &Payload, old: &Point) -> bool {
        let carried_over = |contact| {
            successors(old, self.before, self.after)
                .chain(self.enlargements.successor(old))
                .any(|it| has_contact(it, contact))
        };
        is_present(payload, self.after) || matches!(payload, Payload::Contact(contact) if carried_over(&contact.1))
    }

    fn was_taken(&self, old: &Point, payload: &Payload) -> bool {
        let Some(new) = self.now_of(old).filter(|new| new.in_use().is_some()) else { return false };
        let holds = |point: &Point| match payload {
            Payload::Vrp(vrp) => point.ca.resources.covers_prefix(vrp.prefix),
            Payload::RouterKey(key) => point.ca.resources.contains_asn(key.asn),
            Payload::Aspa(aspa) => point.ca.resources.contains_asn(aspa.customer),
            _ => true,
        };
        holds(old) && !holds(new)
    }

    /// The shrinking of the CA's certificate, and the object's over-claim if it is still listed.
    fn why_taken(&mut self, old: &'a Arc<Point>, object: &Object) -> Vec<Topic> {
        let Some(new) = self.now_of(old) else { return Vec::new() };
        let listed = new.in_use().and_then(|edition| edition.object(&object.name));
        let over_claim =
            listed.and_then(|it| Some(over_claim::highest(self.after, new, it, over_claim::excess_of(it)?).topic));
        self.why_shrunk(old, new).into_iter().chain(over_claim).collect()
    }

    /// The highest cause for which a valid object of `old` no longer counts.
    pub(super) fn why_lost(&mut self, old: &'a Arc<Point>, object: &'a Object) -> Vec<Topic> {
        let Some(new) = self.now_of(old) else { return self.why_gone(old) };
        let Some(edition) = new.in_use() else {
            if new.ca.location != old.ca.location && new.edition.is_none() {
                return vec![self.moved(old, new)];
            }
            let faults = self.drafts.faults.get(&new.id).cloned().unwrap_or_default();
            return if new.ca.subject == old.ca.subject { faults } else { self.renamed(old, new, faults) };
        };
        let twin = edition.twin(object);
        let needed = object.claims.resources();
        let is_starved = twin.is_some_and(|twin| twin.status == Status::OverClaiming)
            || (object.ca().is_some() && !new.ca.resources.contains(&needed));
        if is_starved && !new.ca.resources.contains(&old.ca.resources) {
            return self.why_taken(old, object);
        }

        let issued = self.issued.entry(new.id).or_insert_with(|| NewlyIssued::between(old.edition.as_deref(), edition));
        let mut replacements = issued.replacing(object);
        let has_expired = object.not_after() < self.after.time;
        if has_expired {
            // It would have gone anyway, so only its own successor can be held to account.
            replacements.retain(|replacement| replacement.name == object.name);
        }
        let spoiled = twin.filter(|twin| !matches!(twin.status, Status::Valid | Status::Revoked | Status::Expired));
        let (valid, invalid): (Vec<_>, Vec<_>) =
            replacements.into_iter().partition(|replacement| replacement.is_valid());
        let spoiled = spoiled.or(invalid.first().copied().filter(|it| it.name == object.name || valid.is_empty()));

        let draft = if let Some(spoiled) = spoiled {
            self.spoiled(new, object, spoiled)
        } else if !valid.is_empty() {
            return vec![self.replaced(new, object, &valid)];
        } else if has_expired {
            expiry::expired(new, object)
        } else {
            withdrawn(new, edition, object)
        };
        vec![self.drafts.add(draft)]
    }

    /// A-x.3 by the issuer: what the CA now lists is itself invalid.
    fn spoiled(&self, new: &Arc<Point>, lost: &Object, listed: &Object) -> Draft {
        if let Some(excess) = over_claim::excess_of(listed) {
            return over_claim::highest(self.after, new, listed, excess);
        }
        let reason = listed.problems.iter().find(|problem| problem.is_error()).map_or("", |problem| &problem.message);
        Draft::change(Kind::Corruption, kind_of(lost), new.ca.uri_of(&listed.name), new)
            .saying(format!("The {} that the CA now lists is not valid: {reason}.", kind_of(lost).noun()))
            .showing_at(new.ca.uri_of(&lost.name), Some(lost.hash), None)
            .showing(None, Some(listed.hash))
            .removing(lost)
    }

    /// A-x.4. Replacing an object also revokes it, so this outranks revocation and deletion.
    fn replaced(&mut self, new: &'a Arc<Point>, lost: &Object, replacements: &[&'a Object]) -> Topic {
        let kind = kind_of(lost);
        let mut draft = Draft::change(Kind::Modification, kind, new.ca.uri_of(&lost.name), new)
            .saying(format!("The CA replaced this {} with one that says something else.", kind.noun()))
            .showing(Some(lost.hash), new.in_use().and_then(|edition| edition.twin(lost)).map(|twin| twin.hash));
        if kind == ObjectKind::Ca {
            draft = super::authority::swapped(draft).removing(lost);
        }
        for replacement in replacements {
            draft = draft.showing_at(new.ca.uri_of(&replacement.name), None, Some(replacement.hash));
            self.replacements.entry((new.id, &replacement.name)).or_insert_with(|| draft.topic.clone());
        }
        self.drafts.add(draft)
    }
}

/// A-x.5, A-2.4.1 or A-x.1: the CA ended an object and put nothing in its place.
fn withdrawn(issuer: &Arc<Point>, edition: &Edition, object: &Object) -> Draft {
    let (kind, uri) = (kind_of(object), issuer.ca.uri_of(&object.name));
    let is_unlisted = issuer.outcome.unlisted.iter().any(|(name, hash)| *name == *object.name && *hash == object.hash);
    let draft = if object.issued.is_some_and(|issued| edition.has_revoked(issued.serial)) {
        Draft::change(Kind::Revocation, kind, &uri, issuer)
            .saying(format!("The issuing CA revoked this {}.", kind.noun()))
    } else if is_unlisted {
        Draft::change(Kind::Modification, ObjectKind::Manifest, &issuer.ca.location.manifest, issuer)
            .saying(format!("The manifest no longer lists {}, which is still served and not revoked.", object.name))
    } else {
        Draft::change(Kind::Deletion, kind, &uri, issuer)
            .saying(format!("The issuing CA removed this {} without revoking it.", kind.noun()))
    };
    let is_served = is_unlisted || edition.twin(object).is_some();
    draft.showing_at(uri, Some(object.hash), is_served.then_some(object.hash)).removing(object)
}

pub(super) fn kind_of(object: &Object) -> ObjectKind {
    // Only objects of a known type are ever valid.
    object.kind.unwrap_or(ObjectKind::Ca)
}

impl Draft {
    /// Names the resources that go with a CA certificate.
    fn removing(self, object: &Object) -> Draft {
        match object.ca() {
            Some(ca) => self.naming(ca.resources.clone()),
            None => self,
        }
    }
}
