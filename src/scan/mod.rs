//! One pass: fetch, validate, detect, commit.

mod commit;
mod journal;
mod knowledge;
mod outbox;
mod protect;
mod retention;
mod settings;
mod snapshot;
mod status;
mod summary;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

pub use journal::Journal;
use journal::Numbers;
pub use knowledge::load_trends;
pub use protect::Protection;
use settings::Feeds;
pub use settings::Settings;
pub use snapshot::{Need, Outline, load_branches, load_snapshot};
pub use status::{Board, Current, Status};

use crate::detect::{self, Detection, Inputs, Knowledge, side_by_side};
use crate::fetch::{FetchSetupError, Fetcher, RepositoryReport};
use crate::finding::{Decision, Finding, Standings, Tracked, Trouble};
use crate::holder::Watch;
use crate::resources::Routes;
use crate::store::{Archive, FindingFilter, ScanSummary, ScannerLock, Scope, Store, StoreError};
use crate::text::FileError;
use crate::time::Time;
use crate::validate::{Clock, Progress, Snapshot, Validator};
use crate::vantage::{VantageError, VantageReport};

const REPOSITORIES: &str = "repositories";
const VANTAGES: &str = "vantages";
const STANDINGS: &str = "standings";

#[derive(Debug, thiserror::Error)]
pub enum ScanError {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Fetch(#[from] FetchSetupError),
    #[error(transparent)]
    File(#[from] FileError),
    #[error(transparent)]
    Vantage(#[from] VantageError),
    #[error(
        "{}: the time is {now}, but the last scan was at {last}; history only runs forward, \
         so correct the clock or --time, or use another --state; \
         if the last scan's time was the wrong one, see `backup --redate`",
        state.display()
    )]
    TimeWentBack { state: PathBuf, now: Time, last: Time },
    #[error("rpki-witness has a bug, and panicked: {0}")]
    Panic(String),
}

/// A committed scan.
#[derive(Debug, Clone)]
pub struct Report {
    pub summary: ScanSummary,
    /// All that it opened, kept open or resolved; the most severe first.
    pub findings: Vec<Finding>,
    pub standings: Arc<Standings>,
    pub repositories: Vec<RepositoryReport>,
    pub vantages: Vec<VantageReport>,
    pub snapshot: Arc<Snapshot>,
}

impl Report {
    /// Why this scan, though committed, vouches for nothing.
    pub fn blindness(&self) -> Option<&'static str> {
        if self.standings.wrong_clock.is_some() {
            Some("This monitor's clock is wrong.")
        } else if self.standings.blackout.is_some() {
            Some("No repository can be fetched; check this host's network.")
        } else if self.snapshot.points.values().all(|point| point.fault().is_some()) {
            Some("No CA can be fetched and validated; check this host's network and clock.")
        } else {
            None
        }
    }

    /// Each repository, with how many publication points were read from it.
    pub fn repositories_with_points(&self) -> Vec<(&RepositoryReport, usize)> {
        let mut points = HashMap::new();
        self.snapshot.points.values().for_each(|point| *points.entry(&point.outcome.source).or_default() += 1);
        self.repositories.iter().map(|report| (report, points.get(&report.source).copied().unwrap_or(0))).collect()
    }
}

/// How each holder stood in the latest scan.
pub fn load_standings(store: &Store) -> Result<Standings, StoreError> {
    Ok(store.latest(STANDINGS)?.unwrap_or_default())
}

/// In one reading, so that no finding is seen closed without the decision that closed it.
fn load_tracked(store: &Store) -> Result<(Vec<Tracked>, Vec<Decision>), StoreError> {
    store.reading(|| Ok((store.tracked_findings()?, store.decisions()?)))
}

/// The only writer of a state directory. It keeps the last snapshot in memory, so that later scans are cheap.
pub struct Scanner {
    settings: Settings,
    fetcher: Fetcher,
    feeds: Feeds,
    known: Knowledge,
    routes: Option<Arc<Routes>>,
    archive: Arc<Archive>,
    store: Store,
    numbers: Numbers,
    snapshot: Option<Arc<Snapshot>>,
    // Dropped last, when nothing can write any more.
    _lock: ScannerLock,
}

impl Scanner {
    pub fn open(state: &Path, settings: Settings) -> Result<Scanner, ScanError> {
        let feeds = settings.feeds(state)?;
        let lock = ScannerLock::acquire(state)?;
        let store = Store::create(state)?;
        let archive = Arc::new(Archive::new(Store::open(state)?)?);
        let fetcher = Fetcher::new(settings.fetch.clone(), state, archive.clone())?;
        let snapshot = load_snapshot(&store)?.map(Arc::new);
        let known = knowledge::load(&store)?;
        let numbers = Numbers::starting_at(store.next_finding_id()?);
        Ok(Scanner { settings, fetcher, feeds, known, routes: None, archive, store, numbers, snapshot, _lock: lock })
    }

    /// Takes new settings whole, or keeps the old ones.
    pub fn configure(&mut self, settings: Settings) -> Result<(), ScanError> {
        let feeds = settings.feeds(self.store.directory())?;
        // A fetcher that is kept remembers when it last polled each repository.
        if settings.fetch != self.settings.fetch {
            self.fetcher = Fetcher::new(settings.fetch.clone(), self.store.directory(), self.archive.clone())?;
        }
        (self.settings, self.feeds) = (settings, feeds);
        Ok(())
    }

