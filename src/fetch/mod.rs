//! RRDP, rsync and mirrors. Each imports what it is served into the archive, from which alone the validator reads.

mod batch;
mod cached;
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
mod process;
mod read_ahead;
mod routes;
pub(crate) mod rrdp;
mod rsync;
mod schedule;
mod settings;
#[cfg(test)]
mod tests;
mod transfer;
mod view;
mod working_copy;

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use reqwest::Url;

pub use delegated::DelegationFeed;
pub use disk::read_mirrored;
pub use download::{DownloadError, Downloader};
pub use http::roots;
pub use oversized::is_stand_in;
pub use process::kill_children;
pub use routes::{RIS, RouteFeed};
pub use settings::{FetchSetupError, Limits, Settings, TransportChoice};
pub use view::{AnchorFile, Contradiction, RepositoryReport, Served, SnapshotReason, Update, View};

use self::mirror::Mirror;
use self::network::Network;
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
        http::roots(&self.root_certs)?;
        self.mirror.as_deref().map_or(Ok(()), mirror::check_readable)
    }
}

impl Fetcher {
    pub fn new(settings: Settings, state: &Path, archive: Arc<Archive>) -> Result<Fetcher, FetchSetupError> {
        Fetcher::through(None, settings, state, archive)
    }

    /// With all HTTPS going through a SOCKS or HTTP proxy.
    pub fn through(
        proxy: Option<&Url>,
        settings: Settings,
        state: &Path,
        archive: Arc<Archive>,
    ) -> Result<Fetcher, FetchSetupError> {
        Ok(Fetcher(match &settings.mirror {
            Some(root) => Origin::Mirror(Mirror::new(root, settings.limits, archive)?.into()),
            None => Origin::Network(Network::new(&settings, state, archive, hosts::system_lookup(), proxy)?.into()),
        }))
    }

    /// Take one view at a time, after [`Archive::begin_scan`], and drop it before the scan commits.
    pub fn view(&self, now: Time) -> Box<dyn View + '_> {
        match &self.0 {
            Origin::Mirror(mirror) => Box::new(mirror.view(now)),
            Origin::Network(network) => Box::new(NetworkView::new(network, now)),
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
