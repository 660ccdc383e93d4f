//! The part of a scan's payloads that someone asked for.

use super::{Anchored, Asn, Aspa, Payloads, Prefix, ResourceSet, RouterKey, Vrp};

/// A payload must match both lists, and an empty list matches everything.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Selection {
    /// Matches VRPs that are equal to, more specific or less specific than one of these. Router keys and ASPAs have
    /// no prefix, so they never match.
    pub prefixes: Vec<Prefix>,
    /// Matches a VRP's origin, a router key's AS and an ASPA's customer.
    pub asns: Vec<Asn>,
}

impl Selection {
    pub fn vrps<'a>(&self, payloads: &'a Payloads) -> impl Iterator<Item = &'a Anchored<Vrp>> + use<'a> {
        self.among(&payloads.vrps, |vrp| (Some(vrp.prefix), vrp.asn))
    }

    pub fn router_keys<'a>(&self, payloads: &'a Payloads) -> impl Iterator<Item = &'a Anchored<RouterKey>> + use<'a> {
        self.among(&payloads.router_keys, |key| (None, key.asn))
    }

    pub fn aspas<'a>(&self, payloads: &'a Payloads) -> impl Iterator<Item = &'a Anchored<Aspa>> + use<'a> {
        self.among(&payloads.aspas, |aspa| (None, aspa.customer))
    }

    fn among<'a, T>(
        &self,
        entries: &'a [Anchored<T>],
        subject: fn(&T) -> (Option<Prefix>, Asn),
    ) -> impl Iterator<Item = &'a Anchored<T>> + use<'a, T> {
        let matches = self.matcher();
        entries.iter().filter(move |entry| {
            let (prefix, asn) = subject(&entry.payload);
            matches(prefix, asn)
        })
    }

    /// Tests a payload by its prefix, if it has one, and its AS.
    pub fn matcher(&self) -> impl Fn(Option<Prefix>, Asn) -> bool + use<> {
        let prefixes = ResourceSet::of_prefixes(self.prefixes.iter().copied());
        let asns = ResourceSet::of_asns(self.asns.iter().copied());
        move |prefix, asn| {
            (asns.is_empty() || asns.contains_asn(asn))
                && (prefixes.is_empty() || prefix.is_some_and(|prefix| prefixes.overlaps_prefix(prefix)))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::resources::sample;

    fn selected(prefixes: &[&str], asns: &[u32]) -> Vec<String> {
        let payloads = sample::table(&[
            "10.0.0.0/8 AS1",
            "10.1.0.0/16 AS2",
            "10.1.1.0/24 AS1",
            "10.2.0.0/16 AS1",
            "::/0 AS3",
            "key AS1 7",
            "aspa AS2 AS1",
        ]);
        let selection = Selection {
            prefixes: prefixes.iter().map(|prefix| prefix.parse().unwrap()).collect(),
            asns: asns.iter().copied().map(Asn).collect(),
        };
        let vrps = selection.vrps(&payloads).map(|entry| entry.payload.to_string());
        let keys = selection.router_keys(&payloads).map(|_| "key".into());
        vrps.chain(keys).chain(selection.aspas(&payloads).map(|_| "aspa".into())).collect()
    }

    #[test]
    fn both_lists_must_match_unless_empty() {
        assert_eq!(selected(&[], &[]).len(), 7);
        assert_eq!(selected(&["10.1.0.0/16"], &[]), ["10.0.0.0/8 AS1", "10.1.0.0/16 AS2", "10.1.1.0/24 AS1"]);
        assert_eq!(selected(&["10.1.0.0/16"], &[1]), ["10.0.0.0/8 AS1", "10.1.1.0/24 AS1"]);
        assert_eq!(selected(&[], &[1]), ["10.0.0.0/8 AS1", "10.1.1.0/24 AS1", "10.2.0.0/16 AS1", "key"]);
        assert_eq!(selected(&[], &[2, 3]), ["10.1.0.0/16 AS2", "::/0 AS3", "aspa"]);
    }
}
