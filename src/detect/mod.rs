//! From two snapshots, the findings so far and the watched holders to this scan's findings.
//!
//! [`conditions`] read the new snapshot alone. [`changes`] compare payloads and trace each difference to its highest
//! cause, which is a condition or a signed change. [`lifecycle`] matches both against the findings so far.

mod changes;
mod clashes;
mod conditions;
mod contacts;
mod deviations;
mod draft;
pub mod evidence;
mod lifecycle;
mod overlaps;
mod payloads;
mod routes;
mod severity;
mod standing_aspas;
mod trends;

pub use clashes::{Clashes, ConflictSettings};
pub use conditions::intent::declarations;
pub use conditions::pins::unpinned;
pub use contacts::has_own_contacts;
pub use lifecycle::Update;
pub use routes::declared_routes;
pub use trends::Trends;

use crate::fetch::RepositoryReport;
use crate::finding::{FindingId, Tracked};
use crate::holder::{Declaration, Watch};
use crate::resources::Routes;
use crate::validate::Snapshot;
use crate::vantage::Comparison;

pub struct Scene<'a> {
    /// `None` on a first scan.
    pub before: Option<&'a Snapshot>,
    pub after: &'a Snapshot,
    pub repositories: &'a [RepositoryReport],
    pub watch: &'a Watch,
    pub declarations: &'a [Declaration],
    /// `None` without `--routes`.
    pub routes: Option<&'a Routes>,
    pub views: &'a Comparison,
    pub clashes: &'a Clashes,
    /// With this scan in them.
    pub trends: &'a Trends,
    pub tracked: &'a [Tracked],
}

/// What becomes of every tracked finding, and the new ones, numbered from `first_id`.
pub fn detect(scene: &Scene<'_>, first_id: FindingId) -> Vec<Update> {
    let mut drafts = draft::Drafts::default();
    conditions::observe(scene, &mut drafts);
    let revealed = scene.before.map(|before| changes::explain(scene, before, &mut drafts)).unwrap_or_default();
    conditions::review(scene, &mut drafts);
    let mut updates = lifecycle::settle(scene, drafts, revealed, first_id);
    routes::annotate(scene, &mut updates);
    updates
}
