//! The documents of one RRDP repository (RFC 8182).

use std::collections::{HashMap, VecDeque};

use base64::prelude::{BASE64_STANDARD, Engine};
use bytes::Bytes;

use super::module_and_path;
use crate::testbed::files::changed;
use crate::testbed::{Files, sha256};

/// Older snapshots stay for a while, for clients that hold an older notification.
const SNAPSHOTS_KEPT: usize = 3;
const DELTAS_KEPT: usize = 200;

#[derive(Clone)]
pub struct Page {
    pub body: Bytes,
    pub hash: String,
}

impl Page {
    fn new(body: Bytes) -> Page {
        Page { hash: hex::encode(sha256(&body)), body }
    }
}

pub struct Repository {
    /// The URI under which its pages lie, ending in a slash.
    base: String,
    pub session: String,
    pub serial: u64,
    pub files: Files,
    pages: HashMap<String, Page>,
    /// The notification's delta elements, newest first.
    deltas: VecDeque<String>,
}

fn publish(uri: &str, data: &[u8], replaces: Option<&Bytes>) -> String {
    let hash = replaces.map(|old| format!(r#" hash="{}""#, hex::encode(sha256(old)))).unwrap_or_default();
    format!("<publish uri=\"{}\"{hash}>{}</publish>\n", quick_xml::escape::escape(uri), BASE64_STANDARD.encode(data))
}

fn withdraw(uri: &str, data: &[u8]) -> String {
    format!("<withdraw uri=\"{}\" hash=\"{}\"/>\n", quick_xml::escape::escape(uri), hex::encode(sha256(data)))
}

impl Repository {
    /// A new session, at serial 1.
    pub fn new(base: String, session_number: u64, files: Files) -> Repository {
        let session = format!("00000000-0000-4000-8000-{session_number:012x}");
        let mut repository =
            Repository { base, session, serial: 1, files, pages: HashMap::new(), deltas: VecDeque::new() };
        repository.announce();
        repository
    }

    /// Moves to the next serial, if anything differs.
    pub fn update(&mut self, files: Files) {
        if files == self.files {
            return;
        }
        let before = std::mem::take(&mut self.files);
        self.add_delta(&before, &files);
        self.files = files;
        self.announce();
    }

    /// Moves to the next serial without writing its snapshot.
    pub fn amend(&mut self, before: &Files, after: &Files) {
        self.add_delta(before, after);
        for uri in before.keys() {
            self.files.remove(uri);
        }
        self.files.extend(after.clone());
        self.notify(Page::new(Bytes::new()));
    }

    fn add_delta(&mut self, before: &Files, after: &Files) {
        self.serial += 1;
        let published = changed(before, after).map(|(uri, data)| publish(uri, data, before.get(uri)));
        let withdrawn = before.iter().filter(|(uri, _)| !after.contains_key(*uri));
        let delta = self.document("delta", published.chain(withdrawn.map(|(uri, data)| withdraw(uri, data))));
        let link = self.link("delta", delta);
        self.deltas.push_front(format!("<delta serial=\"{}\" {link}/>\n", self.serial));
        self.deltas.truncate(DELTAS_KEPT);
        for (kind, kept) in [("snapshot", SNAPSHOTS_KEPT), ("delta", DELTAS_KEPT)] {
            self.pages.remove(&self.path(kind, self.serial.saturating_sub(kept as u64)));
        }
    }

    pub fn forget_deltas(&mut self) {
        self.deltas.clear();
        self.announce();
    }

    /// Where a `snapshot` or a `delta` lies, below the base.
    pub fn path(&self, kind: &str, serial: u64) -> String {
        format!("{}/{serial}/{kind}.xml", self.session)
    }

    pub fn page(&self, path: &str) -> Option<Page> {
        self.pages.get(path).cloned()
    }

    fn announce(&mut self) {
        let snapshot = self.document("snapshot", self.files.iter().map(|(uri, data)| publish(uri, data, None)));
        self.notify(snapshot);

        // Trust anchor certificates lie at the top of a module.
        self.pages.retain(|path, _| !path.ends_with(".cer"));
        for (uri, data) in self.files.iter().filter(|(uri, _)| uri.ends_with(".cer")) {
            let (_, path) = module_and_path(uri);
            if !path.contains('/') {
                self.pages.insert(path.into(), Page::new(data.clone()));
            }
        }
    }

    fn notify(&mut self, snapshot: Page) {
        let snapshot = format!("<snapshot {}/>\n", self.link("snapshot", snapshot));
        let notification = self.document("notification", [snapshot].into_iter().chain(self.deltas.iter().cloned()));
        self.pages.insert("notification.xml".into(), notification);
    }

    fn document(&self, kind: &str, elements: impl Iterator<Item = String>) -> Page {
        let Repository { session, serial, .. } = self;
        let mut text = format!(
            "<{kind} xmlns=\"http://www.ripe.net/rpki/rrdp\" version=\"1\" session_id=\"{session}\" serial=\"{serial}\">\n"
        );
        text.extend(elements);
        Page::new((text + "</" + kind + ">\n").into())
    }

    /// Serves a document of this serial, and gives the attributes that refer to it.
    fn link(&mut self, kind: &str, page: Page) -> String {
        let path = self.path(kind, self.serial);
        let attributes = format!(r#"uri="{}{path}" hash="{}""#, self.base, page.hash);
        self.pages.insert(path, page);
        attributes
    }
}
