//! Changes on their way into the archive, a few at a time.

use crate::store::{Archive, FileChange, FileId, Source, StoreError};

const MAX_CHANGES: usize = 256;
const MAX_BYTES: usize = 1 << 20;

pub struct Batch<'a> {
    archive: &'a Archive,
    source: &'a Source,
    pending: Vec<FileChange>,
    pending_bytes: usize,
    published: Vec<FileId>,
}

impl<'a> Batch<'a> {
    pub fn new(archive: &'a Archive, source: &'a Source) -> Batch<'a> {
        Batch { archive, source, pending: Vec::new(), pending_bytes: 0, published: Vec::new() }
    }

    pub fn push(&mut self, change: FileChange) -> Result<(), StoreError> {
        self.pending_bytes += change.size();
        self.pending.push(change);
        if self.pending.len() >= MAX_CHANGES || self.pending_bytes >= MAX_BYTES { self.write() } else { Ok(()) }
    }

    /// Returns every file that the changes published.
    pub fn finish(mut self) -> Result<Vec<FileId>, StoreError> {
        self.write()?;
        Ok(self.published)
    }

    fn write(&mut self) -> Result<(), StoreError> {
        self.published.extend(self.archive.apply(self.source, &self.pending)?);
        self.pending.clear();
        self.pending_bytes = 0;
        Ok(())
    }
}
