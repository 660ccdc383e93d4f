//! One pass: fetch, validate, detect, commit.

mod baseline;
mod commit;
mod retention;
mod summary;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

pub use baseline::load_snapshot;

use crate::detect::{self, Scene};
use crate::fetch::{self, FetchSetupError, Fetcher, RepositoryReport};
use crate::finding::Finding;
use crate::holder::Watch;
use crate::object::Tal;
use crate::store::{Archive, ScanSummary, ScannerLock, Store, StoreError};
use crate::time::Time;
use crate::validate::{self, Clock, Progress, Snapshot, Validator};

/// What to validate, how, and for whom.
#[derive(Debug, Clone)]
pub struct Settings {
    pub tals: Vec<Tal>,
    pub fetch: fetch::Settings,
    pub validation: validate::Settings,
    pub watch: Watch,
    /// Seconds for which superseded objects are kept.
    pub retention: i64,
}

#[derive(Debug, thiserror::Error)]
pub enum ScanError {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Fetch(#[from] FetchSetupError),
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
    archive: Arc<Archive>,
    store: Store,
    snapshot: Option<Arc<Snapshot>>,
    // Dropped last, when nothing can write any more.
    _lock: ScannerLock,
}

impl Scanner {
    pub fn open(state: &Path, settings: Settings) -> Result<Scanner, ScanError> {
        let lock = ScannerLock::acquire(state)?;
        let store = Store::create(state)?;
        let archive = Arc::new(Archive::new(Store::open(state)?)?);
        let fetcher = Fetcher::new(settings.fetch.clone(), state, archive.clone())?;
        let snapshot = load_snapshot(&store)?.map(Arc::new);
        Ok(Scanner { settings, fetcher, archive, store, snapshot, _lock: lock })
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
            tracked: &tracked,
        };
        let updates = detect::detect(&scene, self.store.next_finding_id()?);

        let summary = summary::summarise(id, &scene, progress, started.elapsed());
        self.store.commit(&summary, |commit| {
            commit::write(commit, &scene, &updates)?;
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
