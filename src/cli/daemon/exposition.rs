//! Gathers the figures of the outputs, which never see each other, for `/metrics`.

use crate::rtr::Cache;
use crate::scan::Board;
use crate::store::StoreError;
use crate::time::Time;

pub fn render(_board: &Board, _cache: &Cache, _now: Time) -> Result<String, StoreError> {
    Ok(String::new())
}
