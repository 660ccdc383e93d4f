//! The history of counts.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::codec::{packed, unpacked};
use super::records::{StoredRhythm, StoredSeries, StoredSubject};
use super::{Commit, Store, StoreError};
use crate::resources::KeyId;

const SERIES: &str = "series";
const RHYTHMS: &str = "rhythms";

impl Store {
    pub fn series(&self) -> Result<Vec<(StoredSubject, StoredSeries)>, StoreError> {
        self.trends(SERIES)
    }

    pub fn rhythms(&self) -> Result<Vec<(KeyId, StoredRhythm)>, StoreError> {
        self.trends(RHYTHMS)
    }

    fn trends<K: DeserializeOwned, V: DeserializeOwned>(&self, family: &str) -> Result<Vec<(K, V)>, StoreError> {
        self.run(|connection| {
            let mut query = connection.prepare("SELECT subject, record FROM trend WHERE family = ?")?;
            query.query_map([family], |row| Ok((unpacked(row, 0)?, unpacked(row, 1)?)))?.collect()
        })
    }
}

impl Commit<'_> {
    /// A subject without a series is removed.
    pub fn put_series(
        &self,
        changes: impl Iterator<Item = (StoredSubject, Option<StoredSeries>)>,
    ) -> Result<(), StoreError> {
        self.put_trends(SERIES, changes)
    }

    /// A key without a rhythm is removed.
    pub fn put_rhythms(&self, changes: impl Iterator<Item = (KeyId, Option<StoredRhythm>)>) -> Result<(), StoreError> {
        self.put_trends(RHYTHMS, changes)
    }

    fn put_trends(
        &self,
        family: &str,
        changes: impl Iterator<Item = (impl Serialize, Option<impl Serialize>)>,
    ) -> Result<(), StoreError> {
        self.store.run(|connection| {
            let mut put = connection.prepare_cached("INSERT OR REPLACE INTO trend VALUES (?, ?, ?)")?;
            let mut remove = connection.prepare_cached("DELETE FROM trend WHERE family = ? AND subject = ?")?;
            for (subject, record) in changes {
                match record {
                    Some(record) => put.execute((family, packed(&subject)?, packed(&record)?))?,
                    None => remove.execute((family, packed(&subject)?))?,
                };
            }
            Ok(())
        })
    }
}
