//! Data from a file or from URLs that the operator names, read again when it changes or is due.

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
use crate::text::FileError;
use crate::time::{MINUTE, Time};

pub const RETRY: i64 = 5 * MINUTE;
const HTTPS: &str = "https://";

/// An open file, and its name for errors.
pub type Input = Result<(PathBuf, File), FileError>;

pub trait Content: Sized + Send + 'static {
    /// For the log.
    const NAME: &str;
    /// How often it is downloaded.
    const REFRESH: i64;
    const MAX_BYTES: u64;

    fn read(inputs: impl Iterator<Item = Input>) -> Result<Self, FileError>;

    /// Tells it when it comes into use.
    fn adopted(&mut self, _now: Time) {}
}

pub struct Feed<T> {
    source: Source,
    pub settings: Settings,
    latest: Option<Arc<T>>,
    reading: Option<Receiver<Result<T, FileError>>>,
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

impl<T: Content> Feed<T> {
    /// `source` is a path, or URLs with commas between them. Fails if a file cannot be read.
    pub fn open(source: &str, settings: &Settings) -> Result<Feed<T>, FileError> {
        let source = Source::parse(source)?;
        let (version, mut reading) = (source.version(), None);
        if let Source::File(_) = source {
            let (sender, receiver) = mpsc::channel();
            reading = sender.send(Ok(source.read(settings)?)).ok().map(|()| receiver);
        }
        Ok(Feed { source, settings: settings.clone(), latest: None, reading, version, due: Time::MAX })
    }

    /// Read again when due. A failure is logged and the last copy stands.
    pub fn latest(&mut self, now: Time) -> Option<Arc<T>> {
        let is_first = self.latest.is_none() && self.due == Time::MAX && self.reading.is_none();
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
        self.latest.clone()
    }

    fn start_reading(&mut self) {
        let (sender, receiver) = mpsc::channel();
        let (source, settings) = (self.source.clone(), self.settings.clone());
        (self.reading, self.version) = (Some(receiver), source.version());
        // A thread that cannot start drops the sender, which schedules another try.
        if let Err(error) = std::thread::Builder::new().spawn(move || drop(sender.send(source.read(&settings)))) {
            tracing::warn!("{} cannot be read: {error}", T::NAME);
        }
    }

    fn adopt(&mut self, result: Result<T, FileError>, now: Time) {
        self.reading = None;
        match result {
            Ok(mut content) => {
                content.adopted(now);
                self.latest = Some(content.into());
                self.due = if matches!(self.source, Source::Urls(_)) { now + T::REFRESH } else { Time::MAX };
            }
            Err(error) => {
                let stand_in = if self.latest.is_some() { "the last copy stands in" } else { "scans go on without" };
                tracing::warn!("{} cannot be read, so {stand_in}: {error}", T::NAME);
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
            Ok(url) => Err(FileError::new(&label(&url), "this is downloaded over HTTPS only")),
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

    fn read<T: Content>(&self, settings: &Settings) -> Result<T, FileError> {
        match self {
            Source::File(path) => T::read([input(path.clone(), File::open(path))].into_iter()),
            Source::Urls(urls) => {
                T::read(urls.iter().map(|url| input(label(url), download(url, settings, T::MAX_BYTES))))
            }
        }
    }
}

fn input(name: PathBuf, file: Result<File, impl ToString>) -> Input {
    file.map_err(|error| FileError::new(&name, error)).map(|file| (name, file))
}

/// Without the password or query, which may be secret.
fn label(url: &Url) -> PathBuf {
    format!("{}://{}{}", url.scheme(), url.authority().rsplit('@').next().unwrap_or_default(), url.path()).into()
}

fn download(url: &Url, settings: &Settings, limit: u64) -> Result<File, FetchError> {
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
            http.save(response, &mut file, limit, &mut transfer).await
        })
        .await
    });
    // A name lookup that hangs must not outlast the deadline.
    runtime.shutdown_background();
    saved?;
    file.rewind()?;
    Ok(file)
}
