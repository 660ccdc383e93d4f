//! The registries' delegated statistics, from files or URLs.

use std::sync::Arc;

use crate::resources::Delegations;
use crate::text::FileError;
use crate::time::Time;

pub struct DelegationFeed {}

impl DelegationFeed {
    pub fn open(_sources: &[String], _settings: &super::Settings) -> Result<DelegationFeed, FileError> {
        Ok(DelegationFeed {})
    }

    /// `None` without sources.
    pub fn delegations(&mut self, _now: Time) -> Option<Arc<Delegations>> {
        None
    }
}
