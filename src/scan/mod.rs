//! One pass: fetch, validate, detect, commit.

mod baseline;
mod commit;
mod outbox;
mod protect;
mod retention;
mod settings;
mod status;
mod summary;
mod trends;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

pub use baseline::{Need, Outline, load_branches, load_snapshot};
pub use protect::Protection;
use settings::Feeds;
pub use settings::Settings;
pub use status::{Board, Current, Status};
pub use trends::load_trends;

use crate::detect::{self, Clashes, Scene, Trends};
use crate::fetch::{FetchSetupError, Fetcher, RepositoryReport};
use crate::finding::Finding;
use crate::holder::Watch;
use crate::resources::Routes;
use crate::store::{Archive, FindingFilter, ScanSummary, ScannerLock, Scope, Store, StoreError};
use crate::text::FileError;
use crate::time::Time;
use crate::validate::{Clock, Progress, Snapshot, Validator};
use crate::vantage::{VantageError, VantageReport};

const REPOSITORIES: &str = "repositories";
const VANTAGES: &str = "vantages";
const CLASHES: &str = "clashes";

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
}

/// A committed scan.
#[derive(Debug, Clone)]
pub struct Report {
    pub summary: ScanSummary,
    /// All that it opened, kept open or resolved; the most severe first.
    pub findings: Vec<Finding>,
    pub repositories: Vec<RepositoryReport>,
    pub vantages: Vec<VantageReport>,
    pub snapshot: Arc<Snapshot>,
}

impl Report {
    /// Each repository, with how many publication points were read from it.
    pub fn repositories_with_points(&self) -> Vec<(&RepositoryReport, usize)> {
        let mut points = HashMap::new();
        self.snapshot.points.values().for_each(|point| *points.entry(&point.outcome.source).or_default() += 1);
        self.repositories.iter().map(|report| (report, points.get(&report.source).copied().unwrap_or(0))).collect()
    }
}

/// The only writer of a state directory. It keeps the last snapshot in memory, so that later scans are cheap.
pub struct Scanner {
    settings: Settings,
    fetcher: Fetcher,
    feeds: Feeds,
    trends: Trends,
    routes: Option<Arc<Routes>>,
    archive: Arc<Archive>,
    store: Store,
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
        let trends = load_trends(&store)?;
        Ok(Scanner { settings, fetcher, feeds, trends, routes: None, archive, store, snapshot, _lock: lock })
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
        findings.sort_by_key(Finding::urgency);
        let repositories = self.store.latest(REPOSITORIES)?.unwrap_or_default();
        let vantages = self.store.latest(VANTAGES)?.unwrap_or_default();
        Ok(Some(Report { summary, findings, repositories, vantages, snapshot }))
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
        let after = validator.walk(&self.settings.tals)?;
        let repositories = view.reports();
        drop(view);
        self.archive.flush()?;

        let views =
            self.feeds.vantages.compare(&after, &self.settings.watch, self.settings.validation, clock, &self.store)?;
        let delegations = self.feeds.delegations.delegations(clock.now);
        let clashes: Clashes = self.store.latest(CLASHES)?.unwrap_or_default();
        let clashes = clashes.update(before, &after, delegations.as_deref(), &self.settings.conflicts);
        let trends = self.trends.after(before, &after, &repositories);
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
            views: &views,
            clashes: &clashes,
            trends: &trends,
            tracked: &tracked,
        };
        let updates = detect::detect(&scene, self.store.next_finding_id()?);

        let mut summary = summary::summarise(id, last.as_ref(), &scene, progress, started.elapsed());
        self.store.commit(&summary, |commit| {
            commit::write(commit, &scene, &updates)?;
            commit.set_latest(REPOSITORIES, &repositories)?;
            commit.set_latest(VANTAGES, &views.reports)?;
            commit.set_latest(CLASHES, &clashes)?;
            views.save(commit)?;
            trends::save_trends(commit, &self.trends, &trends)?;
            if self.settings.outbox {
                outbox::enqueue(commit, &scene, &updates)?;
            }
            if declarations == declared { Ok(()) } else { commit.set_declarations(&declarations) }
        })?;
        let snapshot = Arc::new(after);
        (self.snapshot, self.trends) = (Some(snapshot.clone()), trends.without_surges());
        if last.is_some_and(|last| retention::is_due(last.time, clock.now))
            && let Err(error) = retention::prune(&self.archive, &snapshot, self.settings.retention)
        {
            tracing::warn!("superseded objects were not removed: {error}");
        }

        summary.seconds = summary::seconds(started.elapsed());
        let mut findings: Vec<_> = updates.into_iter().filter(|it| it.reported).map(|it| it.tracked.finding).collect();
        findings.sort_by_key(Finding::urgency);
        Ok(Report { summary, findings, repositories, vantages: views.reports, snapshot })
    }
}
