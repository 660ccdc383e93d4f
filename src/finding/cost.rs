//! What an over-claim costs under each kind of validation.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct OverClaimCost {}

impl OverClaimCost {
    pub fn lines(&self) -> Vec<(&'static str, String)> {
        Vec::new()
    }
}
