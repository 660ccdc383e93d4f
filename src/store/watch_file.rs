//! Which watch file is in force, and why an edit of it is not. Other processes learn that from the state directory.

use std::path::{Path, PathBuf};

use super::codec::json;
use super::{Store, StoreError};

const PATH: &str = "watch-file";
const REFUSAL: &str = "refused-watch-file";

impl Store {
    pub fn watch_file(&self) -> Result<Option<PathBuf>, StoreError> {
        self.latest(PATH)
    }

    pub fn refused_watch_file(&self) -> Result<Option<String>, StoreError> {
        self.latest(REFUSAL)
    }

    /// For the scanner, between scans. Writes nothing unless something has changed.
    pub fn set_watch_file(&self, path: Option<&Path>, refusal: Option<&str>) -> Result<(), StoreError> {
        const UPSERT: &str =
            "INSERT INTO latest VALUES (?1, ?2) ON CONFLICT DO UPDATE SET record = ?2 WHERE record != ?2";
        let path = path.filter(|path| path.is_file()).and_then(|path| std::path::absolute(path).ok());
        for (name, text) in [(PATH, path.as_deref().and_then(Path::to_str)), (REFUSAL, refusal)] {
            self.run(|connection| match text {
                Some(text) => connection.execute(UPSERT, (name, json(&text)?.as_bytes())),
                None => connection.execute("DELETE FROM latest WHERE name = ?", [name]),
            })?;
        }
        Ok(())
    }
}
