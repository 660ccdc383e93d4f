//! What a finding does to routing: routes that routers drop, and AS paths that an ASPA does not allow.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Details;
use crate::resources::{AsPath, Asn, Prefix, Route, Vrp};
use crate::text::{counted, some_of};

/// Of each list in a finding's details. They are not paged.
pub const MOST_INVALID: usize = 500;

/// A discrepancy between BGP and the RPKI. Nobody can accept one: it lasts until either of the two changes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Invalid {
    Route(Route),
    /// An AS acts as a provider of this customer, whose ASPA does not name it.
    Path {
        customer: Asn,
        provider: Asn,
    },
}

impl fmt::Display for Invalid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Invalid::Route(route) => write!(f, "route {route}"),
            Invalid::Path { customer, provider } => write!(f, "paths from {customer} through {provider}"),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct InvalidRoute {
    /// Whether its origin is no AS of the holder's, and none that the holder declares.
    pub foreign: bool,
    #[serde(flatten)]
    pub route: Route,
    /// The ROA that would make it valid. There is none for an AS set.
    pub mend: Option<Vrp>,
}

/// A path whose first hop, from `customer` to `provider`, the customer's ASPA does not allow.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct BrokenPath {
    pub prefix: Prefix,
    pub path: AsPath,
    pub customer: Asn,
    pub provider: Asn,
}

impl Details {
    /// The sentence that a summary starts with, and its space; empty if no route is invalid.
    pub fn lead(&self) -> String {
        match &self.invalid_routes[..] {
            [] => String::new(),
            [only] => format!("Route {} is invalid. ", only.route),
            [first, others @ ..] => {
                let others = counted(others.len() + self.more_invalid_routes, "more route");
                format!("Route {} and {others} are invalid. ", first.route)
            }
        }
    }

    /// The sentence that a summary ends with, after its space; empty if no route of the holder's own is invalid.
    pub fn remedy(&self) -> String {
        let roas = Vec::from_iter(self.invalid_routes.iter().filter(|it| !it.foreign).filter_map(|it| it.mend));
        match &roas[..] {
            [] => String::new(),
            [roa] => format!(" The ROA {roa} would mend it."),
            _ => format!(" The ROAs {} would mend that.", some_of(roas.iter(), 2)),
        }
    }

    pub(super) fn invalid_lines(&self) -> impl Iterator<Item = (&'static str, String)> {
        const SHOWN: usize = 10;
        let route = |it: &InvalidRoute| match (it.mend, it.foreign) {
            (Some(roa), false) => format!("{}, which needs the ROA {roa}", it.route),
            (Some(roa), true) => format!("{}, a foreign origin; a customer would need the ROA {roa}", it.route),
            (None, _) => format!("{}, which no ROA can allow", it.route),
        };
        let path = |it: &BrokenPath| format!("{} by the path {}", it.prefix, it.path);
        let more = |all: usize, noun| {
            all.checked_sub(SHOWN).filter(|&more| more > 0).map(|more| format!("and {}", counted(more, noun)))
        };
        let routes = self.invalid_routes.iter().take(SHOWN).map(route);
        let routes = routes.chain(more(self.invalid_routes.len() + self.more_invalid_routes, "more route"));
        let paths = self.broken_paths.iter().take(SHOWN).map(path).chain(more(self.broken_paths.len(), "more path"));
        routes.map(|line| ("invalid", line)).chain(paths.map(|line| ("breaks", line)))
    }
}
