//! What is removed between scans: junk, and what is too old or does not fit under `disk-limit`.

use std::collections::{HashMap, HashSet};

use indicatif::DecimalBytes;
use serde::{Deserialize, Serialize};

use super::Settings;
use crate::fetch::STAND_IN;
use crate::object::Hash;
use crate::store::{Archive, Shedding, Store, StoreError};
use crate::text::printable;
use crate::time::{HOUR, Time};
use crate::validate::{Edition, Point, Snapshot};

const SHORTAGE: &str = "shortage";

/// The junk that a repository may keep when the state is over its limit. Files often come ahead of their manifest.
const LEAST_JUNK: u64 = 1_000_000;

/// A CA with more children is a registry, whose history is not its members' own.
const MOST_CHILDREN: usize = 100;

/// The last time that the state was over `disk-limit`.
#[derive(Serialize, Deserialize)]
pub struct Shortage {
    pub time: Time,
    pub summary: String,
}

pub fn last_shortage(store: &Store) -> Result<Option<Shortage>, StoreError> {
    store.latest(SHORTAGE)
}

/// A state directory just after a scan's commit.
pub(super) struct Retention<'a> {
    pub store: &'a Store,
    pub archive: &'a Archive,
    pub snapshot: &'a Snapshot,
    pub settings: &'a Settings,
}

