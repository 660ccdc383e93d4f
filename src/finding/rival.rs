//! What an object competes or conflicts with.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Rival {}

impl Rival {
    pub fn lines(&self) -> Vec<(&'static str, String)> {
        Vec::new()
    }
}
