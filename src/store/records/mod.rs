//! The stored format: a type of its own for each record, so that a change to a working type cannot change it.
//!
//! | Table | Record |
//! |---|---|
//! | `point`, `point_outline` | [`StoredPoint`], [`StoredOutline`] |
//! | `edition`, `edition_abridged` | [`StoredEdition`]; the second also has a list of [`StoredDelegation`] |
//! | `latest`, as JSON | Lists of [`StoredAnchor`] under `anchors`, [`StoredCut`] under `cuts` and [`StoredRouter`] under `routers` |
//! | `payload` | A byte for the type, then a [`StoredRouterKey`] or [`StoredAspa`] |
//! | `finding_impact` | [`StoredImpact`] |
//! | `evidence_case` | [`StoredCase`] |
//! | `outbox_told` | [`StoredTold`] |
//! | `finding_memory`, `decision` | [`StoredMemory`] |
//! | `knowledge` | The keys and values of each [`Family`](super::knowledge::Family) |
//!
//! Records are written with postcard, which has no names: a struct is its fields in order, and an enum is the
//! position of its variant, then that variant's fields. So **every edit to a record changes the format**, and a new
//! variant goes last. Names count as well in the JSON records and all that they contain.
//!
//! A record has no version of its own. The database's `user_version` is the version of them all, and a migration
//! rewrites those that change; CONTRIBUTING.md has the steps.
//!
//! A record holds only other records and the plain values listed in `storable.rs`, whose bytes a test pins. A working
//! type becomes its record through [`Storable`], which [`stored_as`] implements: here for the types that `store/` may
//! import, and beside the type for those of later modules.

/// Makes records of these types.
macro_rules! records {
    ($($item:item)*) => { $(#[derive(Debug, serde::Serialize, serde::Deserialize)] $item)* };
}

mod baseline;
mod case;
mod edition;
mod finding;
mod memory;
mod object;
mod point;
mod router;
mod storable;
mod told;
mod trend;
mod walk;

pub use baseline::*;
pub use case::*;
pub use edition::*;
pub use finding::*;
pub use memory::*;
pub use object::*;
pub use point::*;
pub use router::*;
pub use storable::Storable;
pub(crate) use storable::stored_as;
pub use told::*;
pub use trend::*;
pub use walk::*;
