//! Why `serve` is not using the watch file as it is now. Other processes can learn that only from the state directory.

use super::codec::json;
use super::{Store, StoreError};

const RECORD: &str = "refused-watch-file";

impl Store {
    pub fn refused_watch_file(&self) -> Result<Option<String>, StoreError> {
        self.latest(RECORD)
    }

    /// For the scanner, between scans.
    pub fn set_refused_watch_file(&self, cause: Option<&str>) -> Result<(), StoreError> {
        self.run(|connection| match cause {
            Some(cause) => connection.execute("REPLACE INTO latest VALUES (?, ?)", (RECORD, json(&cause)?.as_bytes())),
            None => connection.execute("DELETE FROM latest WHERE name = ?", [RECORD]),
        })?;
        Ok(())
    }
}
