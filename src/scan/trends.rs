//! The history of counts in the store.

use crate::detect::Trends;
use crate::store::{Commit, Store, StoreError};

pub fn load_trends(_store: &Store) -> Result<Trends, StoreError> {
    Ok(Trends::default())
}

pub(super) fn save_trends(_commit: &Commit<'_>, _before: &Trends, _after: &Trends) -> Result<(), StoreError> {
    Ok(())
}
