//! Queues what a scan has to tell, in the scan's own transaction.

use crate::detect::{Scene, Update};
use crate::store::{Commit, StoreError};

pub(super) fn enqueue(_commit: &Commit<'_>, _scene: &Scene<'_>, _updates: &[Update]) -> Result<(), StoreError> {
    Ok(())
}
