//! The latest scan's publication points, as records that only the validator understands.

use rusqlite::OptionalExtension;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::codec::{packed, unpacked};
use super::{Commit, Store, StoreError};

type PointKey = [u8; 32];

impl Store {
    /// Gives each point's record, whether it is detached, and its edition.
    pub fn each_point<P: DeserializeOwned, E: DeserializeOwned>(
        &self,
        mut take: impl FnMut(P, bool, Option<E>),
    ) -> Result<(), StoreError> {
        const QUERY: &str =
            "SELECT point.record, detached, edition.record FROM point LEFT JOIN edition ON edition.point = id";
        self.run(|connection| {
            let mut query = connection.prepare(QUERY)?;
            let mut rows = query.query([])?;
            while let Some(row) = rows.next()? {
                let has_edition = row.get_ref(2)?.as_blob_or_null()?.is_some();
                take(unpacked(row, 0)?, row.get(1)?, has_edition.then(|| unpacked(row, 2)).transpose()?);
            }
            Ok(())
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

    pub fn put_edition(&self, id: PointKey, record: Option<&impl Serialize>) -> Result<(), StoreError> {
        const UPSERT: &str = "INSERT INTO edition VALUES (?1, ?2) ON CONFLICT DO UPDATE SET record = ?2";
        self.put_or_delete(UPSERT, "DELETE FROM edition WHERE point = ?", id, record)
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
