//! Announced routes from a file or from URLs.

mod list;

use std::fs::{self, File};
use std::io::{self, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, SystemTime};

use reqwest::Url;
use reqwest::header::HeaderMap;

use super::Settings;
use super::error::FetchError;
use super::hosts::{self, HostPolicy};
use super::http::Http;
use super::transfer::{Lane, Transfer, by};
use crate::resources::Routes;
use crate::text::{FileError, counted};
use crate::time::{HOUR, MINUTE, Time};

const REFRESH: i64 = HOUR;
const RETRY: i64 = 5 * MINUTE;
const HTTPS: &str = "https://";

pub struct RouteFeed {
    source: Source,
    settings: Settings,
    routes: Option<Arc<Routes>>,
    reading: Option<Receiver<Result<Routes, FileError>>>,
    /// Of a file, as it was when it was last read.
    version: Option<(SystemTime, u64)>,
    due: Time,
}

#[derive(Clone)]
enum Source {
    File(PathBuf),
    /// RIS publishes one dump for each address family.
    Urls(Vec<Url>),
}

impl RouteFeed {
    /// `source` is a path, or URLs with commas between them. Fails if a file cannot be read.
    pub fn open(source: &str, settings: &Settings) -> Result<RouteFeed, FileError> {
        let source = Source::parse(source)?;
        let (version, mut reading) = (source.version(), None);
        if let Source::File(_) = source {
            let (sender, receiver) = mpsc::channel();
            reading = sender.send(Ok(source.read(settings)?)).ok().map(|()| receiver);
        }
        Ok(RouteFeed { source, settings: settings.clone(), routes: None, reading, version, due: Time::MAX })
    }

    /// The latest routes; read again when due. A failure is logged and the last ones stand.
    pub fn routes(&mut self, now: Time) -> Option<Arc<Routes>> {
        let is_first = self.routes.is_none() && self.due == Time::MAX && self.reading.is_none();
        if self.reading.is_none() && (is_first || self.due <= now || self.source.version() != self.version) {
            self.start_reading();
        }
        let patience = match (self.settings.polite, is_first) {
            (false, _) => Duration::MAX,
            (true, true) => self.settings.limits.patience,
            (true, false) => Duration::ZERO,
        };
        match self.reading.as_ref().map(|reading| reading.recv_timeout(patience)) {
            None | Some(Err(RecvTimeoutError::Timeout)) => {}
            Some(Ok(result)) => self.adopt(result, now),
            Some(Err(RecvTimeoutError::Disconnected)) => (self.reading, self.due) = (None, now + RETRY),
        }
        self.routes.clone()
    }

    fn start_reading(&mut self) {
        let (sender, receiver) = mpsc::channel();
        let (source, settings) = (self.source.clone(), self.settings.clone());
        (self.reading, self.version) = (Some(receiver), source.version());
        // A thread that cannot start drops the sender, which schedules another try.
        if let Err(error) = std::thread::Builder::new().spawn(move || drop(sender.send(source.read(&settings)))) {
            tracing::warn!("the announced routes cannot be read: {error}");
        }
    }

    fn adopt(&mut self, result: Result<Routes, FileError>, now: Time) {
        self.reading = None;
        match result {
            Ok(mut routes) => {
                tracing::debug!("read {}", counted(routes.len(), "announced route"));
                routes.since = now;
                self.routes = Some(routes.into());
                self.due = if matches!(self.source, Source::Urls(_)) { now + REFRESH } else { Time::MAX };
            }
            Err(error) => {
                let stand_in = if self.routes.is_some() { "the last copy stands" } else { "the declared ROAs stand" };
                tracing::warn!("the announced routes cannot be read, so {stand_in} in: {error}");
                self.due = now + RETRY;
            }
        }
    }
}

