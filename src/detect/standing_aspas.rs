//! Injected ASPAs that are still there. One customer's ASPAs are merged, so their payload changes with the others'.

use std::collections::{BTreeSet, HashSet};

use super::Scene;
use crate::finding::{Kind, Memory, ObjectKind, Payload, Topic};
use crate::resources::{Asn, Aspa, KeyId};
use crate::validate::{Claims, Snapshot};

/// The customer and issuer of each whose issuer still says what it said in the last scan.
#[derive(Default)]
pub struct StandingAspas(BTreeSet<(Asn, KeyId)>);

impl StandingAspas {
    pub fn new(scene: &Scene<'_>) -> StandingAspas {
        let Some(before) = scene.before else { return StandingAspas::default() };
        let injections: HashSet<_> = scene.tracked.iter().filter_map(|it| injection(&it.memory)).collect();
        let issuers: HashSet<_> = injections.iter().map(|(_, issuer)| *issuer).collect();
        let mut standing = BTreeSet::new();
        for issuer in issuers {
            let (old, new) = (claims(before, issuer), claims(scene.after, issuer));
            let kept = old.intersection(&new).map(|aspa| (aspa.customer, issuer));
            standing.extend(kept.filter(|pair| injections.contains(pair)));
        }
        StandingAspas(standing)
    }

    /// Whether the loss of this payload must have another cause than the end of an injection.
    pub fn outlast(&self, lost: &Payload) -> bool {
        let Payload::Aspa(aspa) = lost else { return false };
        let next = self.0.range((aspa.customer, KeyId([0; _]))..).next();
        next.is_some_and(|(customer, _)| *customer == aspa.customer)
    }

    /// Has a standing injection remember what its payload has become.
    pub fn merge_anew(&self, memory: &mut Memory, after: &Snapshot) {
        if let Some((customer, _)) = injection(memory).filter(|pair| self.0.contains(pair))
            && let Some(merged) = after.payloads.aspa(customer)
        {
            memory.gained = [Payload::Aspa(merged.clone().into())].into();
        }
    }
}

fn injection(memory: &Memory) -> Option<(Asn, KeyId)> {
    match (&memory.topic, memory.gained.first()?) {
        (
            Topic { kind: Kind::Injection, object: ObjectKind::Aspa, condition: false, issuer, .. },
            Payload::Aspa(aspa),
        ) => Some((aspa.customer, (*issuer)?)),
        _ => None,
    }
}

fn claims(snapshot: &Snapshot, issuer: KeyId) -> BTreeSet<&Aspa> {
    let objects = snapshot.with_key(issuer).flat_map(|point| point.valid_objects());
    objects.filter_map(|object| if let Claims::Aspa(aspa) = &object.claims { Some(&**aspa) } else { None }).collect()
}
