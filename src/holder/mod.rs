//! Watched holders and their declared intent.

mod acceptance;
pub mod amend;
mod bgpalerter;
mod file;
mod intent;
mod mute;
mod roa_json;
mod roa_list;
mod strings;
mod write;

use std::collections::{BTreeMap, BTreeSet};

pub use bgpalerter::PrefixList;
pub use intent::{Difference, RouterKeyName};
use mute::Mute;
pub use roa_list::RoaList;

use crate::resources::{Asn, KeyId, Prefix, ResourceSet, Route, Vrp};
use crate::time::HOUR;

const DEFAULT_GRACE: i64 = HOUR;

/// The contents of the watch file.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Watch {
    pub holders: Vec<Holder>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Holder {
    pub name: String,
    pub email: Vec<String>,
    /// Includes the prefixes of the declared ROAs, and the ASes of the declared ASPAs and router keys.
    pub resources: ResourceSet,
    /// The declared intent. Without one, the first scan is the baseline.
    pub roas: Option<BTreeSet<Vrp>>,
    /// The declared providers of each customer AS, ascending. A watched AS that is not in it should have no ASPA.
    pub aspas: Option<BTreeMap<Asn, Vec<Asn>>>,
    pub router_keys: Option<BTreeSet<RouterKeyName>>,
    /// What it announces, and from which AS.
    pub routes: BTreeSet<(Prefix, Asn)>,
    /// The pinned keys; empty if the holder pins none.
    pub ca_keys: BTreeSet<KeyId>,
    /// VRPs within these may come and go; see [`Holder::allows`].
    pub allow: Vec<Vrp>,
    /// Seconds for which the watch file may be ahead of the RPKI.
    pub grace: i64,
    pub own_changes: OwnChanges,
    pub mutes: Vec<Mute>,
    pub scenario: Option<Scenario>,
    pub protect: Option<Protect>,
}

impl Default for Holder {
    fn default() -> Holder {
        Holder {
            name: String::new(),
            email: Vec::new(),
            resources: ResourceSet::default(),
            roas: None,
            aspas: None,
            router_keys: None,
            routes: BTreeSet::new(),
            ca_keys: BTreeSet::new(),
            allow: Vec::new(),
            grace: DEFAULT_GRACE,
            own_changes: OwnChanges::default(),
            mutes: Vec::new(),
            scenario: None,
            protect: None,
        }
    }
}

/// What becomes of a harmless change of VRPs that the holder's own CA makes without declaring it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum OwnChanges {
    /// It is treated like anyone else's change.
    #[default]
    Alarm,
    /// It is shown once, and is expected from then on.
    Notice,
}

/// Who runs the holder's CA and its publication point (RFC 8211, section 3).
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Scenario {
    /// The holder runs both.
    #[serde(alias = "a")]
    A,
    /// The holder runs the CA, and someone else the publication point.
    #[serde(alias = "b")]
    B,
    /// The parent runs the CA, and the holder the publication point.
    #[serde(alias = "c")]
    C,
    /// The parent runs both.
    #[serde(alias = "d")]
    D,
}

/// How far the feed may depart from the RPKI for a holder.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Protect {
    pub seconds: i64,
    /// The holder's resources without the rest of any declared ROA that covers them, which belongs to others.
    pub within: ResourceSet,
}

impl Watch {
    /// Those of all holders.
    pub fn resources(&self) -> ResourceSet {
        ResourceSet::union_of(self.holders.iter().map(|holder| &holder.resources))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.holders.iter().map(|holder| holder.name.as_str())
    }
}

impl Holder {
    /// The ASes in its `roas`, `allow` and `routes`.
    pub fn declared_origins(&self) -> impl Iterator<Item = Asn> {
        let in_roas = self.roas.iter().flatten().chain(&self.allow).map(|vrp| vrp.asn);
        in_roas.chain(self.routes.iter().map(|&(_, asn)| asn))
    }

    /// Whether a CA with these resources is the holder's own: most of its addresses, in either family, are watched.
    /// For a CA without addresses, its AS numbers decide.
    pub fn owns(&self, ca: &ResourceSet) -> bool {
        ca.is_mostly_in(&self.resources)
    }

    /// What is watched because it is declared, whether or not the file lists it under `resources`.
    fn declared_resources(&self) -> ResourceSet {
        let customers = self.aspas.iter().flat_map(BTreeMap::keys).copied();
        let asns = ResourceSet::of_asns(customers.chain(self.router_keys.iter().flatten().map(|key| key.asn)));
        ResourceSet::of_prefixes(self.roas.iter().flatten().map(|vrp| vrp.prefix)).union(&asns)
    }

    pub fn listed_routes(&self) -> impl Iterator<Item = Route> {
        self.routes.iter().map(|&(prefix, asn)| Route { prefix, origin: Some(asn) })
    }

    /// Whether this VRP bears on routes to the holder's addresses.
    pub fn is_touched_by(&self, vrp: &Vrp) -> bool {
        self.resources.overlaps_prefix(vrp.prefix)
    }

    /// Whether the declared intent has this VRP; `None` if no intent is declared.
    pub fn declares(&self, vrp: &Vrp) -> Option<bool> {
        self.roas.as_ref().map(|roas| roas.contains(vrp))
    }

    /// Whether this VRP may come and go, because it authorises no route that one entry of `allow` does not.
    pub fn allows(&self, vrp: &Vrp) -> bool {
        self.allow.iter().any(|it| it.asn == vrp.asn && it.prefix.covers(vrp.prefix) && vrp.max_length <= it.max_length)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_ancestor_is_not_the_holders_own_ca() {
        let resources = "10.1.0.0/16 AS64501".parse().unwrap();
        let holder = Holder { name: "acme".into(), resources, ..Holder::default() };
        let owns = |ca: &str| holder.owns(&ca.parse().unwrap());
        assert!(owns("10.1.0.0/16 2001:db8::/32") && owns("10.1.128.0/20") && owns("AS64501"));
        assert!(!owns("10.0.0.0/15 AS64501") && !owns("0.0.0.0/0 ::/0") && !owns(""));
    }

    #[test]
    fn an_allowed_vrp_has_the_same_as_and_reaches_no_further() {
        let holder = Holder { allow: vec!["10.1.0.0/16-24 AS1".parse().unwrap()], ..Holder::default() };
        for (vrp, expected) in [
            ("10.1.0.0/16-24 AS1", true),
            ("10.1.7.0/24 AS1", true),
            ("10.1.7.0/24 AS2", false),
            ("10.1.7.0/24-25 AS1", false),
            ("10.0.0.0/15-24 AS1", false),
        ] {
            assert_eq!(holder.allows(&vrp.parse().unwrap()), expected, "{vrp}");
        }
    }
}
