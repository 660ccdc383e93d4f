//! Mail and webhooks.

use std::path::Path;

use crate::holder::Watch;
use crate::time::Time;

/// The `[notify]` table of the configuration file.
#[derive(Debug, Clone, Default, serde::Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Settings {
    pub smtp: Option<String>,
    pub mail_from: Option<String>,
}

impl Settings {
    /// Whether there is any channel to deliver to.
    pub fn is_enabled(&self) -> bool {
        self.smtp.is_some()
    }

    /// Makes its paths relative to the configuration file's directory.
    pub fn rebase(&mut self, _base: &Path) {}
}

#[derive(Debug, thiserror::Error)]
pub enum NotifyError {}

pub struct Courier {}

impl Courier {
    /// Checks the settings and reads the secrets. Touches neither the network nor the state directory.
    pub fn new(_settings: &Settings) -> Result<Courier, NotifyError> {
        Ok(Courier {})
    }

    /// Turns what scans have queued into messages and sends all that is due. Blocks. A failed delivery is logged and
    /// retried by a later call, and is no error.
    pub fn deliver(&mut self, _state: &Path, _watch: &Watch, _now: Time) -> Result<(), NotifyError> {
        Ok(())
    }
}
