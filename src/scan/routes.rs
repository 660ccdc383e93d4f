//! The sources of announced routes, brought together for a scan or a question.

use std::path::Path;
use std::sync::Arc;

use super::Settings;
use crate::bgp::bmp::{Router, Routers};
use crate::bgp::{Announcements, Dump, DumpFilter, ListFailure};
use crate::fetch::RouteFeed;
use crate::holder::Watch;
use crate::resources::ResourceSet;
use crate::store::records::{Storable, StoredRouter};
use crate::store::{Commit, Store, StoreError};
use crate::text::FileError;
use crate::time::Time;

const ROUTERS: &str = "routers";

pub(super) struct RouteSources {
    pub feed: Option<RouteFeed>,
    pub routers: Routers,
    /// The list as the last scan got it.
    list: Option<Arc<Dump>>,
}

impl Settings {
    pub(super) fn route_feed(&self, state: &Path) -> Result<Option<RouteFeed>, FileError> {
        let open = |source| RouteFeed::of_routes(source, self.dump_filter(), &self.fetch, state);
        self.routes.as_deref().map(open).transpose()
    }

    fn dump_filter(&self) -> DumpFilter {
        let origins = ResourceSet { asns: self.watch.resources().asns, ..ResourceSet::default() };
        DumpFilter { min_peers: self.routes_min_peers, origins }
    }

    /// For a command that asks about the routes. Routers are as the service last saw them.
    pub fn announcements(&self, store: &Store, now: Time) -> Result<Announcements, super::ScanError> {
        let mut feed = self.route_feed(store.directory())?;
        let list = feed.as_mut().and_then(|feed| feed.latest(now));
        Ok(together(feed.as_ref(), list, stored_routers(store)?.into(), &self.watch))
    }
}

impl RouteSources {
    pub fn open(feed: Option<RouteFeed>, settings: &Settings, store: &Store) -> Result<RouteSources, StoreError> {
        let routers = Routers::new(&settings.bmp, settings.watch.resources(), stored_routers(store)?, Time::now());
        Ok(RouteSources { feed, routers, list: None })
    }

    pub fn configure(&mut self, settings: &Settings) {
        self.feed.iter_mut().for_each(|feed| feed.set_filter(settings.dump_filter()));
        self.routers.configure(&settings.bmp, settings.watch.resources());
    }

    /// Reads the list again if that is due.
    pub fn refresh(&mut self, now: Time) {
        self.list = self.feed.as_mut().and_then(|feed| feed.latest(now));
    }

    pub fn announcements(&self, watch: &Watch) -> Announcements {
        // Routers live by the wall clock, whatever time a scan is for.
        together(self.feed.as_ref(), self.list.clone(), self.routers.announcing(Time::now()), watch)
    }
}

fn together(feed: Option<&RouteFeed>, list: Option<Arc<Dump>>, routers: Arc<[Router]>, watch: &Watch) -> Announcements {
    let mut all = Announcements::new(list, routers, watch);
    all.lacks_list = feed.is_some() && all.list.is_none();
    all.list_failure = feed.and_then(RouteFeed::failure).cloned().map(|(since, cause)| ListFailure { since, cause });
    all
}

fn stored_routers(store: &Store) -> Result<Vec<Router>, StoreError> {
    Ok(Vec::from_stored(store.latest::<Vec<StoredRouter>>(ROUTERS)?.unwrap_or_default()))
}

pub(super) fn save_routers(commit: &Commit<'_>, routes: &Announcements) -> Result<(), StoreError> {
    commit.set_latest(ROUTERS, &routes.routers.to_stored())
}
