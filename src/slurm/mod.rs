//! Local exceptions to the RPKI (SLURM, RFC 8416, and its version 2 for ASPA).
//!
//! They change what routers and exports are given, never what is detected.

mod entry;
mod file;
#[cfg(test)]
mod tests;

use std::collections::HashSet;

use crate::resources::{Anchored, Asn, Aspa, KeyId, Payloads, Prefix, RouterKey, Vrp};

/// The trust anchor name of asserted payloads.
const ANCHOR: &str = "slurm";

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Slurm {
    pub entries: Vec<Entry>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Entry {
    pub rule: Rule,
    pub comment: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Rule {
    /// Removes VRPs at or within the prefix.
    FilterVrps(Filter<Prefix>),
    FilterRouterKeys(Filter<KeyId>),
    FilterAspa {
        customer: Asn,
    },
    AssertVrp(Vrp),
    AssertRouterKey(RouterKey),
    /// Adds to the customer's providers, unless a filter removes the published ones.
    AssertAspa(Aspa),
}

/// Matches on a prefix or key identifier, on an AS, or on both together.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Filter<T> {
    Only(T),
    Asn(Asn),
    Both(T, Asn),
}

impl<T: Copy> Filter<T> {
    fn new(subject: Option<T>, asn: Option<Asn>) -> Option<Filter<T>> {
        match (subject, asn) {
            (Some(subject), Some(asn)) => Some(Filter::Both(subject, asn)),
            _ => subject.map(Filter::Only).or(asn.map(Filter::Asn)),
        }
    }

    fn parts(self) -> (Option<T>, Option<Asn>) {
        match self {
            Filter::Only(subject) => (Some(subject), None),
            Filter::Asn(asn) => (None, Some(asn)),
            Filter::Both(subject, asn) => (Some(subject), Some(asn)),
        }
    }
}

impl Slurm {
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Filters normalised payloads, then adds the assertions, which no filter touches.
    pub fn apply(&self, payloads: &Payloads) -> Payloads {
        let mut kept_vrps = vec![true; payloads.vrps.len()];
        let (mut origins, mut keys, mut customers) = (Vec::new(), HashSet::new(), HashSet::new());
        let mut result = Payloads { anchors: payloads.anchors.clone(), ..Payloads::default() };
        for entry in &self.entries {
            match &entry.rule {
                Rule::FilterVrps(filter) => match filter.parts() {
                    (Some(prefix), asn) => strike_within(&payloads.vrps, prefix, asn, &mut kept_vrps),
                    (None, asn) => origins.extend(asn),
                },
                Rule::FilterRouterKeys(filter) => keys.extend([*filter]),
                Rule::FilterAspa { customer } => customers.extend([*customer]),
                _ => {}
            }
        }
        origins.sort_unstable();

        let vrps = payloads.vrps.iter().zip(kept_vrps);
        let vrps = vrps.filter(|(entry, kept)| *kept && origins.binary_search(&entry.payload.asn).is_err());
        result.vrps.reserve(payloads.vrps.len() + self.entries.len());
        result.vrps.extend(vrps.map(|(entry, _)| *entry));
        let key_is_kept = |entry: &&Anchored<RouterKey>| {
            let RouterKey { ski, asn, .. } = entry.payload;
            ![Filter::Only(ski), Filter::Asn(asn), Filter::Both(ski, asn)].iter().any(|filter| keys.contains(filter))
        };
        result.router_keys.extend(payloads.router_keys.iter().filter(key_is_kept).cloned());
        result
            .aspas
            .extend(payloads.aspas.iter().filter(|entry| !customers.contains(&entry.payload.customer)).cloned());

        let anchor = result.anchor_index(ANCHOR);
        for entry in &self.entries {
            match entry.rule.clone() {
                Rule::AssertVrp(payload) => result.vrps.push(Anchored { payload, anchor }),
                Rule::AssertRouterKey(payload) => result.router_keys.push(Anchored { payload, anchor }),
                Rule::AssertAspa(payload) => result.aspas.push(Anchored { payload, anchor }),
                _ => {}
            }
        }
        result.normalised()
    }
}

/// The VRPs within a prefix are neighbours in a sorted table, so a filter costs only what it covers.
fn strike_within(vrps: &[Anchored<Vrp>], prefix: Prefix, asn: Option<Asn>, kept: &mut [bool]) {
    let start = vrps.partition_point(|entry| entry.payload.prefix < prefix);
    let within = vrps[start..].iter().take_while(|entry| prefix.covers(entry.payload.prefix));
    for (entry, kept) in within.zip(&mut kept[start..]) {
        *kept &= asn.is_some_and(|asn| asn != entry.payload.asn);
    }
}
