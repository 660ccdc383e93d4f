//! Findings, and the objects that they cite.

use std::ops::RangeInclusive;

use rusqlite::{OptionalExtension, Row, named_params};

use super::codec::{from_json, json, packed, unpacked};
use super::{Commit, ScanId, Store, StoreError};
use crate::finding::{Finding, FindingId, Impact, Kind, Memory, ObjectKind, Severity, State, Tracked};
use crate::object::Hash;
use crate::resources::Selection;
use crate::time::Time;

/// The columns that [`finding`] reads.
const SELECT: &str = "SELECT body, finding_impact.record, resolved_at, acknowledged_at, \
    opened_scan = (SELECT max(id) FROM scan)";
const FROM: &str = "FROM finding JOIN finding_impact ON finding_impact.finding = id";

/// Every condition that is set must hold. An empty list allows any value.
#[derive(Debug, Clone, Default)]
pub struct FindingFilter {
    pub scope: Scope,
    pub kinds: Vec<Kind>,
    pub objects: Vec<ObjectKind>,
    pub at_least: Option<Severity>,
    pub holder: Option<String>,
    pub uri_contains: Option<String>,
    /// Findings with one of these VRPs or resources.
    pub selection: Selection,
    pub since: Option<Time>,
    pub until: Option<Time>,
    /// For paging: only findings older than this one.
    pub before_id: Option<FindingId>,
    pub limit: Option<usize>,
}

#[derive(Debug, Clone, Default)]
pub enum Scope {
    #[default]
    All,
    Open,
    /// Resolved, acknowledged, or an event.
    Closed,
    /// Open once this scan was committed.
    OpenAt(ScanId),
    /// Opened or closed by one of these scans.
    ChangedIn(RangeInclusive<ScanId>),
}

impl Store {
    /// Newest first.
    pub fn findings(&self, filter: &FindingFilter) -> Result<Vec<Finding>, StoreError> {
        let scope = match &filter.scope {
            Scope::All => "TRUE".into(),
            Scope::Open => "closed_scan IS NULL".into(),
            Scope::Closed => "closed_scan IS NOT NULL".into(),
            // An acknowledgement is made after the scan that it is recorded under.
            Scope::OpenAt(scan) => format!(
                "opened_scan <= {scan} AND (closed_scan IS NULL OR closed_scan > {scan} - (acknowledged_at IS NOT NULL))"
            ),
            Scope::ChangedIn(scans) => {
                format!(
                    "(opened_scan BETWEEN {0} AND {1} OR closed_scan BETWEEN {0} AND {1})",
                    scans.start(),
                    scans.end()
                )
            }
        };
        let query = format!(
            "{SELECT} {FROM} WHERE {scope} AND id < :before AND severity >= :severity AND first_seen BETWEEN :since AND :until \
             AND (:kinds = '[]' OR kind IN (SELECT value FROM json_each(:kinds))) \
             AND (:objects = '[]' OR object IN (SELECT value FROM json_each(:objects))) \
             AND (:holder IS NULL OR :holder IN (SELECT value FROM json_each(body, '$.holders'))) \
             AND (:uri IS NULL OR instr(uri, :uri) > 0) ORDER BY id DESC"
        );
        self.run(|connection| {
            let mut query = connection.prepare_cached(&query)?;
            let parameters = named_params! {
                ":before": filter.before_id.unwrap_or(FindingId::MAX),
                ":severity": filter.at_least.unwrap_or(Severity::Info) as u8,
                ":since": filter.since.unwrap_or(Time::MIN),
                ":until": filter.until.unwrap_or(Time::MAX),
                ":kinds": json(&filter.kinds)?,
                ":objects": json(&filter.objects)?,
                ":holder": filter.holder,
                ":uri": filter.uri_contains,
            };
            let selected =
                query.query_map(parameters, finding)?.filter(|it| it.iter().all(|it| it.concerns(&filter.selection)));
            selected.take(filter.limit.unwrap_or(usize::MAX)).collect()
        })
    }

    pub fn finding(&self, id: FindingId) -> Result<Option<Finding>, StoreError> {
        self.run(|connection| connection.query_row(&format!("{SELECT} {FROM} WHERE id = ?"), [id], finding).optional())
    }

