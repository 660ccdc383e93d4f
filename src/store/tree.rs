//! The latest scan's publication points, as records that only the validator understands.

use std::panic::resume_unwind;
use std::sync::mpsc;
use std::thread;

use rayon::prelude::*;
use rusqlite::OptionalExtension;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::codec::{packed, unpacked};
use super::{Commit, Store, StoreError};

type PointKey = [u8; 32];
type RawPoint = (Vec<u8>, bool, Option<Vec<u8>>);

const POINTS_IN_A_BATCH: usize = 128;
const BATCHES_AHEAD: usize = 16;

impl Store {
    /// What `build` makes of each point's record, whether it is detached, and its edition; in no order.
    /// Decoding is most of a restart's time, so other threads do it while this one reads.
    pub fn points<P: DeserializeOwned, E: DeserializeOwned, T: Send>(
        &self,
        build: impl Fn(P, bool, Option<E>) -> T + Sync,
    ) -> Result<Vec<T>, StoreError> {
        const QUERY: &str =
            "SELECT point.record, detached, edition.record FROM point LEFT JOIN edition ON edition.point = id";
        let decode = |(point, is_detached, edition): RawPoint| -> postcard::Result<T> {
            let edition = edition.map(|edition| postcard::from_bytes(&edition)).transpose()?;
            Ok(build(postcard::from_bytes(&point)?, is_detached, edition))
        };
        let (sender, receiver) = mpsc::sync_channel::<Vec<RawPoint>>(BATCHES_AHEAD);
        thread::scope(|scope| {
            let decoder = scope.spawn(|| receiver.into_iter().par_bridge().flatten_iter().map(&decode).collect());
            self.run(move |connection| {
                let mut query = connection.prepare(QUERY)?;
                let mut rows = query.query_map([], |row| RawPoint::try_from(row))?;
                loop {
                    let batch: Vec<_> = rows.by_ref().take(POINTS_IN_A_BATCH).collect::<Result<_, _>>()?;
                    // The decoder hangs up at the first record that it cannot read.
                    if batch.is_empty() || sender.send(batch).is_err() {
                        return Ok(());
                    }
                }
            })?;
            let decoded: postcard::Result<_> = decoder.join().unwrap_or_else(|panic| resume_unwind(panic));
            decoded.map_err(|error| self.damaged(format_args!("a publication point does not decode: {error}")))
        })
    }

    /// Gives the outline of each point that has one.
    pub fn each_outline<O: DeserializeOwned>(&self, mut take: impl FnMut(PointKey, O)) -> Result<(), StoreError> {
        self.run(|connection| {
            let mut query = connection.prepare("SELECT point, record FROM point_outline")?;
            let mut rows = query.query([])?;
            while let Some(row) = rows.next()? {
                take(row.get(0)?, unpacked(row, 1)?);
            }
            Ok(())
        })
    }

    pub fn point<P: DeserializeOwned>(&self, id: PointKey) -> Result<Option<P>, StoreError> {
        self.tree_record("SELECT record FROM point WHERE id = ?", id)
    }

    pub fn edition<E: DeserializeOwned>(&self, id: PointKey) -> Result<Option<E>, StoreError> {
        self.tree_record("SELECT record FROM edition WHERE point = ?", id)
    }

    pub fn abridged_edition<E: DeserializeOwned>(&self, id: PointKey) -> Result<Option<E>, StoreError> {
        self.tree_record("SELECT record FROM edition_abridged WHERE point = ?", id)
    }

    /// What [`Commit::put_abridged`] was given beside the edition.
    pub fn delegations<D: DeserializeOwned>(&self, id: PointKey) -> Result<Option<D>, StoreError> {
        self.tree_record("SELECT delegations FROM edition_abridged WHERE point = ?", id)
    }

    fn tree_record<T: DeserializeOwned>(&self, query: &str, id: PointKey) -> Result<Option<T>, StoreError> {
        self.run(|connection| connection.prepare_cached(query)?.query_row([id], |row| unpacked(row, 0)).optional())
    }
}

impl Commit<'_> {
    /// Writes nothing if the outline is as it was, which it is after most changes to a point.
    pub fn put_outline(&self, id: PointKey, record: Option<&impl Serialize>) -> Result<(), StoreError> {
        const UPSERT: &str =
            "INSERT INTO point_outline VALUES (?1, ?2) ON CONFLICT DO UPDATE SET record = ?2 WHERE record != ?2";
        self.put_or_delete(UPSERT, "DELETE FROM point_outline WHERE point = ?", id, record)
    }

    pub fn put_point(&self, id: PointKey, detached: bool, record: &impl Serialize) -> Result<(), StoreError> {
        const UPSERT: &str =
            "INSERT INTO point VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE SET detached = ?2, record = ?3";
        self.store
            .run(|connection| connection.prepare_cached(UPSERT)?.execute((id, detached, packed(record)?)).map(drop))
    }

    /// Removes the abridged form of the earlier one.
    pub fn put_edition(&self, id: PointKey, record: Option<&impl Serialize>) -> Result<(), StoreError> {
        const UPSERT: &str = "INSERT INTO edition VALUES (?1, ?2) ON CONFLICT DO UPDATE SET record = ?2";
        self.store.run(|it| it.prepare_cached("DELETE FROM edition_abridged WHERE point = ?")?.execute([id]))?;
        self.put_or_delete(UPSERT, "DELETE FROM edition WHERE point = ?", id, record)
    }

    pub fn put_abridged(
        &self,
        id: PointKey,
        record: &impl Serialize,
        delegations: &impl Serialize,
    ) -> Result<(), StoreError> {
        self.store.run(|connection| {
            let row = (id, packed(record)?, packed(delegations)?);
            connection.prepare_cached("INSERT INTO edition_abridged VALUES (?, ?, ?)")?.execute(row).map(drop)
        })
    }

    fn put_or_delete(
        &self,
        put: &str,
        delete: &str,
        id: PointKey,
        record: Option<&impl Serialize>,
    ) -> Result<(), StoreError> {
        self.store.run(|connection| match record {
            Some(record) => connection.prepare_cached(put)?.execute((id, packed(record)?)).map(drop),
            None => connection.prepare_cached(delete)?.execute([id]).map(drop),
        })
    }

    pub fn remove_point(&self, id: PointKey) -> Result<(), StoreError> {
        self.put_edition(id, None::<&()>)?;
        self.put_outline(id, None::<&()>)?;
        self.store
            .run(|connection| connection.prepare_cached("DELETE FROM point WHERE id = ?")?.execute([id]).map(drop))
    }
}
