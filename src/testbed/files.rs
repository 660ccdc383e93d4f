//! The files that repositories serve: tampering with them, and writing them to disk.

use std::collections::BTreeMap;
use std::path::Path;
use std::{fs, io};

use bytes::Bytes;

use super::{Issued, World};

/// Contents by rsync URI.
pub type Files = BTreeMap<String, Bytes>;

/// Where a mirror keeps a URI: `host/module/path`.
pub(super) fn mirror_path(uri: &str) -> &str {
    uri.strip_prefix("rsync://").expect("an rsync URI")
}

/// Changes a mirror that holds `before` into one that holds `after`. Unchanged files are left alone.
pub fn write_mirror(root: &Path, before: &Files, after: &Files) -> io::Result<()> {
    fs::create_dir_all(root)?;
    for uri in before.keys().filter(|uri| !after.contains_key(*uri)) {
        fs::remove_file(root.join(mirror_path(uri)))?;
    }
    for (uri, data) in changed(before, after) {
        let path = root.join(mirror_path(uri));
        fs::create_dir_all(path.parent().unwrap_or(root))?;
        fs::write(path, data)?;
    }
    Ok(())
}

/// The files that are new or different.
pub(super) fn changed<'a>(before: &'a Files, after: &'a Files) -> impl Iterator<Item = (&'a String, &'a Bytes)> {
    after.iter().filter(|(uri, data)| before.get(*uri) != Some(data))
}

impl World {
    /// Serves an object, whatever the manifest says.
    pub fn serve(&mut self, object: &Issued) {
        self.files.insert(object.uri.clone(), object.data.clone());
    }

    /// Stops serving a file, whatever the manifest says.
    pub fn delete(&mut self, uri: &str) -> Bytes {
        self.files.remove(uri).unwrap_or_else(|| panic!("{uri} is not served"))
    }

    /// Damages the signature of a served file.
    pub fn corrupt(&mut self, uri: &str) {
        let mut data = self.delete(uri).to_vec();
        let last = data.last_mut().expect("the file is not empty");
        *last = last.wrapping_add(1);
        self.files.insert(uri.into(), data.into());
    }

    /// Writes all served files into a new mirror.
    pub fn write_mirror(&self, root: &Path) -> io::Result<()> {
        write_mirror(root, &Files::new(), &self.files)
    }

    pub fn write_tals(&self, directory: &Path) -> io::Result<()> {
        fs::create_dir_all(directory)?;
        self.tals.iter().try_for_each(|(name, text)| fs::write(directory.join(format!("{name}.tal")), text))
    }
}
