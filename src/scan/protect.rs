//! Keeps a protected holder's declared VRPs in the feed after an adverse finding.

use std::sync::Arc;

use crate::finding::Finding;
use crate::holder::Watch;
use crate::resources::Payloads;
use crate::time::Time;

#[derive(Debug, Clone, Default, serde::Serialize)]
pub struct Protection {}

impl Protection {
    pub fn of(_watch: &Watch, _findings: &[Finding], _now: Time) -> Protection {
        Protection {}
    }

    /// When the first part of it runs out.
    pub fn next_change(&self) -> Option<Time> {
        None
    }

    pub fn apply(&self, payloads: Arc<Payloads>) -> Arc<Payloads> {
        payloads
    }
}
