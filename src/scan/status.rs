//! What the outputs read: the latest committed scan, and how the scanner is doing.

use std::path::PathBuf;
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use super::Report;
use super::protect::Protection;
use crate::holder::Watch;
use crate::resources::{Payloads, Routes};
use crate::time::Time;

/// A committed scan, with the settings under which it is shown.
#[derive(Debug)]
pub struct Current {
    pub report: Report,
    /// What routers are given: unexpired, after SLURM and protection. `None` means "no data", never an empty table.
    pub served: Option<Arc<Payloads>>,
    pub protection: Protection,
    pub watch: Watch,
    pub routes: Option<Arc<Routes>>,
}

#[derive(Debug, Clone)]
pub struct Status {
    pub state: PathBuf,
    pub started: Time,
    pub interval: Duration,
    /// The watch file as it is now, which is known before the first scan.
    pub watch: Arc<Watch>,
    /// `None` until a first scan is committed.
    pub current: Option<Arc<Current>>,
    pub scanning_since: Option<Time>,
    /// Why the last scan failed; `None` if it did not.
    pub scan_error: Option<String>,
    /// Why the last reload was refused; `None` if it was not.
    pub reload_error: Option<String>,
    /// Since this process started.
    pub scans: u64,
    pub failed_scans: u64,
}

/// Where the daemon posts its status. Readers never wait for a scan.
#[derive(Debug, Clone)]
pub struct Board(Arc<RwLock<Status>>);

impl Board {
    pub fn new(state: PathBuf, started: Time, interval: Duration, watch: Watch) -> Board {
        Board(Arc::new(RwLock::new(Status {
            state,
            started,
            interval,
            watch: watch.into(),
            current: None,
            scanning_since: None,
            scan_error: None,
            reload_error: None,
            scans: 0,
            failed_scans: 0,
        })))
    }

    pub fn read(&self) -> Status {
        self.0.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn post(&self, change: impl FnOnce(&mut Status)) {
        change(&mut self.0.write().unwrap_or_else(PoisonError::into_inner));
    }
}
