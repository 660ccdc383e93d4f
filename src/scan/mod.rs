//! One pass: fetch, validate, detect, commit.

mod baseline;
mod commit;
mod outbox;
mod protect;
mod retention;
mod status;
mod summary;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

pub use baseline::load_snapshot;
pub use protect::Protection;
pub use status::{Board, Current, Status};

use crate::detect::{self, Scene};
use crate::fetch::{self, FetchSetupError, Fetcher, RepositoryReport, RouteFeed};
use crate::finding::Finding;
use crate::holder::Watch;
use crate::object::Tal;
use crate::resources::Routes;
use crate::store::{Archive, FindingFilter, ScanSummary, ScannerLock, Scope, Store, StoreError};
use crate::text::FileError;
use crate::time::Time;
use crate::validate::{self, Clock, Progress, Snapshot, Validator};

const REPOSITORIES: &str = "repositories";

/// What to validate, how, and for whom.
#[derive(Debug, Clone)]
pub struct Settings {
    pub tals: Vec<Tal>,
    pub fetch: fetch::Settings,
    pub validation: validate::Settings,
    pub watch: Watch,
    /// Seconds for which superseded objects are kept.
    pub retention: i64,
    /// A file or URL of announced routes.
    pub routes: Option<String>,
    /// Whether scans queue notifications. Without a channel they must not, or adding one would bring a flood.
    pub outbox: bool,
}

impl Settings {
    fn route_feed(&self) -> Result<Option<RouteFeed>, FileError> {
        self.routes.as_deref().map(|source| RouteFeed::open(source, &self.fetch)).transpose()
    }
}

#[derive(Debug, thiserror::Error)]
pub enum ScanError {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Fetch(#[from] FetchSetupError),
    #[error(transparent)]
    File(#[from] FileError),
    #[error(
        "{}: the time is {now}, but the last scan was at {last}; history only runs forward, \
         so correct the clock or --time, or use another --state",
        state.display()
    )]
    TimeWentBack { state: PathBuf, now: Time, last: Time },
}

/// A committed scan.
#[derive(Debug, Clone)]
pub struct Report {
    pub summary: ScanSummary,
    /// All that it opened, kept open or resolved; the most severe first.
    pub findings: Vec<Finding>,
    pub repositories: Vec<RepositoryReport>,
    pub snapshot: Arc<Snapshot>,
}

/// The only writer of a state directory. It keeps the last snapshot in memory, so that later scans are cheap.
pub struct Scanner {
    settings: Settings,
    fetcher: Fetcher,
    route_feed: Option<RouteFeed>,
    routes: Option<Arc<Routes>>,
    archive: Arc<Archive>,
    store: Store,
    snapshot: Option<Arc<Snapshot>>,
    // Dropped last, when nothing can write any more.
    _lock: ScannerLock,
}

impl Scanner {
    pub fn open(state: &Path, settings: Settings) -> Result<Scanner, ScanError> {
        let route_feed = settings.route_feed()?;
        let lock = ScannerLock::acquire(state)?;
        let store = Store::create(state)?;
        let archive = Arc::new(Archive::new(Store::open(state)?)?);
        let fetcher = Fetcher::new(settings.fetch.clone(), state, archive.clone())?;
        let snapshot = load_snapshot(&store)?.map(Arc::new);
        Ok(Scanner { settings, fetcher, route_feed, routes: None, archive, store, snapshot, _lock: lock })
    }

    /// Takes new settings whole, or keeps the old ones.
    pub fn configure(&mut self, settings: Settings) -> Result<(), ScanError> {
        let route_feed = settings.route_feed()?;
        // A fetcher that is kept remembers when it last polled each repository.
        if settings.fetch != self.settings.fetch {
            self.fetcher = Fetcher::new(settings.fetch.clone(), self.store.directory(), self.archive.clone())?;
        }
        (self.settings, self.route_feed) = (settings, route_feed);
        Ok(())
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
        findings.sort_by_key(Finding::urgency);
        let repositories = self.store.latest(REPOSITORIES)?.unwrap_or_default();
        Ok(Some(Report { summary, findings, repositories, snapshot }))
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
        self.routes = self.route_feed.as_mut().and_then(|feed| feed.routes(clock.now));
        let before = self.snapshot.as_deref();

        self.archive.begin_scan(id, clock.now);
        let view = self.fetcher.view(clock.now);
        let settings = self.settings.validation;
        let validator =
            Validator { view: &*view, archive: &self.archive, previous: before, settings, clock, full, progress };
        let after = validator.walk(&self.settings.tals)?;
        let repositories = view.reports();
        drop(view);
        self.archive.flush()?;

        let tracked = self.store.tracked_findings()?;
        let declared = self.store.declarations()?;
        let watch = &self.settings.watch;
        let declarations = detect::declarations(watch, &declared, &after);
        let scene = Scene {
            before,
            after: &after,
            repositories: &repositories,
            watch,
            declarations: &declarations,
            routes: self.routes.as_deref(),
            tracked: &tracked,
        };
        let updates = detect::detect(&scene, self.store.next_finding_id()?);

        let summary = summary::summarise(id, &scene, progress, started.elapsed());
        self.store.commit(&summary, |commit| {
            commit::write(commit, &scene, &updates)?;
            commit.set_latest(REPOSITORIES, &repositories)?;
            if self.settings.outbox {
                outbox::enqueue(commit, &scene, &updates)?;
            }
            if declarations == declared { Ok(()) } else { commit.set_declarations(&declarations) }
        })?;
        let snapshot = Arc::new(after);
        self.snapshot = Some(snapshot.clone());
        if last.is_some_and(|last| retention::is_due(last.time, clock.now))
            && let Err(error) = retention::prune(&self.archive, &snapshot, self.settings.retention)
        {
            tracing::warn!("superseded objects were not removed: {error}");
        }

        let mut findings: Vec<_> = updates.into_iter().filter(|it| it.reported).map(|it| it.tracked.finding).collect();
        findings.sort_by_key(Finding::urgency);
        Ok(Report { summary, findings, repositories, snapshot })
    }
}
