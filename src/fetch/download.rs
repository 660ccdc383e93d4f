//! Downloads from URLs that the operator chose. These may be on a private network, and need not be HTTPS.

use std::io::{self, Write};
use std::time::Instant;

use reqwest::header::HeaderMap;
use reqwest::{StatusCode, Url};
use tokio::runtime::{Builder, Runtime};

use super::Settings;
use super::error::FetchError;
use super::hosts::{HostPolicy, system_lookup};
use super::http::{Http, Reach};
use super::transfer::{Lane, Transfer, by};

#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct DownloadError(FetchError);

impl DownloadError {
    pub fn is_absent(&self) -> bool {
        matches!(self.0, FetchError::Status(StatusCode::NOT_FOUND | StatusCode::GONE))
    }
}

/// Its calls block, so it needs a thread that belongs to no runtime.
pub struct Downloader {
    http: Http,
    /// For all its downloads together.
    deadline: Instant,
    runtime: Option<Runtime>,
}

impl Downloader {
    pub fn new(settings: &Settings, deadline: Instant) -> io::Result<Downloader> {
        let hosts = HostPolicy { allow_private: true, lookup: system_lookup() };
        let http = Http::reaching(Reach::Chosen, settings, hosts).map_err(io::Error::other)?;
        Ok(Downloader { http, deadline, runtime: Some(Builder::new_current_thread().enable_all().build()?) })
    }

    /// Writes out the body, which may be up to `limit` bytes long.
    pub fn save(&self, url: &Url, out: &mut (impl Write + Send), limit: u64) -> Result<(), DownloadError> {
        let mut transfer = Transfer::new(Lane::default(), self.deadline.into(), false);
        let download = by(transfer.deadline, async {
            let response = self.http.get(url, HeaderMap::new(), &mut transfer).await?;
            self.http.save(response, out, limit, &mut transfer).await.map(drop)
        });
        self.runtime.as_ref().expect("it is taken only on drop").block_on(download).map_err(DownloadError)
    }
}

impl Drop for Downloader {
    /// A name lookup that hangs must not outlast the deadline.
    fn drop(&mut self) {
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}
