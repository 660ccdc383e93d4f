//! Internet number resources, and the payloads that the RPKI binds to them.

mod asn;
mod delegations;
mod digest;
mod index;
mod path;
mod payload;
mod prefix;
mod ranges;
mod route;
mod route_validity;
#[cfg(test)]
pub mod sample;
mod selection;
mod set;
mod table;

pub use asn::Asn;
pub use delegations::{Delegations, Listing, Registry};
pub(crate) use digest::ordered_as_digest;
pub use index::PrefixIndex;
pub use path::{AsPath, Attestation, Direction, PathState};
pub use payload::{Aspa, KeyId, RouterKey, Vrp};
pub use prefix::{Family, Prefix};
pub use ranges::Ranges;
pub use route::{Route, RouteChange, Routes};
pub use route_validity::{Covering, RouteOutcome, RouteState};
pub use selection::Selection;
pub use set::ResourceSet;
pub use table::{Anchored, MAX_PROVIDERS, Payloads, Side, differences};

/// Why a text is no resource or payload.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum ParseError {
    #[error("{0:?} is not an AS number such as AS64500")]
    Asn(String),
    #[error("{0:?} has an AS set, which makes a path invalid whatever the ASPAs say")]
    AsSet(String),
    #[error("{0:?} is not a prefix such as 192.0.2.0/24")]
    Prefix(String),
    #[error("{text:?} has host bits set; did you mean {network}?")]
    HostBits { text: String, network: Prefix },
    #[error("{0:?} is not a prefix, an AS number, or a range from low to high")]
    Resource(String),
    #[error("{0:?} is not a ROA such as \"192.0.2.0/24 AS64500\" or \"10.0.0.0/16-20 AS64500\"")]
    Vrp(String),
    #[error("the maximum length of {prefix} must be from {} to {}, not {max_length}", prefix.len(), prefix.family().bits())]
    MaxLength { prefix: Prefix, max_length: u8 },
    #[error("{0:?} is not a key identifier of 40 hexadecimal digits")]
    KeyId(String),
}
