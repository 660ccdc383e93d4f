//! What is yet to be told, and to whom.

use super::{Store, StoreError};

#[derive(Debug, Clone, Default)]
pub struct DeliveryFigures {
    /// `mail` or `webhook`.
    pub channel: &'static str,
    pub pending: u64,
    pub oldest_pending: Option<crate::time::Time>,
    /// These three only grow.
    pub delivered: u64,
    pub failed_attempts: u64,
    pub abandoned: u64,
}

impl Store {
    /// One entry for each channel, always.
    pub fn delivery_figures(&self) -> Result<Vec<DeliveryFigures>, StoreError> {
        Ok(["mail", "webhook"].map(|channel| DeliveryFigures { channel, ..Default::default() }).into())
    }
}
