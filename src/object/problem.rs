//! The form in which everything that is wrong with an object is reported.

use serde::Serialize;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    /// Breaks a MUST that deployed CAs break too.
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

    /// Makes this an error, as `--strict` does. An overlong ASPA stays, since dropping it would leave the customer's
    /// other ASPAs to be served as the whole list of providers.
    pub fn tighten(&mut self) {
        if self.code != "aspa-too-many-providers" {
            self.level = Level::Error;
        }
    }
}

/// An object, as far as it could be read, and all that is wrong with it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Decoded<T> {
    /// `None` only if it is too broken to read; then at least one problem is an error.
    pub object: Option<T>,
    pub problems: Vec<Problem>,
}
