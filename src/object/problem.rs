//! The form in which everything that is wrong with an object is reported.

use serde::Serialize;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    /// The object is used all the same.
    Tolerated,
    /// Drops the object.
    Error,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Problem {
    pub code: String,
    pub level: Level,
    /// Ends with the RFC section that is broken.
    pub message: String,
}

impl Problem {
    pub fn is_error(&self) -> bool {
        self.level == Level::Error
    }
}

/// An object, as far as it could be read, and all that is wrong with it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Decoded<T> {
    /// `None` only if it is too broken to read; then at least one problem is an error.
    pub object: Option<T>,
    pub problems: Vec<Problem>,
}
