//! Every file that a walk examined, with its verdict.

use std::collections::HashSet;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::examine::kind_by_name;
use super::problems::Breach;
use super::{Fault, Point, Snapshot, Status};
use crate::finding::ObjectKind;
use crate::object::{Hash, Problem};

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct FileReport {
    pub name: String,
    /// `None` for a file that is not served.
    pub hash: Option<Hash>,
    pub kind: Option<ObjectKind>,
    pub status: FileStatus,
    pub problems: Vec<Problem>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum FileStatus {
    /// Served, valid and in use
    Valid,
    /// Valid and in use, from a last good copy
    Cached,
    /// Has a problem of level `error`
    Invalid,
    /// Has no error of its own, but its publication point failed
    Refused,
    /// Listed and not served
    Missing,
    /// Served and not listed
    Unlisted,
    /// Of a type that is not validated
    Unsupported,
}

impl fmt::Display for FileStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// Serialises to an entry of `objects --format json`.
#[derive(Debug, Clone, Serialize)]
pub struct InventoryEntry {
    pub uri: String,
    #[serde(rename = "type")]
    pub kind: &'static str,
    pub status: FileStatus,
    pub sha256: Option<Hash>,
    pub problems: Vec<Problem>,
}

impl FileReport {
    fn at(self, uri: String) -> InventoryEntry {
        let kind = self.kind.map_or("unknown", ObjectKind::as_str);
        InventoryEntry { uri, kind, status: self.status, sha256: self.hash, problems: self.problems }
    }
}

impl Snapshot {
    /// A failing point can have a URI twice: as served, and as in the last good copy.
    pub fn inventory(&self) -> impl Iterator<Item = InventoryEntry> {
        let anchors = self.anchors.iter().flat_map(|anchor| anchor.files().map(|file| file.at(anchor.uri.to_string())));
        let mut points: Vec<_> = self.points.values().collect();
        points.sort_by(|a, b| a.ca.location.cmp(&b.ca.location));
        let neighbourhoods: Vec<Vec<_>> =
            points.chunk_by(|a, b| a.ca.location.directory == b.ca.location.directory).map(<[_]>::to_vec).collect();
        anchors.chain(neighbourhoods.into_iter().flat_map(|neighbours| {
            let mut files: Vec<_> = neighbours.iter().flat_map(|point| listed_files(point)).collect();
            // What one key leaves unlisted, another key in the same directory may list.
            let mut named: HashSet<_> = files.iter().map(|file| file.name.clone()).collect();
            for (name, hash) in neighbours.iter().flat_map(|point| &point.outcome.unlisted) {
                if named.insert(name.clone()) {
                    files.push(report(name, Some(*hash), kind_by_name(name), FileStatus::Unlisted, &[]));
                }
            }
            files.sort_by(|a, b| a.name.cmp(&b.name));
            files.dedup();
            let ca = neighbours[0].ca.clone();
            files.into_iter().map(move |file| {
                let uri = ca.uri_of(&file.name);
                file.at(uri)
            })
        }))
    }
}

pub(super) fn report(
    name: &str,
    hash: Option<Hash>,
    kind: Option<ObjectKind>,
    status: FileStatus,
    problems: &[Problem],
) -> FileReport {
    FileReport { name: name.into(), hash, kind, status, problems: problems.to_vec() }
}

fn listed_files(point: &Point) -> Vec<FileReport> {
    let mut files = Vec::new();
    if let Some(edition) = point.in_use() {
        let usable = if point.fault().is_some() { FileStatus::Cached } else { FileStatus::Valid };
        for (list, kind) in [(&edition.manifest, ObjectKind::Manifest), (&edition.crl, ObjectKind::Crl)] {
            files.push(report(&list.name, Some(list.hash), Some(kind), usable, &list.problems));
        }
        files.extend(edition.objects.iter().map(|object| {
            let status = match object.status {
                Status::Valid => usable,
                Status::Unsupported => FileStatus::Unsupported,
                _ => FileStatus::Invalid,
            };
            report(&object.name, Some(object.hash), object.kind, status, &object.problems)
        }));
    }
    for refused in &point.outcome.refused {
        if refused.problems.iter().any(Problem::is_error) {
            files.push(FileReport { status: FileStatus::Invalid, ..refused.clone() });
        } else if point.in_use().is_none_or(|edition| Some(edition.manifest.hash) != refused.hash) {
            files.push(refused.clone());
        }
    }
    let absent = |name: &str, kind| report(name, None, kind, FileStatus::Missing, &[Breach::FileMissing.into()]);
    match point.fault() {
        Some(Fault::BadFiles { files: bad, .. }) => files.extend(bad.iter().map(|file| match file.served {
            Some(_) => report(&file.name, file.served, file.kind, FileStatus::Invalid, &[Breach::HashMismatch.into()]),
            None => absent(&file.name, file.kind),
        })),
        Some(Fault::ManifestMissing { .. }) => {
            let problems = [Breach::ManifestMissing.into()];
            files.push(report(
                point.ca.location.manifest.file_name(),
                None,
                Some(ObjectKind::Manifest),
                FileStatus::Missing,
                &problems,
            ));
        }
        _ => {}
    }
    files
}
