//! Other points of view on the RPKI.

use std::path::Path;

use crate::fetch;
use crate::holder::Watch;
use crate::store::{Commit, Store, StoreError};
use crate::validate::{Clock, Snapshot};

/// `NAME=SOURCE`
#[derive(Debug, Clone, PartialEq, Eq, serde::Deserialize)]
pub struct Vantage(String);

impl std::str::FromStr for Vantage {
    type Err = VantageError;

    fn from_str(text: &str) -> Result<Vantage, VantageError> {
        Ok(Vantage(text.into()))
    }
}

impl Vantage {
    /// Makes a path relative to the configuration file's directory.
    pub fn rebase(&mut self, _base: &Path) {}
}

#[derive(Debug, thiserror::Error)]
pub enum VantageError {}

/// How the other views stand to this scan's.
#[derive(Debug, Clone, Default)]
pub struct Comparison {
    pub reports: Vec<VantageReport>,
}

#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub struct VantageReport {}

impl Comparison {
    pub fn save(&self, _commit: &Commit<'_>) -> Result<(), StoreError> {
        Ok(())
    }
}

pub struct Vantages {}

impl Vantages {
    pub fn open(_vantages: &[Vantage], _fetch: &fetch::Settings, _state: &Path) -> Result<Vantages, VantageError> {
        Ok(Vantages {})
    }

    pub fn compare(
        &mut self,
        _ours: &Snapshot,
        _watch: &Watch,
        _clock: Clock,
        _store: &Store,
    ) -> Result<Comparison, StoreError> {
        Ok(Comparison::default())
    }
}
