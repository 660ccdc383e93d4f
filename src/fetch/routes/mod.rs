//! Announced routes from a file or from URLs.

pub(crate) mod list;

use std::sync::Arc;

use super::Settings;
use super::feed::{Content, Feed, Input};
use crate::resources::Routes;
use crate::text::{FileError, counted};
use crate::time::{HOUR, Time};

pub struct RouteFeed(Feed<Routes>);

impl RouteFeed {
    /// `source` is a path, or URLs with commas between them. Fails if a file cannot be read.
    pub fn open(source: &str, settings: &Settings) -> Result<RouteFeed, FileError> {
        Feed::open(source, settings).map(RouteFeed)
    }

    /// The latest routes; read again when due. A failure is logged and the last ones stand.
    pub fn routes(&mut self, now: Time) -> Option<Arc<Routes>> {
        self.0.latest(now)
    }
}

impl Content for Routes {
    const NAME: &str = "the announced routes";
    const WITHOUT: &str = "the declared ROAs stand in";
    const REFRESH: i64 = HOUR;
    const MAX_BYTES: u64 = list::MAX_BYTES;

    fn read(inputs: impl Iterator<Item = Input>) -> Result<Routes, FileError> {
        let mut routes = Vec::new();
        for input in inputs {
            let (name, file) = input?;
            list::read(&name, file, &mut routes)?;
        }
        Ok(routes.into_iter().collect())
    }

    fn adopted(&mut self, now: Time) {
        tracing::debug!("read {}", counted(self.len(), "announced route"));
        self.since = now;
    }
}
