//! Where a new payload came from.

use std::sync::Arc;

use super::Comparison;
use super::lineage::successors;
use super::losses::kind_of;
use crate::detect::draft::{Class, Draft, Issuer};
use crate::detect::payloads::{has_contact, hold, is_present, of_object};
use crate::finding::{Actor, Kind, ObjectKind, Payload, Topic, Tracked};
use crate::resources::KeyId;
use crate::time::Time;
use crate::validate::{Ca, Object, Point};

#[derive(Clone)]
pub(super) enum Arrival {
    Change(Topic),
    /// Hidden by this condition since the first scan, and so no change at all.
    Baseline(Topic, Time),
}

impl<'a> Comparison<'a, '_> {
    pub(super) fn explain_gains(&mut self) {
        for (old, new) in self.changed.clone() {
            let arrival = self.arrival(new);
            if let (None, Some(arrival)) = (old, &arrival) {
                self.credit(arrival, vec![hold(&new.ca, &new.ca.resources)]);
            }
            if let Some(Arrival::Baseline(..)) = arrival {
                self.revealed.cas.insert(new.ca.key);
            }
            let earlier = old.and_then(|old| old.in_use());
            for object in new.valid_objects() {
                if earlier.and_then(|earlier| earlier.twin(object)).is_some_and(Object::is_valid) {
                    continue;
                }
                match object.ca() {
                    Some(ca) if arrival.is_none() => self.explain_unfollowed(new, ca),
                    Some(_) => {}
                    None => self.explain_object(new, object, arrival.clone()),
                }
            }
        }
    }

    fn explain_object(&mut self, new: &'a Arc<Point>, object: &'a Object, arrival: Option<Arrival>) {
        let mut gained = of_object(object, &new.ca, self.after);
        gained.retain(|payload| !self.was_there(payload, new) && !self.returning.has(payload));
        if gained.is_empty() {
            return;
        }
        let replacement = || self.replacements.get(&(new.id, &*object.name)).cloned().map(Arrival::Change);
        let arrival = match arrival.or_else(replacement) {
            Some(Arrival::Baseline(_, since)) if gained.iter().any(|payload| self.is_news(payload, object, since)) => {
                None
            }
            arrival => arrival,
        };
        let arrival = arrival.unwrap_or_else(|| {
            let earlier = self.then_of(new).and_then(|old| old.edition.as_ref()?.object(&object.name));
            Arrival::Change(self.drafts.add(injected(new, earlier, object)))
        });
        self.credit(&arrival, gained);
    }

    fn credit(&mut self, arrival: &Arrival, gained: Vec<Payload>) {
        match arrival {
            Arrival::Change(topic) => self.credited.entry(topic.clone()).or_default().extend(gained),
            Arrival::Baseline(topic, _) => self.revealed.payloads.entry(topic.clone()).or_default().extend(gained),
        }
    }

    fn was_there(&self, payload: &Payload, new: &Point) -> bool {
        let carried_over = |contact| {
            successors(new, self.after, self.before)
                .chain(self.enlargements.predecessor(new))
                .any(|old| has_contact(old, contact))
        };
        is_present(payload, self.before) || matches!(payload, Payload::Contact(contact) if carried_over(&contact.1))
    }

    /// Whether a VRP that comes into view cannot pass for part of the baseline: it goes against a holder's declared
    /// intent, or there is none and it was signed while its CA was hidden.
    fn is_news(&self, payload: &Payload, object: &Object, hidden_since: Time) -> bool {
        let is_recent = object.issued.is_some_and(|issued| issued.validity.not_before > hidden_since);
        payload.vrp().is_some_and(|vrp| {
            let mut touched = self.scene.watch.holders.iter().filter(|holder| holder.is_touched_by(&vrp));
            touched.any(|holder| holder.declares(&vrp).map_or(is_recent, |is_declared| !is_declared))
        })
    }

    fn hider_of(&self, key: KeyId) -> Option<&'a Tracked> {
        let tracked = self.scene.tracked.iter().rev();
        let by_key = || tracked.flat_map(|it| it.memory.unseen.iter().map(move |key| (*key, it))).collect();
        self.hiders.get_or_init(by_key).get(&key).copied()
    }

    /// The one finding, if there is one, that accounts for everything new at and below this point.
    fn arrival(&mut self, new: &'a Arc<Point>) -> Option<Arrival> {
        if let Some(known) = self.arrivals.get(&new.id) {
            return known.clone();
        }
        let arrival = self.trace_arrival(new);
        self.arrivals.insert(new.id, arrival.clone());
        arrival
    }

    fn trace_arrival(&mut self, new: &'a Arc<Point>) -> Option<Arrival> {
        let old = self.then_of(new);
        let parent = self.after.parent(new);
        let replaces =
            parent.filter(|_| old.is_none()).and_then(|parent| self.replacements.get(&(parent.id, new.ca.file_name())));
        if let Some(topic) = self.inheritors.get(&new.id).or(replaces) {
            return Some(Arrival::Change(topic.clone()));
        }
        if old.is_none_or(|old| old.edition.is_none())
            && let Some(hider) = self.hider_of(new.ca.key)
        {
            return Some(Arrival::Baseline(hider.memory.topic.clone(), hider.finding.first_seen));
        }
        if old.is_some() {
            return None;
        }
        if let Some(above) = parent.and_then(|parent| self.arrival(parent)) {
            return Some(above);
        }
        if let Some(had) = self.returning.resources_of(&new.ca) {
            self.encroachment(&had, None, new);
            return None;
        }
        let whole = hold(&new.ca, &new.ca.resources);
        if self.returning.has(&whole)
            || is_present(&whole, self.before)
            || successors(new, self.after, self.before).next().is_some()
        {
            return None;
        }
        if self.before.reaches(&new.ca)
            && let Some(had) = parent.and_then(|parent| self.certified_before(parent, &new.ca))
        {
            self.encroachment(&had, None, new);
            return None;
        }
        if let Some(predecessor) = self.enlargements.predecessor(new) {
            self.encroachment(&predecessor.ca.resources, Some(&predecessor.ca), new);
            return None;
        }
        Some(Arrival::Change(self.drafts.add(new_ca(Issuer::above(new, self.after), &new.ca))))
    }
}

///
pub(super) fn new_ca(issuer: Issuer<'_>, ca: &Ca) -> Draft {
    let draft = Draft::change(Kind::Injection, ObjectKind::Ca, &ca.uri, issuer).showing(None, Some(ca.hash));
    match issuer {
        Issuer::Anchor(name) => draft
            .by(Actor::Unknown)
            .classed(Class::Informational)
            .saying(format!("Trust anchor {name} is validated for the first time.")),
        _ => draft.saying(format!("A new CA was certified for {}.", ca.resources.brief())).naming(ca.resources.clone()),
    }
}

///
fn injected(issuer: &Arc<Point>, earlier: Option<&Object>, object: &Object) -> Draft {
    let noun = kind_of(object).noun();
    let summary = match earlier {
        None => format!("The CA issued a new {noun}."),
        Some(earlier) if earlier.is_valid() && earlier.hash != object.hash => format!("The CA added to this {noun}."),
        Some(_) => format!("This {noun} has come into effect."),
    };
    Draft::change(Kind::Injection, kind_of(object), issuer.ca.uri_of(&object.name), issuer)
        .saying(summary)
        .showing(earlier.map(|earlier| earlier.hash), Some(object.hash))
}
