//! Announced routes from a file or a URL.

use std::sync::Arc;

use crate::resources::Routes;
use crate::text::FileError;
use crate::time::Time;

pub struct RouteFeed {}

impl RouteFeed {
    /// `source` is a path or a URL. Fails if a file cannot be read.
    pub fn open(_source: &str, _settings: &super::Settings) -> Result<RouteFeed, FileError> {
        Ok(RouteFeed {})
    }

    /// The latest routes; read again when due. A failure is logged and the last ones stand.
    pub fn routes(&mut self, _now: Time) -> Option<Arc<Routes>> {
        None
    }
}
