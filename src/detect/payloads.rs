//! The payloads of a snapshot, and which of them earlier findings already speak for.

use std::cell::OnceCell;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use crate::finding::{CaPayload, Memory, Payload, Tracked};
use crate::object::Contact;
use crate::resources::{KeyId, ResourceSet};
use crate::validate::{Ca, Claims, Object, Point, Snapshot};

pub fn ca_payload(ca: &Ca) -> CaPayload {
    CaPayload {
        key: ca.key,
        issuer: ca.issuer,
        resources: ca.resources.clone(),
        directory: ca.location.directory.clone(),
        notification: ca.location.notification.clone(),
    }
}

/// A CA's hold on some of its resources.
pub fn hold(ca: &Ca, resources: &ResourceSet) -> Payload {
    Payload::Ca(CaPayload { resources: resources.clone(), ..ca_payload(ca) }.into())
}

/// What an object adds to `snapshot`. A CA certificate's payload goes with its point instead.
pub fn of_object(object: &Object, issuer: &Ca, snapshot: &Snapshot) -> Vec<Payload> {
    match &object.claims {
        Claims::Vrps(vrps) => vrps.iter().copied().map(Payload::Vrp).collect(),
        Claims::RouterKeys(keys) => keys.iter().map(|key| Payload::RouterKey(key.clone().into())).collect(),
        Claims::Aspa(aspa) => vec![Payload::Aspa(snapshot.payloads.aspa(aspa.customer).unwrap_or(aspa).clone().into())],
        Claims::Contact(contact) => vec![Payload::Contact((ca_payload(issuer), (**contact).clone()).into())],
        Claims::Nothing | Claims::Ca(_) => Vec::new(),
    }
}

/// Whether a snapshot has all of a payload. A revocation stands until a CRL is seen without it.
pub fn is_present(payload: &Payload, snapshot: &Snapshot) -> bool {
    match payload {
        Payload::Vrp(vrp) => snapshot.payloads.has_vrp(vrp),
        Payload::RouterKey(key) => snapshot.payloads.has_router_key(key),
        Payload::Aspa(aspa) => snapshot.payloads.aspa(aspa.customer) == Some(aspa),
        Payload::Contact(contact) => snapshot
            .with_key(contact.0.key)
            .chain(heirs(&contact.0, snapshot))
            .any(|point| has_contact(point, &contact.1)),
        Payload::Ca(ca) => {
            let holds = |point: &Arc<Point>| is_at(ca, &point.ca) && point.ca.resources.contains(&ca.resources);
            snapshot.with_key(ca.key).any(holds) || heirs(ca, snapshot).next().is_some()
        }
        Payload::Revocation(revocation) => {
            let (key, serial, not_after) = **revocation;
            let mut editions = snapshot.with_key(key).filter_map(|point| point.edition.as_ref());
            not_after < snapshot.time || editions.all(|edition| edition.has_revoked(serial))
        }
    }
}

/// Whether a snapshot has any of a payload that was gained.
pub fn lingers(payload: &Payload, snapshot: &Snapshot) -> bool {
    let holds_some = |ca: &CaPayload| {
        let is_it = |it: &Arc<Ca>| it.key == ca.key && is_at(ca, it) && it.resources.overlaps(&ca.resources);
        // A further certificate for a key counts although it is not followed.
        let issuers = ca.issuer.into_iter().flat_map(|key| snapshot.with_key(key));
        let mut listed = issuers.flat_map(|issuer| issuer.valid_objects()).filter_map(Object::ca);
        snapshot.with_key(ca.key).any(|point| is_it(&point.ca))
            || (snapshot.with_key(ca.key).next().is_some() && listed.any(is_it))
    };
    is_present(payload, snapshot) || matches!(payload, Payload::Ca(ca) if holds_some(ca))
}

pub fn has_contact(point: &Point, contact: &Contact) -> bool {
    point.valid_objects().any(|object| matches!(&object.claims, Claims::Contact(other) if **other == *contact))
}

fn is_at(payload: &CaPayload, ca: &Ca) -> bool {
    payload.directory == ca.location.directory && payload.notification == ca.location.notification
}

/// Other keys with the same issuer and resources.
fn heirs<'a>(ca: &CaPayload, snapshot: &'a Snapshot) -> impl Iterator<Item = &'a Arc<Point>> {
    snapshot.with_resources(&ca.resources).filter(|point| point.ca.issuer == ca.issuer && point.ca.key != ca.key)
}

/// The payloads that tracked findings have lost, or those that they have gained. Undoing one is no news.
pub struct SpokenFor<'a> {
    tracked: &'a [Tracked],
    list: fn(&Memory) -> &BTreeSet<Payload>,
    /// Most scans never ask.
    index: OnceCell<Index<'a>>,
}

#[derive(Default)]
struct Index<'a> {
    /// Ascending.
    exact: Vec<&'a Payload>,
    contacts: HashSet<&'a Contact>,
    by_key: HashMap<KeyId, Vec<&'a CaPayload>>,
    by_hold: HashMap<(Option<KeyId>, &'a ResourceSet), KeyId>,
}

impl<'a> SpokenFor<'a> {
    pub fn new(tracked: &'a [Tracked], list: fn(&Memory) -> &BTreeSet<Payload>) -> SpokenFor<'a> {
        SpokenFor { tracked, list, index: OnceCell::new() }
    }

    fn index(&self) -> &Index<'a> {
        self.index.get_or_init(|| {
            let mut index = Index::default();
            for payload in self.tracked.iter().flat_map(|tracked| (self.list)(&tracked.memory)) {
                match payload {
                    Payload::Contact(contact) => drop(index.contacts.insert(&contact.1)),
                    Payload::Ca(ca) => {
                        index.by_key.entry(ca.key).or_default().push(ca);
                        index.by_hold.insert((ca.issuer, &ca.resources), ca.key);
                    }
                    _ => index.exact.push(payload),
                }
            }
            index.exact.sort();
            index
        })
    }

    pub fn has(&self, payload: &Payload) -> bool {
        let index = self.index();
        match payload {
            Payload::Contact(contact) => index.contacts.contains(&contact.1),
            Payload::Ca(ca) => {
                let covers = |known: &&CaPayload| {
                    (&known.directory, &known.notification) == (&ca.directory, &ca.notification)
                        && known.resources.contains(&ca.resources)
                };
                index.by_key.get(&ca.key).is_some_and(|known| known.iter().any(covers))
                    || index.by_hold.get(&(ca.issuer, &ca.resources)).is_some_and(|key| *key != ca.key)
            }
            _ => index.exact.binary_search(&payload).is_ok(),
        }
    }

    /// The resources that are recorded for this CA at its present location.
    pub fn resources_of(&self, ca: &Ca) -> Option<ResourceSet> {
        let known: Vec<_> =
            self.index().by_key.get(&ca.key)?.iter().filter(|known| is_at(known, ca)).map(|it| &it.resources).collect();
        (!known.is_empty()).then(|| ResourceSet::union_of(known))
    }
}
