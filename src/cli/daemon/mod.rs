//! The running service: one scanner, and the outputs that follow it.

mod checkup;
mod edits;
mod exposition;
mod feed;
mod listeners;
pub mod once;
mod panics;
mod post;
mod reload;
mod signals;
#[cfg(test)]
mod tests;
mod watchdog;

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use edits::Edits;
use feed::Feed;
use listeners::Listeners;
pub use listeners::{Addresses, ListenError};
use panics::contain;
use post::Post;
use reload::Refusals;
pub use signals::{Signal, Signals};
use watchdog::Watchdog;

use super::Error;
use super::config::Config;
use crate::finding::{Finding, Kind, Severity, State};
use crate::notify::{Courier, Heartbeat};
use crate::rtr;
use crate::scan::{self, Board, Report, Scanner};
use crate::slurm::Slurm;
use crate::text::printable;
use crate::time::Time;
use crate::validate::{Clock, Progress};

/// The present: the wall clock's, or the demo's.
pub type Now = Arc<dyn Fn() -> Time + Send + Sync>;

/// A configuration whose files have all been read and checked.
pub struct Setup {
    pub config: Config,
    pub scan: scan::Settings,
    pub slurm: Slurm,
    courier: Courier,
    heartbeat: Option<Heartbeat>,
    tls: Option<tokio_rustls::TlsAcceptor>,
}

impl Setup {
    pub fn read(config: Config) -> Result<Setup, Error> {
        let mut scan = config.scan_settings()?;
        scan.fetch.polite = true;
        let (slurm, courier, tls) = (config.slurm()?, Courier::new(&config.notify)?, config.rtr.tls_acceptor()?);
        config.notify.check_holders(&scan.watch)?;
        scan.bmp.check().map_err(|cause| Error::Command(cause.into()))?;
        Ok(Setup { heartbeat: config.heartbeat()?, config, scan, slurm, courier, tls })
    }

    /// Also reads what only the scanner would, without needing the state directory's lock.
    pub fn check(&self) -> Result<(), Error> {
        Ok(self.scan.check(&self.config.state()?)?)
    }
}

pub struct Daemon {
    config: Config,
    scanner: Scanner,
    feed: Feed,
    outputs: Arc<Outputs>,
    edits: Option<Edits>,
    refusals: Refusals,
    heartbeat: Option<Heartbeat>,
    watchdog: Option<Watchdog>,
}

/// What keeps running during a scan, and can be stopped during one.
pub struct Outputs {
    pub board: Board,
    pub addresses: Addresses,
    listeners: Listeners,
    post: Post,
}

impl Outputs {
    /// Closes the routers' sessions and lets a message that is being sent finish.
    pub fn stop(&self) {
        self.listeners.stop();
        self.post.stop();
    }
}

impl Daemon {
    /// Binds the listeners and serves the last committed scan, if there is one.
    pub fn start(setup: Setup, now: Now) -> Result<Daemon, Error> {
        let Setup { config, scan, slurm, courier, heartbeat, tls } = setup;
        let board = Board::new(config.state()?, now(), config.interval(), scan.watch.clone());
        let scanner = Scanner::open(&config.state()?, scan)?;
        let cache = rtr::Cache::new(config.rtr.timers);
        cache.configure(&config.rtr);
        let feed = Feed { board: board.clone(), cache, slurm, now, due: Mutex::new(Time::MAX) };
        // Before the listeners, so that a router that reconnects at once is not told that there is no data.
        if let Some(report) = scanner.last_report()? {
            feed.publish(report);
        }
        let (listeners, addresses) = Listeners::start(&config, tls, &board, &feed.cache, scanner.routers(), &feed.now)?;
        let post = Post::start(courier, board.clone(), feed.now.clone()).map_err(ListenError::Threads)?;
        let outputs = Arc::new(Outputs { board, addresses, listeners, post });
        let edits = config.watch.as_deref().and_then(Edits::of);
        let daemon =
            Daemon { config, scanner, feed, outputs, edits, refusals: Refusals::default(), heartbeat, watchdog: None };
        // Clears what an earlier process refused.
        daemon.show_refusals();
        Ok(daemon)
    }

    pub fn outputs(&self) -> &Arc<Outputs> {
        &self.outputs
    }

    /// Starts to make findings of the service's own trouble. A demo or a replay has none to tell.
    pub fn watch_itself(&mut self) -> Result<(), Error> {
        let (journal, settings) = (self.scanner.journal()?, self.config.notify.clone());
        self.watchdog = Some(Watchdog::start(journal, settings, self.outputs.clone(), self.feed.now.clone()));
        Ok(())
    }