impl Source {
    fn parse(text: &str) -> Result<Source, FileError> {
        if !text.contains("://") {
            return Ok(Source::File(text.into()));
        }
        let url = |part: &str| match Url::parse(part) {
            Ok(url) if url.scheme() == "https" => Ok(url),
            Ok(url) => Err(FileError::new(&label(&url), "routes are downloaded over HTTPS only")),
            Err(error) => Err(FileError::new(Path::new(part), format!("this is not a URL: {error}"))),
        };
        // Any other comma is part of a URL.
        let parts = text.replace(", ", ",").replace(&format!(",{HTTPS}"), &format!("\n{HTTPS}"));
        parts.lines().map(url).collect::<Result<_, _>>().map(Source::Urls)
    }

    fn version(&self) -> Option<(SystemTime, u64)> {
        let Source::File(path) = self else { return None };
        let metadata = fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
        Some((metadata.modified().ok()?, metadata.len()))
    }

    fn read(&self, settings: &Settings) -> Result<Routes, FileError> {
        let mut routes = Vec::new();
        match self {
            Source::File(path) => {
                list::read(path, File::open(path).map_err(|error| FileError::new(path, error))?, &mut routes)?
            }
            Source::Urls(urls) => {
                for url in urls {
                    let name = label(url);
                    let body = download(url, settings).map_err(|error| FileError::new(&name, error))?;
                    list::read(&name, body, &mut routes)?;
                }
            }
        }
        Ok(routes.into_iter().collect())
    }
}

/// Without the password or query, which may be secret.
fn label(url: &Url) -> PathBuf {
    format!("{}://{}{}", url.scheme(), url.authority().rsplit('@').next().unwrap_or_default(), url.path()).into()
}

fn download(url: &Url, settings: &Settings) -> Result<File, FetchError> {
    // The operator chose this URL, not a certificate, so it may be on their own network.
    let hosts = HostPolicy { allow_private: true, lookup: hosts::system_lookup() };
    let http = Http::new(settings, hosts).map_err(io::Error::other)?;
    let mut file = tempfile::tempfile()?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let saved = runtime.block_on(async {
        let deadline = tokio::time::Instant::now() + settings.limits.repository_time;
        let mut transfer = Transfer::new(Lane::default(), deadline, false);
        by(deadline, async {
            let response = http.get(url, HeaderMap::new(), &mut transfer).await?;
            http.save(response, &mut file, list::MAX_BYTES, &mut transfer).await
        })
        .await
    });
    // A name lookup that hangs must not outlast the deadline.
    runtime.shutdown_background();
    saved?;
    file.rewind()?;
    Ok(file)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testbed::{Delivery, Reply, RrdpServer};

    #[test]
    fn a_download_is_refreshed_when_due_and_never_holds_up_a_later_scan() {
        let (server, home) = (RrdpServer::start().unwrap(), tempfile::tempdir().unwrap());
        let root = home.path().join("root.pem");
        fs::write(&root, server.root_pem()).unwrap();
        let settings = Settings { root_certs: vec![root], ..Default::default() };
        let mut feed = RouteFeed::open(&server.url("/routes"), &settings).unwrap();
        let count = |feed: &mut RouteFeed, seconds| feed.routes(Time::from_unix(seconds)).map(|routes| routes.len());

        server.reply("/routes", Reply::status(503));
        assert_eq!(count(&mut feed, 0), None);
        server.reply("/routes", Reply::ok("10.0.0.0/8 AS1\n"));
        assert_eq!([count(&mut feed, RETRY - 1), count(&mut feed, RETRY)], [None, Some(1)]);
        server.reply("/routes", Reply::ok("10.0.0.0/8 AS1\n10.0.0.0/8 AS2\n"));
        assert_eq!([count(&mut feed, REFRESH), count(&mut feed, 2 * REFRESH)], [Some(1), Some(2)]);
        server.reply("/routes", Reply::ok("<html>"));
        assert_eq!(count(&mut feed, 3 * REFRESH), Some(2));

        feed.settings.polite = true;
        server.reply("/routes", Reply::ok("10.0.0.0/8 AS1\n").delivered(Delivery::Stall));
        assert_eq!(count(&mut feed, 4 * REFRESH), Some(2));
        assert!(feed.reading.is_some());
    }
}
