//! What the archive knows of each repository besides its files.

use std::collections::HashMap;

use rusqlite::types::Type;
use rusqlite::{Connection, OptionalExtension, Row, params};

use super::{Archive, RrdpState, Source, StoreError};
use crate::time::Time;

impl Archive {
    /// `None` unless the archive holds one whole serial of the repository.
    pub fn rrdp_state(&self, source: &Source) -> Result<Option<RrdpState>, StoreError> {
        self.writer.read(|connection| {
            let json: Option<String> = repository_column(connection, source, "rrdp_state")?;
            let state = json.map(|json| serde_json::from_str(&json)).transpose();
            state.map_err(|error| rusqlite::Error::FromSqlConversionFailure(0, Type::Text, error.into()))
        })
    }

    pub fn set_rrdp_state(&self, source: &Source, state: Option<&RrdpState>) -> Result<(), StoreError> {
        let json = state.map(|state| serde_json::to_string(state).expect("the state has only text and numbers"));
        self.writer.write(|connection| {
            let mut update = connection.prepare_cached("UPDATE archive_repository SET rrdp_state = ? WHERE id = ?")?;
            update.execute(params![json, repository_id(connection, source)?]).map(drop)
        })
    }

    /// When each repository that has ever been fetched was last fetched.
    pub fn last_successes(&self) -> Result<HashMap<Source, Time>, StoreError> {
        self.writer.read(|connection| {
            connection
                .prepare_cached(
                    "SELECT transport, uri, last_success FROM archive_repository WHERE last_success NOT NULL",
                )?
                .query_map([], |row| Ok((source_of(row)?, Time::from_unix(row.get(2)?))))?
                .collect()
        })
    }

    pub fn set_last_success(&self, source: &Source, time: Time) -> Result<(), StoreError> {
        self.writer.write(|connection| {
            let mut update =
                connection.prepare_cached("UPDATE archive_repository SET last_success = ? WHERE id = ?")?;
            update.execute([time.unix(), repository_id(connection, source)?]).map(drop)
        })
    }
}

/// From a row that starts with a transport and a URI.
pub(super) fn source_of(row: &Row<'_>) -> rusqlite::Result<Source> {
    Ok(Source { transport: row.get(0)?, repository: row.get(1)? })
}

fn repository_column<T: rusqlite::types::FromSql>(
    connection: &Connection,
    source: &Source,
    column: &'static str,
) -> rusqlite::Result<Option<T>> {
    let sql = format!("SELECT {column} FROM archive_repository WHERE uri = ? AND transport = ?");
    let value = connection
        .prepare_cached(&sql)?
        .query_row(params![source.repository, source.transport.as_str()], |row| row.get(0));
    Ok(value.optional()?.flatten())
}

/// Adds the repository if it is new.
pub(super) fn repository_id(connection: &Connection, source: &Source) -> rusqlite::Result<i64> {
    match repository_column(connection, source, "id")? {
        Some(id) => Ok(id),
        None => connection
            .prepare_cached("INSERT INTO archive_repository (uri, transport) VALUES (?, ?)")?
            .insert(params![source.repository, source.transport.as_str()]),
    }
}