    pub fn tracked_findings(&self) -> Result<Vec<Tracked>, StoreError> {
        let query = format!(
            "{SELECT}, finding_memory.record {FROM} JOIN finding_memory ON finding_memory.finding = id ORDER BY finding_memory.finding"
        );
        self.run(|connection| {
            let mut query = connection.prepare_cached(&query)?;
            query.query_map([], |row| Ok(Tracked { finding: finding(row)?, memory: unpacked(row, 5)? }))?.collect()
        })
    }

    pub fn next_finding_id(&self) -> Result<FindingId, StoreError> {
        self.run(|connection| {
            connection.query_row("SELECT coalesce(max(id), 0) + 1 FROM finding", [], |row| row.get(0))
        })
    }

    /// Closes an open finding; `false` if there is none with this number.
    pub fn acknowledge(&self, id: FindingId, now: Time) -> Result<bool, StoreError> {
        const UPDATE: &str = "UPDATE finding SET acknowledged_at = ?2, resolved_at = ?2, \
            closed_scan = (SELECT max(id) FROM scan) WHERE id = ?1 AND closed_scan IS NULL";
        self.run(|connection| Ok(connection.execute(UPDATE, (id, now))? == 1))
    }

    /// An object that some finding cites.
    pub fn evidence(&self, hash: Hash) -> Result<Option<Vec<u8>>, StoreError> {
        self.run(|connection| {
            connection
                .prepare_cached("SELECT data FROM evidence WHERE hash = ?")?
                .query_row([hash.0], |row| row.get(0))
                .optional()
        })
    }
}

fn finding(row: &Row<'_>) -> rusqlite::Result<Finding> {
    let (resolved_at, is_new): (Option<Time>, bool) = (row.get(2)?, row.get(4)?);
    let body: Finding = from_json(row, 0)?;
    let state = match (resolved_at, is_new) {
        (None, true) => State::Opened,
        (None, false) if !body.event => State::Ongoing,
        _ => State::Resolved,
    };
    Ok(Finding { state, vrps: unpacked(row, 1)?, resolved_at, acknowledged_at: row.get(3)?, ..body })
}

impl Commit<'_> {
    /// Never reopens a finding, so an acknowledgement made while the scan ran stands.
    pub fn put_finding(&self, finding: &Finding) -> Result<(), StoreError> {
        const UPSERT: &str = "INSERT INTO finding VALUES (?1, ?2, ?3, ?4, ?5, NULL, ?6, ?7, ?8, ?9, ?10) ON CONFLICT DO UPDATE \
            SET closed_scan = coalesce(closed_scan, ?3), resolved_at = coalesce(resolved_at, ?5), severity = ?8, body = ?10";
        const IMPACT: &str =
            "INSERT INTO finding_impact VALUES (?1, ?2) ON CONFLICT DO UPDATE SET record = ?2 WHERE record != ?2";
        let Finding { id, first_seen, resolved_at, kind, object, severity, .. } = *finding;
        let closed_scan = (!finding.is_open()).then_some(self.scan);
        self.store.run(|connection| {
            let body = json(&Finding { vrps: Impact::default(), ..finding.clone() })?;
            let row = (
                id,
                self.scan,
                closed_scan,
                first_seen,
                resolved_at,
                kind.as_str(),
                object.as_str(),
                severity as u8,
                &finding.uri,
                body,
            );
            connection.prepare_cached(UPSERT)?.execute(row)?;
            connection.prepare_cached(IMPACT)?.execute((id, packed(&finding.vrps)?)).map(drop)
        })
    }

    pub fn set_memory(&self, id: FindingId, memory: Option<&Memory>) -> Result<(), StoreError> {
        self.store.run(|connection| match memory {
            Some(memory) => {
                connection.prepare_cached("REPLACE INTO finding_memory VALUES (?, ?)")?.execute((id, packed(memory)?))
            }
            None => connection.prepare_cached("DELETE FROM finding_memory WHERE finding = ?")?.execute([id]),
        })?;
        Ok(())
    }

    /// Keeps an object for good; `read` is called only if it is not kept yet.
    pub fn keep_evidence(
        &self,
        hash: Hash,
        read: impl FnOnce(&Store) -> Result<Option<Vec<u8>>, StoreError>,
    ) -> Result<(), StoreError> {
        if !self
            .store
            .run(|connection| connection.prepare_cached("SELECT 1 FROM evidence WHERE hash = ?")?.exists([hash.0]))?
            && let Some(data) = read(self.store)?
        {
            self.store.run(|connection| {
                connection.prepare_cached("INSERT INTO evidence VALUES (?, ?)")?.execute((hash.0, data))
            })?;
        }
        Ok(())
    }
}
