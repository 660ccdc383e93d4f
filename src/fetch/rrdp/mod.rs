//! The RPKI Repository Delta Protocol (RFC 8182).
//!
//! An update is downloaded and checked whole before any of it is applied, so a failure leaves the copy as it was.

mod files;
mod plan;
mod spool;
mod xml;

use std::io::{BufReader, BufWriter, IntoInnerError, Seek};
use std::path::PathBuf;
use std::sync::Arc;

use reqwest::header::{DATE, ETAG, HeaderMap, IF_MODIFIED_SINCE, IF_NONE_MATCH, LAST_MODIFIED};
use reqwest::{StatusCode, Url};
use tokio::time::Instant;
pub use xml::XmlError;

use self::files::{Kind, Link, Notification, Revision};
use self::plan::{Plan, plan};
use self::spool::{BUFFER_SIZE, Part, Spool};
use super::error::FetchError;
use super::http::Http;
use super::transfer::{Lane, Transfer, by, slot};
use super::{Limits, SnapshotReason, Update};
use crate::object::HttpsUri;
use crate::store::{Archive, RrdpState, Source};
use crate::time::Time;

const MAX_VALIDATOR_LENGTH: usize = 256;

pub struct Rrdp {
    pub http: Http,
    pub archive: Arc<Archive>,
    pub spool_directory: PathBuf,
    pub limits: Limits,
    /// Whether a scan may stop waiting for a fetch, which it cannot do once the fetch is being applied.
    pub polite: bool,
}

/// An update that is ready to be applied.
pub struct Prepared {
    pub update: Update,
    held: Option<RrdpState>,
    pub next: RrdpState,
    spool: Option<Spool>,
    /// Set if the spool has not been rehearsed.
    deadline: Option<Instant>,
}

impl Prepared {
    fn unchanged(held: RrdpState) -> Prepared {
        Prepared { update: Update::Unchanged, next: held.clone(), held: Some(held), spool: None, deadline: None }
    }
}

impl Rrdp {
    /// Does everything that needs the network, and writes nothing to the archive.
    pub async fn prepare(
        &self,
        source: &Source,
        uri: &HttpsUri,
        now: Time,
        transfer: &mut Transfer,
    ) -> Result<Prepared, FetchError> {
        let url = self.http.url(uri)?;
        let (deadline, slots) = (transfer.deadline, transfer.lane.https.clone());
        let _slot = by(deadline, async { Ok(slot(&slots).await) }).await?;
        let held = tokio::task::block_in_place(|| self.archive.rrdp_state(source))?;
        let conditions = held.as_ref().filter(|_| !transfer.thorough).map(conditions).unwrap_or_default();
        let Some((offered, headers)) = by(deadline, self.notification(&url, conditions, transfer)).await? else {
            return held.map(Prepared::unchanged).ok_or(FetchError::Status(StatusCode::NOT_MODIFIED));
        };
        let mut next = state_after(&offered, &headers, now);
        let reason = match (plan(held.as_ref(), &offered, self.limits.deltas, now), &held) {
            (Plan::UpToDate, Some(held)) => {
                next.since = held.since;
                return Ok(Prepared { next, ..Prepared::unchanged(held.clone()) });
            }
            (Plan::Lagging, Some(held)) => {
                transfer.warning = Some(format!("the server offered the older serial {}", next.serial));
                return Ok(Prepared::unchanged(held.clone()));
            }
            (Plan::Deltas(serials), _) => {
                let links: Vec<_> = offered.deltas.range(serials).map(|(&serial, link)| (serial, link)).collect();
                // Half the time is kept for the snapshot.
                let halfway = Instant::now() + deadline.saturating_duration_since(Instant::now()) / 2;
                let downloaded = by(halfway, self.download(Kind::Delta, &next.session, &links, transfer)).await;
                match async { self.rehearse(source, downloaded?, transfer).await }.await {
                    Ok(spool) => {
                        return Ok(Prepared {
                            update: Update::Deltas(links.len()),
                            held,
                            next,
                            spool: Some(spool),
                            deadline: None,
                        });
                    }
                    Err(error) => transfer.warning = Some(error.to_string()),
                }
                SnapshotReason::BadDelta
            }
            (Plan::Snapshot(reason), _) => reason,
            (Plan::UpToDate | Plan::Lagging, None) => SnapshotReason::First,
        };
        let links = [(next.serial, &offered.snapshot)];
        let mut spool = by(deadline, self.download(Kind::Snapshot, &next.session, &links, transfer)).await?;
        // Without a copy to protect, a second pass over the snapshot would only slow the first scan.
        let rehearsed = held.is_some() || self.polite;
        if rehearsed {
            spool = self.rehearse(source, spool, transfer).await?;
        }
        let deadline = (!rehearsed).then_some(deadline);
        Ok(Prepared { update: Update::Snapshot(reason), held, next, spool: Some(spool), deadline })
    }

