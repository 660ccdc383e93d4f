//! What the detector carries from scan to scan: maps of small records, of which a scan writes only what changed.

use std::marker::PhantomData;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::codec::{packed, unpacked};
use super::records::*;
use super::{Commit, Store, StoreError};
use crate::resources::{KeyId, ResourceSet};
use crate::time::Time;

/// One map, with the records that its keys and values are stored as. Its name is part of the format.
pub struct Family<K, V>(pub(super) &'static str, PhantomData<(K, V)>);

pub const SERIES: Family<StoredSubject, StoredSeries> = Family("series", PhantomData);
pub const RHYTHMS: Family<KeyId, StoredRhythm> = Family("rhythms", PhantomData);
pub const LINEAGE: Family<StoredCaId, StoredCaId> = Family("lineage", PhantomData);
/// Has one entry from the first scan in format 3 on.
pub const WATCHED: Family<bool, ResourceSet> = Family("watched", PhantomData);
pub const FACTS: Family<StoredFact, StoredBasis> = Family("facts", PhantomData);
pub const CAS: Family<StoredCaId, StoredExpectedCa> = Family("cas", PhantomData);
pub const UNSEEN: Family<StoredCaId, StoredUnseen> = Family("unseen", PhantomData);
pub const AT_ODDS: Family<StoredFact, Time> = Family("at odds", PhantomData);

impl Store {
    pub fn family<K: Storable<SK>, V: Storable<SV>, SK: DeserializeOwned, SV: DeserializeOwned>(
        &self,
        family: Family<SK, SV>,
    ) -> Result<Vec<(K, V)>, StoreError> {
        self.run(|connection| {
            let mut query = connection.prepare("SELECT subject, record FROM knowledge WHERE family = ?")?;
            let entry = |row: &rusqlite::Row<'_>| Ok(Storable::from_stored((unpacked(row, 0)?, unpacked(row, 1)?)));
            query.query_map([family.0], entry)?.collect()
        })
    }
}

impl Commit<'_> {
    /// A key without a value is removed.
    pub fn change_family<'a, K: Storable<SK> + 'a, V: Storable<SV> + 'a, SK: Serialize, SV: Serialize>(
        &self,
        family: Family<SK, SV>,
        changes: impl IntoIterator<Item = (&'a K, Option<&'a V>)>,
    ) -> Result<(), StoreError> {
        self.store.run(|connection| {
            let mut put = connection.prepare_cached("INSERT OR REPLACE INTO knowledge VALUES (?, ?, ?)")?;
            let mut remove = connection.prepare_cached("DELETE FROM knowledge WHERE family = ? AND subject = ?")?;
            for (key, value) in changes {
                let key = packed(&key.to_stored())?;
                match value {
                    Some(value) => put.execute((family.0, key, packed(&value.to_stored())?))?,
                    None => remove.execute((family.0, key))?,
                };
            }
            Ok(())
        })
    }
}
