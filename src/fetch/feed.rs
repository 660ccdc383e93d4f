//! Data from a file or from URLs that the operator names, read again when it changes or is due.

use std::fs::{self, File};
use std::io::{self, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant, SystemTime};

use reqwest::Url;

use super::{Downloader, Settings};
use crate::text::FileError;
use crate::time::{MINUTE, Time};

const RETRY: i64 = 5 * MINUTE;
const HTTPS: &str = "https://";

/// An open file, and its name for errors.
pub type Input = Result<(PathBuf, File), FileError>;

pub trait Content: Sized + Send + 'static {
    /// For the log: what it is, and what follows from its absence.
    const NAME: &str;
    const WITHOUT: &str;
    /// How often it is downloaded.
    const REFRESH: i64;
    const MAX_BYTES: u64;

    fn read(inputs: impl Iterator<Item = Input>) -> Result<Self, FileError>;

    /// Tells it when it comes into use.
    fn adopted(&mut self, _now: Time) {}
}

pub struct Feed<T> {
    source: Source,
    settings: Settings,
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
                let stand_in = if self.latest.is_some() { "the last copy stands in" } else { T::WITHOUT };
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
            Source::File(path) => {
                crate::text::note_as_read(path.as_ref());
                T::read([input(path.clone(), File::open(path))].into_iter())
            }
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

/// A source is only ever an HTTPS URL, and a redirect cannot leave its origin.
fn download(url: &Url, settings: &Settings, limit: u64) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    let downloader = Downloader::new(settings, Instant::now() + settings.limits.repository_time)?;
    downloader.save(url, &mut file, limit).map_err(io::Error::other)?;
    file.rewind()?;
    Ok(file)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::resources::Routes;
    use crate::testbed::{Delivery, Reply, RrdpServer};

    const REFRESH: i64 = Routes::REFRESH;

    #[test]
    fn a_download_is_refreshed_when_due_and_never_holds_up_a_later_scan() {
        let (server, home) = (RrdpServer::start().unwrap(), tempfile::tempdir().unwrap());
        let root = home.path().join("root.pem");
        fs::write(&root, server.root_pem()).unwrap();
        let settings = Settings { root_certs: vec![root], ..Default::default() };
        let mut feed = Feed::open(&server.url("/routes"), &settings).unwrap();
        let count = |feed: &mut Feed<Routes>, seconds| feed.latest(Time::from_unix(seconds)).map(|routes| routes.len());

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
