//! `own-changes = "notice"`: a harmless change of VRPs by the holder's own CA becomes expected.

use super::{Basis, Expected};
use crate::detect::Inputs;
use crate::detect::observation::Observation;
use crate::detect::pairing::Lineage;
use crate::finding::{Fact, Kind, Nature, ObjectKind};
use crate::holder::{Holder, OwnChanges};
use crate::resources::{Asn, Payloads, Prefix, Routes, Vrp};

impl Expected<'_> {
    /// Each VRP is judged alone. Gains go first, since a new VRP may be what makes a loss harmless.
    pub fn notice(&mut self, changes: &[&Observation], inputs: &Inputs<'_>, lineage: &Lineage) {
        let Some(before) = inputs.before.map(|it| &*it.payloads) else { return };
        for is_gain in [true, false] {
            let mut harmless = Vec::new();
            for change in changes {
                let owners = self.noticing_owners(change, lineage);
                let facts = if is_gain { &change.gained } else { &change.lost };
                for (fact, vrp) in
                    facts.iter().take_while(|_| !owners.is_empty()).filter_map(|it| Some((it, it.vrp()?)))
                {
                    let is_discrepancy = if is_gain { self.unwanted(fact) } else { self.required(fact) }.is_some();
                    let mut holders = self.holders.get(self.holders.of_fact(fact));
                    let is_theirs = |it: &Holder| {
                        owners.iter().any(|owner| owner.name == it.name)
                            && (!is_gain || it.resources.contains_asn(vrp.asn))
                    };
                    if is_discrepancy && holders.all(is_theirs) && self.is_harmless(vrp, is_gain, before, inputs.routes)
                    {
                        harmless.push(fact.clone());
                    }
                }
            }
            for fact in harmless {
                match (is_gain, self.declared.mentions(&fact)) {
                    (true, _) => self.baseline.facts.insert(fact, Basis::Noticed),
                    (false, true) => self.baseline.facts.insert(fact, Basis::Waived),
                    (false, false) => self.baseline.facts.remove(&fact),
                };
            }
        }
    }

    /// The holders who take this change as their own work, if it is a deliberate one to ROAs under a key in good standing.
    fn noticing_owners(&self, change: &Observation, lineage: &Lineage) -> Vec<&Holder> {
        let topic = &change.topic;
        let is_deliberate =
            topic.nature == Nature::Change && topic.object != ObjectKind::Ca && topic.kind != Kind::Corruption;
        let issuer = change.issuer.as_ref().filter(|_| is_deliberate).map(|point| lineage.id(&point.ca));
        let issuer = issuer.filter(|&ca| self.objections.keys().all(|key| key.ca != ca));
        let owners = self.holders.get(issuer.map(|ca| self.holders.of_ca(ca)).unwrap_or_default());
        owners.filter(|holder| holder.own_changes == OwnChanges::Notice).collect()
    }

    fn is_harmless(&self, vrp: Vrp, is_gain: bool, before: &Payloads, routes: Option<&Routes>) -> bool {
        // A forgery is no cover: it will be withdrawn.
        let is_sound = |it: &Vrp| self.unwanted(&Fact::Vrp(*it)).is_none();
        let covering =
            |table: &Payloads, prefix| Vec::from_iter(table.covering().of(prefix).iter().copied().filter(is_sound));
        match routes {
            Some(routes) => routes.within(vrp.prefix).all(|route| {
                let mut now = covering(self.payloads, route.prefix);
                now.extend(is_gain.then_some(vrp));
                route.outcome(&now).state() >= route.outcome(&covering(before, route.prefix)).state()
            }),
            None if is_gain => !covering(before, vrp.prefix).is_empty(),
            None if vrp.asn == Asn(0) => !covering(self.payloads, vrp.prefix).is_empty(),
            None => is_allowed(vrp.prefix, vrp, &|prefix| covering(self.payloads, prefix)),
        }
    }
}

/// Whether other VRPs allow every route within `prefix` that `lost` allowed. Two halves may each have their own.
fn is_allowed(prefix: Prefix, lost: Vrp, covering: &dyn Fn(Prefix) -> Vec<Vrp>) -> bool {
    match covering(prefix).iter().filter(|it| it.asn == lost.asn).map(|it| it.max_length).max() {
        Some(longest) if longest >= lost.max_length => true,
        Some(longest) if longest >= prefix.len() => [prefix.first(), prefix.last()].into_iter().all(|address| {
            Prefix::around(prefix.family(), address, prefix.len() + 1).is_some_and(|it| is_allowed(it, lost, covering))
        }),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lost_vrp_is_harmless_only_if_every_length_is_still_allowed() {
        for (remaining, is_harmless) in [
            (&["10.0.0.0/8-17 AS1"][..], true),
            (&["10.1.0.0/16 AS1", "10.1.0.0/17 AS1", "10.1.128.0/17 AS1"], true),
            (&["10.1.0.0/16 AS1", "10.1.0.0/17 AS1"], false),
            (&["10.1.0.0/17 AS1", "10.1.128.0/17 AS1"], false),
            (&["10.0.0.0/8-24 AS2"], false),
        ] {
            let lost: Vrp = "10.1.0.0/16-17 AS1".parse().unwrap();
            let vrps = remaining.iter().map(|it| it.parse::<Vrp>().unwrap());
            let covering = |prefix| vrps.clone().filter(|it| it.prefix.covers(prefix)).collect();
            assert_eq!(is_allowed(lost.prefix, lost, &covering), is_harmless, "{remaining:?}");
        }
    }
}
