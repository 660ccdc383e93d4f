//! Walks the tree from the trust anchors and gives a snapshot.

mod anchor;
mod clock;
mod cut;
mod edition;
mod examine;
mod expiries;
mod fault;
mod hints;
mod index;
mod inventory;
mod ledger;
mod manifest;
mod name_sketch;
pub mod peers;
mod point;
mod problems;
mod progress;
mod publication;
mod sharing;
mod snapshot;
mod stored;
mod tally;
mod tree;
mod unchanged;
mod unexpired;
mod void;
mod walk;

use serde::Deserialize;

pub use anchor::{Anchor, AnchorFault};
pub use clock::Clock;
pub use cut::{Cut, CutReason};
pub use edition::{Claims, Edition, ListFile, Object, Status};
pub use examine::{Examiner, kind_by_name};
pub use expiries::Expiries;
pub use fault::{BadFile, Damage, Fault};
pub use hints::{LimitOrigin, Quantity, TreeLimits};
pub use inventory::{FileFilter, FileReport, FileStatus};
pub use manifest::{BadManifest, SoundManifest};
pub use point::{Ca, Outcome, Point, PointId};
pub use progress::Progress;
pub use publication::issued_at;
pub use sharing::Sharing;
pub use snapshot::{BranchSize, Change, Points, Snapshot, changes};

use crate::fetch::View;
use crate::store::Archive;

/// What becomes of a certificate that claims more than its issuer holds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Validation {
    /// Follow each certificate's policy OID (RFC 8360)
    #[default]
    Policy,
    /// Trim the excess under either OID
    Reconsidered,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Settings {
    pub validation: Validation,
    /// Tolerated problems become errors.
    pub strict: bool,
    /// A trust anchor is at depth 0.
    pub max_depth: u8,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings { validation: Validation::default(), strict: false, max_depth: 32 }
    }
}

/// The inputs of one walk.
pub struct Validator<'a> {
    pub view: &'a dyn View,
    pub archive: &'a Archive,
    /// Gives the last good copies and the cached trust anchor certificates, and results to reuse.
    pub previous: Option<&'a Snapshot>,
    pub settings: Settings,
    pub limits: &'a TreeLimits,
    pub clock: Clock,
    /// Reuse no result.
    pub full: bool,
    pub progress: &'a Progress,
}
