//! Resources that are certified twice, and since when.

use crate::resources::Delegations;
use crate::validate::Snapshot;

/// The `[conflicts]` table of the configuration file.
#[derive(Debug, Clone, Default, serde::Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct ConflictSettings {}

/// Carried from scan to scan, as JSON.
#[derive(Debug, Clone, Default, serde::Serialize, serde::Deserialize)]
pub struct Clashes {}

impl Clashes {
    pub fn update(
        self,
        _before: Option<&Snapshot>,
        _after: &Snapshot,
        _delegations: Option<&Delegations>,
        _settings: &ConflictSettings,
    ) -> Clashes {
        self
    }
}