    /// For the findings about the monitor that no scan can make. It may be used on another thread, during a scan.
    pub fn journal(&self) -> Result<Journal, StoreError> {
        Journal::open(Store::open(self.store.directory())?, self.numbers.clone())
    }

    pub fn set_watch(&mut self, watch: Watch) {
        self.settings.watch = watch;
    }

    pub fn watch(&self) -> &Watch {
        &self.settings.watch
    }

    pub fn routes(&self) -> Option<Arc<Routes>> {
        self.routes.clone()
    }

    /// The last committed scan with the findings that are open now.
    pub fn last_report(&self) -> Result<Option<Report>, StoreError> {
        let (Some(summary), Some(snapshot)) = (self.store.latest_scan()?, self.snapshot.clone()) else {
            return Ok(None);
        };
        let mut findings = self.store.findings(&FindingFilter { scope: Scope::Open, ..Default::default() })?;
        findings.retain(|finding| finding.trouble().is_none_or(Trouble::is_found_by_scans));
        findings.sort_by_key(Finding::urgency);
        let repositories = self.store.latest(REPOSITORIES)?.unwrap_or_default();
        let vantages = self.store.latest(VANTAGES)?.unwrap_or_default();
        let standings = load_standings(&self.store)?.into();
        Ok(Some(Report { summary, findings, standings, repositories, vantages, snapshot }))
    }

    /// With `full`, no earlier result is reused. After an error, the last committed scan stands.
    pub fn scan(&mut self, clock: Clock, full: bool, progress: &Progress) -> Result<Report, ScanError> {
        let started = Instant::now();
        let last = self.store.latest_scan()?;
        if let Some(last) = last.as_ref().filter(|last| last.time > clock.now) {
            return Err(ScanError::TimeWentBack {
                state: self.store.directory().into(),
                now: clock.now,
                last: last.time,
            });
        }
        let id = last.as_ref().map_or(1, |last| last.id + 1);
        self.routes = self.feeds.routes.as_mut().and_then(|feed| feed.routes(clock.now));
        let before = self.snapshot.as_deref();

        self.archive.begin_scan(id, clock.now);
        let view = self.fetcher.view(clock.now);
        let settings = self.settings.validation;
        let validator = Validator {
            view: &*view,
            archive: &self.archive,
            previous: before,
            limits: &self.settings.tree,
            settings,
            clock,
            full,
            progress,
        };
        let store = &mut self.store;
        let (after, early) = side_by_side(|| validator.walk(&self.settings.tals), move || load_tracked(store));
        let (after, early) = (after?, early?);
        let repositories = view.reports();
        drop(view);
        self.archive.flush()?;

        let views =
            self.feeds.vantages.compare(&after, &self.settings.watch, self.settings.validation, clock, &self.store)?;
        let delegations = self.feeds.delegations.delegations(clock.now);
        let is_current = early.1.len() == self.store.decisions()?.len();
        let (tracked, decisions) = if is_current { early } else { load_tracked(&self.store)? };
        let inputs = Inputs {
            before,
            after: &after,
            clock,
            repositories: &repositories,
            watch: &self.settings.watch,
            routes: self.routes.as_deref(),
            views: &views,
            delegations: delegations.as_deref(),
            conflicts: &self.settings.conflicts,
            tracked: &tracked,
            decisions: &decisions,
            first_id: 0,
        };
        let detect = |first_id| {
            let detection = detect::detect(Inputs { first_id, ..inputs }, &self.known);
            let opened = detection.updates.iter().filter(|it| it.tracked.finding.id >= first_id).count();
            (detection, opened)
        };
        let summarise = || summary::summarise(id, last.as_ref(), &inputs, progress);
        let (Detection { updates, standings, knowledge }, mut summary) =
            side_by_side(|| self.numbers.take_for(detect), summarise);

        summary.seconds = summary::seconds(started.elapsed());
        self.store.commit(&summary, |commit| {
            commit::write(commit, &inputs, &updates)?;
            commit.set_latest(REPOSITORIES, &repositories)?;
            commit.set_latest(VANTAGES, &views.reports)?;
            commit.set_latest(STANDINGS, &standings)?;
            views.save(commit)?;
            knowledge::save(commit, &self.known, &knowledge)?;
            if self.settings.outbox { outbox::enqueue(commit, &inputs, &updates) } else { Ok(()) }
        })?;
        let snapshot = Arc::new(after);
        (self.snapshot, self.known) = (Some(snapshot.clone()), knowledge);
        if last.is_some_and(|last| retention::is_due(last.time, clock.now))
            && let Err(error) = retention::prune(&self.archive, &snapshot, self.settings.retention)
        {
            tracing::warn!("superseded objects were not removed: {error}");
        }

        summary.seconds = summary::seconds(started.elapsed());
        let mut findings: Vec<_> = updates.into_iter().filter(|it| it.reported).map(|it| it.tracked.finding).collect();
        findings.sort_by_key(Finding::urgency);
        Ok(Report { summary, findings, standings: standings.into(), repositories, vantages: views.reports, snapshot })
    }
}
