//! What was seen, and what was usual.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Measure {}

impl Measure {
    pub fn lines(&self) -> Vec<(&'static str, String)> {
        Vec::new()
    }
}