    /// Returns a warning if objects were left out.
    pub async fn apply(&self, source: &Source, prepared: Prepared, lane: &Lane) -> Result<Option<String>, FetchError> {
        let Prepared { held, next, spool, deadline, .. } = prepared;
        let _parser = if spool.is_some() { Some(slot(&lane.parsers).await) } else { None };
        tokio::task::block_in_place(|| {
            if self.archive.rrdp_state(source)? != held {
                return Err(FetchError::CopyDropped);
            }
            let mut warning = None;
            if let Some(spool) = &spool {
                // If the process dies from here on, the next fetch loads the snapshot.
                self.archive.set_rrdp_state(source, None)?;
                warning = spool.apply(&self.archive, source, deadline)?;
            }
            if spool.is_some() || held.as_ref() != Some(&next) {
                self.archive.set_rrdp_state(source, Some(&next))?;
            }
            Ok(warning)
        })
    }

    /// `None` if it has not been modified.
    async fn notification(
        &self,
        url: &Url,
        conditions: HeaderMap,
        transfer: &mut Transfer,
    ) -> Result<Option<(Notification, HeaderMap)>, FetchError> {
        let response = self.http.get(url, conditions, transfer).await?;
        if response.status() == StatusCode::NOT_MODIFIED {
            return Ok(None);
        }
        let headers = response.headers().clone();
        let mut out = self.temporary_file()?;
        self.http.save(response, &mut out, self.limits.notification_size, transfer).await?;
        let mut file = out.into_inner().map_err(IntoInnerError::into_error)?;
        file.rewind()?;
        let parse = || Notification::parse(BufReader::new(file), url, self.limits.deltas);
        Ok(Some((tokio::task::block_in_place(parse)?, headers)))
    }

    async fn download(
        &self,
        kind: Kind,
        session: &str,
        links: &[(u64, &Link)],
        transfer: &mut Transfer,
    ) -> Result<Spool, FetchError> {
        let (mut out, mut parts, mut room) = (self.temporary_file()?, Vec::new(), self.limits.repository_size);
        for &(serial, link) in links {
            let save = async {
                let response = self.http.get(&link.url, HeaderMap::new(), transfer).await?;
                match self.http.save(response, &mut out, room, transfer).await? {
                    (found, _) if found != link.hash => Err(FetchError::WrongHash { listed: link.hash, found }),
                    (_, length) => Ok(length),
                }
            };
            let length = save.await.map_err(|error| error.about(&link.url))?;
            room -= length;
            parts.push(Part { url: link.url.clone(), revision: Revision { session: session.into(), serial }, length });
        }
        Ok(Spool { kind, file: out.into_inner().map_err(IntoInnerError::into_error)?, parts, limits: self.limits })
    }

    async fn rehearse(&self, source: &Source, spool: Spool, transfer: &Transfer) -> Result<Spool, FetchError> {
        let _parser = slot(&transfer.lane.parsers).await;
        tokio::task::block_in_place(|| spool.rehearse(&self.archive, source, transfer.deadline))?;
        Ok(spool)
    }

    fn temporary_file(&self) -> std::io::Result<BufWriter<std::fs::File>> {
        Ok(BufWriter::with_capacity(BUFFER_SIZE, tempfile::tempfile_in(&self.spool_directory)?))
    }
}

/// An entity tag is exact, so the date is used only without one.
fn conditions(held: &RrdpState) -> HeaderMap {
    [(IF_NONE_MATCH, &held.etag), (IF_MODIFIED_SINCE, &held.last_modified)]
        .into_iter()
        .filter_map(|(name, value)| Some((name, value.as_ref()?.parse().ok()?)))
        .take(1)
        .collect()
}

fn state_after(offered: &Notification, headers: &HeaderMap, now: Time) -> RrdpState {
    let header = |name| headers.get(name)?.to_str().ok().filter(|text| text.len() <= MAX_VALIDATOR_LENGTH);
    RrdpState {
        session: offered.revision.session.clone(),
        serial: offered.revision.serial,
        since: now,
        etag: header(ETAG).map(str::to_owned),
        // A file served in the second of its last change may change again under that date (RFC 9110, 8.8.2.2).
        last_modified: header(LAST_MODIFIED).filter(|&date| Some(date) != header(DATE)).map(str::to_owned),
        snapshot: offered.snapshot.hash,
        deltas: offered.deltas.iter().map(|(&serial, delta)| (serial, delta.hash)).collect(),
    }
}
