//! Rules that need only the new snapshot. Their findings open on a first scan too, and last while they hold.

pub mod anchor;
mod anomaly;
mod conflict;
pub mod expiry;
mod hygiene;
pub mod intent;
pub mod limit;
mod mirror_world;
mod outage;
pub mod over_claim;
pub mod pins;
mod point;
mod repository;

use super::Scene;
use super::draft::Drafts;

pub fn observe(scene: &Scene<'_>, drafts: &mut Drafts) {
    // Repositories come first: what they explain is not reported again for each point or trust anchor in them.
    repository::observe(scene, drafts);
    anchor::observe(scene.after, drafts);
    point::observe(scene.after, drafts);
    over_claim::observe(scene.after, drafts);
    expiry::observe(scene.after, drafts);
    limit::observe(scene.after, drafts);
    intent::observe(scene, drafts);
    mirror_world::observe(scene, drafts);
    hygiene::observe(scene, drafts);
}

/// The rules that give way to, or add to, what the changes have explained.
pub fn review(scene: &Scene<'_>, drafts: &mut Drafts) {
    pins::observe(scene, drafts);
    conflict::observe(scene, drafts);
    anomaly::observe(scene, drafts);
}