    /// A scan that fails or panics is logged, and the last one goes on being served, less what expires.
    pub fn scan(&mut self, clock: Clock) -> Result<Report, scan::ScanError> {
        let (board, progress) = (self.outputs.board.clone(), Arc::<Progress>::default());
        board.post(|status| {
            (status.scanning_since, status.progress) = (Some(clock.now), progress.clone());
            status.stalls_at = Some(Instant::now() + self.config.scan_allowance(status.scans == status.failed_scans));
        });
        let result = contain_scan(|| {
            let amended = |report| announce(report, &self.feed, &self.outputs);
            let scan = || self.scanner.scan_following_routers(clock, false, &progress, &amended);
            let report = self.feed.expiring_during(scan)?;
            self.feed.publish(report.clone());
            Ok(report)
        });
        board.post(|status| {
            status.scanning_since = None;
            status.stalls_at = Some(Instant::now() + status.interval.mul_f64(1.1) + self.config.scan_allowance(false));
            status.scan_error = result.as_ref().err().map(ToString::to_string);
            status.scans += 1;
            status.failed_scans += u64::from(result.is_err());
        });
        match &result {
            Ok(report) => {
                self.outputs.post.wake();
                log(report);
                drop(contain(|| self.scanner.tidy()));
            }
            Err(error) => {
                tracing::error!("the scan failed: {}", printable(&error.to_string()));
                drop(contain(|| self.feed.republish()));
            }
        }
        if board.read().lapses().is_empty() {
            self.heartbeat.iter_mut().for_each(Heartbeat::beat);
        }
        result
    }

    /// Brings what routers have announced into the findings. Says whether that failed, so that a scan is due.
    pub fn follow_routers(&mut self) -> bool {
        let clock = Clock::running((self.feed.now)());
        match contain(|| self.scanner.follow_routers(clock).map_err(|error| error.to_string())).flatten() {
            Ok(report) => report.into_iter().for_each(|report| announce(report, &self.feed, &self.outputs)),
            Err(cause) => {
                tracing::error!("the routers' news cannot be judged: {}", printable(&cause));
                return self.feed.board.read().scan_error.is_none();
            }
        }
        false
    }

    /// The interval, give or take a tenth so that monitors do not poll in step.
    pub fn pause(&self) -> Duration {
        let random =
            ring::rand::generate::<[u8; 1]>(&ring::rand::SystemRandom::new()).map_or(128, |byte| byte.expose()[0]);
        self.config.interval().mul_f64(0.9 + 0.2 * f64::from(random) / 255.0)
    }

    /// Between scans. Anyone can make objects expire, so that must never cause a fetch.
    pub fn withdraw_expired(&self) {
        drop(contain(|| self.feed.withdraw_expired()));
    }
}

pub fn contain_scan(scan: impl FnOnce() -> Result<Report, scan::ScanError>) -> Result<Report, scan::ScanError> {
    contain(scan).unwrap_or_else(|panic| Err(scan::ScanError::Panic(panic)))
}

/// Tells the outputs of a scan that has been judged again.
fn announce(report: Report, feed: &Feed, outputs: &Outputs) {
    outputs.post.reconsider();
    feed.publish(report.clone());
    log_findings(&report);
}

fn log(report: &Report) {
    let scan = &report.summary;
    let (vrps, open) = (report.snapshot.payloads.vrps.len(), report.findings.iter().filter(|it| it.is_open()).count());
    tracing::info!(
        scan = scan.id,
        seconds = scan.seconds,
        vrps,
        open_findings = open,
        unreachable = scan.failed_repositories,
        "scanned"
    );
    log_findings(report);
}

fn log_findings(report: &Report) {
    for finding in report.findings.iter().filter(|finding| finding.state != State::Ongoing) {
        let Finding { id, state, kind, severity, .. } = finding;
        let (uri, summary) = (printable(&finding.uri), printable(&finding.summary));
        // What cannot be reached is always said aloud: it is the usual reason for having no data.
        if *state == State::Opened && (*severity > Severity::Info || *kind == Kind::Unreachable) {
            tracing::warn!(finding = id, %state, %severity, %kind, %uri, "{summary}");
        } else {
            tracing::info!(finding = id, %state, %severity, %kind, %uri, "{summary}");
        }
    }
}
