//! The two views of a mirror world.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Views {}

impl Views {
    pub fn lines(&self) -> Vec<(&'static str, String)> {
        Vec::new()
    }
}
