//! RRDP, rsync and mirrors. Each imports what it is served into the archive, from which alone the validator reads.

mod batch;
mod disk;
mod mirror;
mod settings;
mod view;

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use settings::{FetchSetupError, Limits, Settings, TransportChoice};
pub use view::{AnchorFile, RepositoryReport, Served, SnapshotReason, Update, View};

use crate::store::Archive;
pub use crate::store::{Source, Transport};
use crate::time::Time;

/// Lives as long as the process scans with the same settings.
pub struct Fetcher(mirror::Mirror);

impl Fetcher {
    pub fn new(settings: Settings, _state: &Path, archive: Arc<Archive>) -> Result<Fetcher, FetchSetupError> {
        mirror::Mirror::new(&settings.mirror.unwrap_or_default(), settings.limits, archive).map(Fetcher)
    }

    /// One view at a time, taken after [`Archive::begin_scan`].
    pub fn view(&self, now: Time) -> Box<dyn View + '_> {
        Box::new(self.0.view(now))
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub enum TalUri {
    Rsync(crate::object::RsyncUri),
    Https(crate::object::HttpsUri),
}
