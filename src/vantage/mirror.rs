//! A mirror directory or an rpki-client cache.

use std::path::Path;

use super::manifests::{OtherView, Sight};
use super::memory::Failure;
use super::subjects::Subject;
use crate::fetch;
use crate::object::{Hash, RsyncUri};

pub struct Mirror<'a> {
    root: &'a Path,
    object_size: u64,
}

impl Mirror<'_> {
    pub fn open(root: &Path, object_size: u64) -> Result<Mirror<'_>, Failure> {
        std::fs::read_dir(root)?;
        Ok(Mirror { root, object_size })
    }

    fn file(&self, uri: &RsyncUri) -> Option<Vec<u8>> {
        fetch::read_mirrored(self.root, uri, self.object_size).ok().flatten()
    }
}

impl OtherView for Mirror<'_> {
    /// A copy does not say whether a file was withheld from it or could not be fetched.
    fn manifest(&mut self, subject: &Subject) -> Result<Sight, Failure> {
        let file = self.file(&subject.point.ca.location.manifest);
        Ok(file.map_or(Sight::Unknown, |bytes| Sight::Manifest(Hash::of(&bytes))))
    }

    fn read(&mut self, _: &Subject, uri: &RsyncUri, _: Hash) -> Result<Option<Vec<u8>>, Failure> {
        Ok(self.file(uri))
    }
}
