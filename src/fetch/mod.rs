//! RRDP, rsync and mirrors. Each imports what it is served into the archive, from which alone the validator reads.

mod batch;
mod cached;
pub mod client;
mod deadline;
mod delegated;
mod disk;
mod download;
mod error;
mod feed;
mod hosts;
mod http;
mod mirror;
mod network;
mod network_view;
mod oversized;
mod patience;
mod process;
mod proxy;
mod read_ahead;
mod routes;
pub(crate) mod rrdp;
mod rsync;
mod schedule;
mod seed;
mod settings;
mod shortage;
#[cfg(test)]
mod tests;
mod transfer;
mod view;
mod working_copy;

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use delegated::DelegationFeed;
pub use disk::read_mirrored;
pub use download::{DownloadError, Downloader};
pub use oversized::{STAND_IN, is_stand_in};
pub use process::kill_children;
pub use proxy::{Exception, Proxy, ProxyError};
pub use routes::{RIS, RouteFeed};
pub use settings::{FetchSetupError, Limits, Settings, TransportChoice};
pub use shortage::{is_shortage, raise_open_file_limit};
pub use view::{AnchorFile, Contradiction, RepositoryReport, Served, SnapshotReason, Update, View};

use self::mirror::Mirror;
use self::network::Network;
pub use self::network::Watched;
use self::network_view::NetworkView;
use crate::store::Archive;
pub use crate::store::{Source, Transport};
use crate::time::Time;

/// Lives as long as the process scans with the same settings.
pub struct Fetcher(Origin);

enum Origin {
    Mirror(Box<Mirror>),
    Network(Box<Network>),
}

impl Settings {
    /// Reads the files that [`Fetcher::new`] would.
    pub fn check(&self) -> Result<(), FetchSetupError> {
        crate::tls::Trust::read(&self.root_certs)?;
        self.mirror.as_deref().map_or(Ok(()), mirror::check_readable)
    }
}

impl Fetcher {
    pub fn new(settings: Settings, state: &Path, archive: Arc<Archive>) -> Result<Fetcher, FetchSetupError> {
        Ok(Fetcher(match &settings.mirror {
            Some(root) => Origin::Mirror(Mirror::new(root, settings.limits, archive)?.into()),
            None => Origin::Network(Network::new(&settings, state, archive, hosts::system_lookup())?.into()),
        }))
    }

    /// Once one of these directories has changed, a polite scan waits no longer for strangers' repositories.
    pub fn watch(&self, directories: impl FnOnce() -> Vec<Watched>) {
        if let Origin::Network(network) = &self.0
            && network.polite
        {
            *lock(&network.shared.watched) = directories();
        }
    }

    /// Take one view at a time, after [`Archive::begin_scan`], and drop it before the scan commits.
    /// `earlier` are the last view's reports, which say who has been failing and who has asked for a pause.
    pub fn view(&self, now: Time, earlier: &[RepositoryReport]) -> Box<dyn View + '_> {
        match &self.0 {
            Origin::Mirror(mirror) => Box::new(mirror.view(now)),
            Origin::Network(network) => Box::new(NetworkView::new(network, now, earlier)),
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
