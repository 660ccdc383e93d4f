//! The archive's connection, which gathers many small writes into few transactions.

use std::io;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use rusqlite::Connection;

use super::{Store, StoreError};

/// A transaction keeps every other writer out, so it is committed at this age.
const TRANSACTION_AGE: Duration = Duration::from_millis(200);

struct State {
    store: Store,
    begun: Option<Instant>,
    /// Whether the transaction, if there is one, can write.
    is_writing: bool,
    /// A failed write takes earlier ones with it, so nothing is read or written again before [`Writer::recover`].
    failure: Option<StoreError>,
    closing: bool,
}

impl State {
    fn check(&self) -> Result<(), StoreError> {
        match &self.failure {
            None => Ok(()),
            Some(StoreError::Full(path)) => Err(StoreError::Full(path.clone())),
            Some(StoreError::Busy(path)) => Err(StoreError::Busy(path.clone())),
            Some(StoreError::Damaged { cause, .. }) => Err(self.store.damaged(cause)),
            Some(StoreError::Sqlite { path, source }) => {
                Err(StoreError::Io { path: path.clone(), source: io::Error::other(source.to_string()) })
            }
            Some(other) => Err(self.store.damaged(other)),
        }
    }

    fn attempt<T>(&mut self, work: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T, StoreError> {
        self.check()?;
        self.store.run(work).map_err(|error| {
            // SQLite has often rolled back already, which is the only way for this to fail.
            let _ = self.store.connection.execute_batch("ROLLBACK");
            (self.begun, self.failure) = (None, Some(error));
            self.check().expect_err("a failure was just recorded")
        })
    }

    fn commit(&mut self) -> Result<(), StoreError> {
        match self.begun.take() {
            Some(_) => self.attempt(|connection| connection.execute_batch("COMMIT")),
            None => self.check(),
        }
    }
}

struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Commits what writers leave open when they turn to the network or to validation.
    fn commit_when_due(&self) {
        let mut state = self.lock();
        while !state.closing {
            state = match state.begun.map(|begun| TRANSACTION_AGE.checked_sub(begun.elapsed())) {
                None => self.changed.wait(state).unwrap_or_else(PoisonError::into_inner),
                Some(Some(left)) => self.changed.wait_timeout(state, left).unwrap_or_else(PoisonError::into_inner).0,
                Some(None) => {
                    // The next caller is told of a failure.
                    let _ = state.commit();
                    state
                }
            };
        }
    }
}

pub(super) struct Writer {
    shared: Arc<Shared>,
    committer: Option<JoinHandle<()>>,
}

impl Writer {
    pub fn new(store: Store) -> Result<Writer, StoreError> {
        // The cache holds the pages that a transaction comes back to; rarer checkpoints mean fewer waits for the disk.
        // The commit of the scan makes these writes durable too, since it follows them in the same log.
        store.run(|connection| {
            connection.execute_batch(
                "PRAGMA cache_size = -16384; PRAGMA wal_autocheckpoint = 3000; PRAGMA synchronous = NORMAL",
            )
        })?;
        let path = store.directory().to_owned();
        let state = Mutex::new(State { store, begun: None, is_writing: false, failure: None, closing: false });
        let shared = Arc::new(Shared { state, changed: Condvar::new() });
        let watched = shared.clone();
        let committer = thread::Builder::new().name("archive".into()).spawn(move || watched.commit_when_due());
        Ok(Writer { shared, committer: Some(committer.map_err(|source| StoreError::Io { path, source })?) })
    }

    /// Sees every write so far, committed or not.
    pub fn read<T>(&self, work: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T, StoreError> {
        let mut state = self.shared.lock();
        // Outside a transaction, each of a scan's half a million reads would lock and unlock the file.
        if state.begun.is_none() {
            self.begin(&mut state, false)?;
        }
        state.check()?;
        state.store.run(work)
    }

    fn begin(&self, state: &mut State, is_writing: bool) -> Result<(), StoreError> {
        state.commit()?;
        state.attempt(|connection| connection.execute_batch(if is_writing { "BEGIN IMMEDIATE" } else { "BEGIN" }))?;
        (state.begun, state.is_writing) = (Some(Instant::now()), is_writing);
        self.shared.changed.notify_one();
        Ok(())
    }

    /// Commits, and writes as much of the log back as readers allow.
    pub fn checkpoint(&self) -> Result<(), StoreError> {
        let mut state = self.shared.lock();
        state.commit()?;
        state.store.run(|connection| connection.execute_batch("PRAGMA wal_checkpoint(PASSIVE)"))
    }

    /// `work` is committed whole or not at all, and never ahead of an earlier write.
    pub fn write<T>(&self, work: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T, StoreError> {
        let mut state = self.shared.lock();
        if state.begun.is_none() || !state.is_writing {
            self.begin(&mut state, true)?;
        }
        let result = state.attempt(work)?;
        if state.begun.is_some_and(|begun| begun.elapsed() >= TRANSACTION_AGE) {
            state.commit()?;
        }
        Ok(result)
    }

    pub fn commit(&self) -> Result<(), StoreError> {
        self.shared.lock().commit()
    }

    /// After a failed write, has `reload` read what survived and then accepts work again.
    pub fn recover(&self, reload: impl FnOnce(&Connection) -> rusqlite::Result<()>) {
        let mut state = self.shared.lock();
        if state.failure.is_some() {
            state.failure = state.store.run(reload).err();
        }
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        let mut state = self.shared.lock();
        // Nothing refers to what no scan has flushed, so losing it only costs a fetch.
        let _ = state.commit();
        state.closing = true;
        drop(state);
        self.shared.changed.notify_one();
        self.committer.take().map(JoinHandle::join);
    }
}