impl Retention<'_> {
    pub fn apply(&self, before: Option<&Snapshot>) -> Result<(), StoreError> {
        let now = self.snapshot.time;
        // Only a point that has changed can list a file that has just come.
        let changed = Listings::of(self.snapshot.changes_since(before).filter_map(|(_, point)| Some(&**point?)));
        if self.archive.note_junk(&|directory, name, hash| changed.lists(directory, name, hash))? {
            self.shed_junk(self.settings.fetch.limits.junk_size, directories(self.chains_of_holders()))?;
        }
        // Once in each hour of the clock, however often scans run.
        if before.is_some_and(|before| before.time.unix().div_euclid(HOUR) != now.unix().div_euclid(HOUR)) {
            let locations = self.records().map(|point| &point.ca.location);
            let uris =
                locations.flat_map(|it| it.notification.iter().map(|uri| uri.as_str()).chain([it.directory.as_str()]));
            let (in_use, pinned): (HashSet<_>, _) = (uris.collect(), self.last_good_copies());
            self.store.forget_routine_evidence(now - self.settings.retention)?;
            self.archive
                .prune(now - self.settings.retention, &|uri| in_use.contains(uri), &|uri| pinned.contains(uri))?;
        }
        self.archive.flush()?;
        match self.settings.disk_limit {
            Some(limit) if self.store.size()? > limit => self.make_room(limit),
            _ => Ok(()),
        }
    }

    fn records(&self) -> impl Iterator<Item = &Point> {
        self.snapshot.points.values().chain(self.snapshot.detached.values()).map(|point| &**point)
    }

    /// The directories whose superseded files may be a last good copy, which must stay whole while it can be used.
    fn last_good_copies(&self) -> HashSet<&str> {
        let Snapshot { points, time, .. } = self.snapshot;
        self.records()
            .filter(|point| point.fault().is_some() || !points.contains_key(&point.id))
            .filter(|point| point.edition.as_ref().is_some_and(|edition| edition.expires() >= *time))
            .map(|point| point.ca.location.directory.as_str())
            .collect()
    }

    fn chains_of_holders(&self) -> impl Iterator<Item = &Point> {
        let watched = self.settings.watch.resources();
        self.records().filter(move |point| point.ca.resources.overlaps(&watched))
    }

    /// Says whether any junk was removed. What is served in the `spared` directories stays.
    fn shed_junk<'s>(&self, budget: u64, spared: impl Iterator<Item = &'s str>) -> Result<bool, StoreError> {
        let over = self.archive.junk_above(budget)?;
        if over.is_empty() {
            return Ok(false);
        }
        let (listings, spared, mut has_shed) = (Listings::of(self.records()), HashSet::<_>::from_iter(spared), false);
        let is_listed = &|directory: &str, name: &str, hash| listings.lists(directory, name, hash);
        let how = Shedding { budget, is_listed, is_spared: &|uri| spared.contains(uri), stand_in: STAND_IN };
        for (source, total) in over {
            let left = self.archive.shed_junk(&source, total, &how)?;
            if left < total {
                let (repository, [total, left]) = (printable(&source.repository), [total, left].map(DecimalBytes));
                tracing::warn!("{repository} has served {total} that no valid manifest lists; {left} are kept");
                has_shed = true;
            }
            // Deltas could add to it without end. A snapshot is held to the limits of a repository.
            if left > self.settings.fetch.limits.junk_size {
                self.archive.set_rrdp_state(&source, None)?;
            }
        }
        self.archive.flush().map(|()| has_shed)
    }

    /// Goes a tenth below the limit, so that the next scan does not pass it again.
    fn make_room(&self, limit: u64) -> Result<(), StoreError> {
        let (now, mut removed) = (self.snapshot.time, Vec::new());
        let is_short = || Ok::<_, StoreError>(self.store.size()? > limit - limit / 10);
        if self.shed_junk(LEAST_JUNK.min(self.settings.fetch.limits.junk_size), directories(self.records()))? {
            removed.push("files that no valid manifest lists");
        }
        // The oldest go first: the time for which they are kept is halved until the rest fits.
        let halves = std::iter::successors(Some(self.settings.retention / 2), |&age| (age > HOUR).then_some(age / 2));
        let cutoffs = Vec::from_iter(halves.map(|age| now - age).chain([now + 1]));
        let is_member = |point: &&Point| point.edition.as_ref().is_none_or(|it| it.gist().cas.len() <= MOST_CHILDREN);
        let mut pinned = self.last_good_copies();
        pinned.extend(directories(self.chains_of_holders().filter(is_member)));
        for &cutoff in &cutoffs {
            if is_short()? && self.archive.delete_superseded(cutoff, &|uri| pinned.contains(uri))? {
                removed.push("strangers' superseded objects");
            }
        }
        for &cutoff in &cutoffs {
            if is_short()? && self.store.forget_routine_evidence(cutoff)? {
                removed.push("the evidence of strangers' routine changes");
            }
        }
        removed.dedup();
        self.archive.release_space()?;

        let state = format!("This monitor's state has outgrown its disk-limit of {}", DecimalBytes(limit));
        let summary = if self.store.size()? > limit {
            format!("{state}, and stays above it: what is left is the present RPKI, findings and holders' history.")
        } else {
            format!("{state}, so it has removed before their time: {}.", removed.join("; "))
        };
        tracing::warn!("{summary}");
        self.store.amend(|commit| commit.set_latest(SHORTAGE, &Shortage { time: now, summary }))
    }
}

fn directories<'a>(points: impl Iterator<Item = &'a Point>) -> impl Iterator<Item = &'a str> {
    points.map(|point| point.ca.location.directory.as_str())
}

/// The last good copies in each directory.
struct Listings<'a>(HashMap<&'a str, Vec<&'a Edition>>);

impl<'a> Listings<'a> {
    fn of(points: impl Iterator<Item = &'a Point>) -> Listings<'a> {
        let mut editions = HashMap::<_, Vec<_>>::new();
        for point in points {
            editions.entry(point.ca.location.directory.as_str()).or_default().extend(point.edition.as_deref());
        }
        Listings(editions)
    }

    fn lists(&self, directory: &str, name: &str, hash: Hash) -> bool {
        self.0.get(directory).into_iter().flatten().any(|edition| {
            [&edition.manifest, &edition.crl].iter().any(|list| list.name == name && list.hash == hash)
                || edition.object(name).is_some_and(|object| object.hash == hash)
        })
    }
}
