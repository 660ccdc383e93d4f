//! The statements that add and look up the archive's directories and files.

use rusqlite::{CachedStatement, Connection, OptionalExtension, params};

use super::ScanId;
use super::archive_model::{FileId, Place, ServedFile, Source, Stamp};
use super::archive_repositories::repository_id;
use crate::object::{Hash, RsyncUri};

pub(super) fn add_directory(
    connection: &Connection,
    source: &Source,
    uri: &RsyncUri,
    stamp: Stamp,
) -> rusqlite::Result<()> {
    connection
        .prepare_cached("INSERT INTO archive_directory (id, uri, repository, version) VALUES (?, ?, ?, ?)")?
        .execute(params![stamp.directory, uri.as_str(), repository_id(connection, source)?, stamp.version])
        .map(drop)
}

/// Adds files to one directory.
pub(super) struct NewFiles<'a> {
    file: CachedStatement<'a>,
    content: CachedStatement<'a>,
    directory: i64,
    scan: ScanId,
}

impl NewFiles<'_> {
    pub fn new(connection: &Connection, directory: i64, scan: ScanId) -> rusqlite::Result<NewFiles<'_>> {
        let file = connection
            .prepare_cached("INSERT INTO archive_file (directory, name, hash, first_scan) VALUES (?, ?, ?, ?)")?;
        let content = connection.prepare_cached("INSERT INTO archive_content (id, data) VALUES (?, ?)")?;
        Ok(NewFiles { file, content, directory, scan })
    }

    pub fn add(&mut self, name: &str, hash: Hash, data: &[u8]) -> rusqlite::Result<FileId> {
        let id = self.file.insert(params![self.directory, name, hash.0, self.scan])?;
        self.content.execute(params![id, data]).map(|_| FileId(id))
    }
}

pub(super) fn parent(uri: &RsyncUri) -> &str {
    &uri.as_str()[..uri.as_str().len() - uri.file_name().len()]
}

pub(super) fn listing(connection: &Connection, directory: i64) -> rusqlite::Result<Vec<ServedFile>> {
    connection
        .prepare_cached(
            "SELECT name, hash, id FROM archive_file WHERE directory = ? AND gone_scan IS NULL ORDER BY name",
        )?
        .query_map([directory], |row| {
            Ok(ServedFile { name: row.get(0)?, hash: Hash(row.get(1)?), place: Place::Row(FileId(row.get(2)?)) })
        })?
        .collect()
}

pub(super) fn served(connection: &Connection, directory: i64, name: &str) -> rusqlite::Result<Option<(FileId, Hash)>> {
    connection
        .prepare_cached("SELECT id, hash FROM archive_file WHERE directory = ? AND name = ? AND gone_scan IS NULL")?
        .query_row(params![directory, name], |row| Ok((FileId(row.get(0)?), Hash(row.get(1)?))))
        .optional()
}

pub(super) fn find(connection: &Connection, uri: &RsyncUri, hash: Hash) -> rusqlite::Result<Option<Vec<u8>>> {
    let mut query = connection.prepare_cached(
        "SELECT c.data FROM archive_directory d
         CROSS JOIN archive_file f ON f.directory = d.id
         CROSS JOIN archive_content c ON c.id = f.id
         WHERE d.uri = ? AND f.name = ? AND f.hash = ?",
    )?;
    query.query_row(params![parent(uri), uri.file_name(), hash.0], |row| row.get(0)).optional()
}

pub(super) fn served_ids(connection: &Connection, directory: i64) -> rusqlite::Result<Vec<FileId>> {
    connection
        .prepare_cached("SELECT id FROM archive_file WHERE directory = ? AND gone_scan IS NULL")?
        .query_map([directory], |row| row.get(0).map(FileId))?
        .collect()
}
