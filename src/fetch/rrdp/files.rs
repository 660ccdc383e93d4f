//! Notification, snapshot and delta files (RFC 8182, 3.5).

use std::collections::BTreeMap;
use std::io::BufRead;

use reqwest::Url;

use super::xml::{Document, Element, XmlError};
use crate::fetch::error::{FetchError, excerpt};
use crate::object::{Hash, RsyncUri};
use crate::store::FileChange;

/// The fewest of the latest deltas whose hashes are remembered.
const DELTAS_REMEMBERED: usize = 500;

/// One state of a repository.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Revision {
    pub session: String,
    pub serial: u64,
}

impl Revision {
    fn of(root: &Element) -> Result<Revision, XmlError> {
        let is_uuid = |text: &&str| {
            (1..=64).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
        };
        let session = root.text_of("session_id").filter(is_uuid).ok_or_else(|| root.lacks("session_id"))?;
        Ok(Revision { session: session.to_ascii_lowercase(), serial: root.required("serial")? })
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Link {
    pub url: Url,
    pub hash: Hash,
}

impl Link {
    fn of(element: &Element, notification: &Url) -> Result<Link, FetchError> {
        let url: Url = element.required("uri")?;
        if url.origin() != notification.origin() {
            return Err(FetchError::OtherOrigin(excerpt(url.as_str())));
        }
        Ok(Link { url, hash: element.required("hash")? })
    }
}

#[derive(Debug, PartialEq, Eq)]
pub struct Notification {
    pub revision: Revision,
    pub snapshot: Link,
    /// The latest ones, by serial; none if the list contradicts itself.
    pub deltas: BTreeMap<u64, Link>,
}

impl Notification {
    pub fn parse(input: impl BufRead, url: &Url, deltas_wanted: usize) -> Result<Notification, FetchError> {
        let (mut document, root) = Document::open(input, "notification", 0)?;
        let revision = Revision::of(&root)?;
        let (mut snapshot, mut deltas, mut contradictory) = (None, BTreeMap::new(), false);
        while let Some(element) = document.next_child()? {
            match element.name.as_str() {
                "snapshot" if snapshot.is_some() => return Err(XmlError::SnapshotCount.into()),
                "snapshot" => snapshot = Some(Link::of(&element, url)?),
                "delta" => {
                    let (serial, link): (u64, _) = (element.required("serial")?, Link::of(&element, url)?);
                    let hash = link.hash;
                    contradictory |= serial > revision.serial;
                    contradictory |= deltas.insert(serial, link).is_some_and(|other| other.hash != hash);
                    if deltas.len() > deltas_wanted.max(DELTAS_REMEMBERED) {
                        deltas.pop_first();
                    }
                }
                _ => return Err(element.unexpected().into()),
            }
        }
        if contradictory {
            deltas.clear();
        }
        Ok(Notification { revision, snapshot: snapshot.ok_or(XmlError::SnapshotCount)?, deltas })
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Snapshot,
    Delta,
}

/// One element of a snapshot or delta.
#[derive(Debug)]
pub struct Entry {
    /// `None` if its URI is unusable.
    pub change: Option<FileChange>,
    /// What the URI must have held before.
    pub replaces: Option<Hash>,
    /// Why the object is left out. In a shared repository, one publisher's object must not fail everyone's.
    pub left_out: Option<String>,
}

/// A snapshot or delta, read element by element.
pub struct Entries<R> {
    document: Document<R>,
    kind: Kind,
    object_size: u64,
}

impl<R: BufRead> Entries<R> {
    pub fn open(input: R, kind: Kind, expected: &Revision, object_size: u64) -> Result<Entries<R>, FetchError> {
        // Base64 adds a third; the rest is room for white space.
        let max_text = usize::try_from(object_size.saturating_mul(3) / 2 + 1024).unwrap_or(usize::MAX);
        let name = if kind == Kind::Snapshot { "snapshot" } else { "delta" };
        let (document, root) = Document::open(input, name, max_text)?;
        match Revision::of(&root)? {
            found if found == *expected => Ok(Entries { document, kind, object_size }),
            Revision { session, serial } => Err(FetchError::WrongSerial { session, serial }),
        }
    }

    pub fn next_entry(&mut self) -> Result<Option<Entry>, XmlError> {
        let Some(element) = self.document.next_child()? else { return Ok(None) };
        let withdraws = match (element.name.as_str(), self.kind) {
            ("publish", _) => false,
            ("withdraw", Kind::Delta) => true,
            _ => return Err(element.unexpected()),
        };
        let has_hash = withdraws || element.text_of("hash").is_some();
        let replaces = has_hash.then(|| element.required("hash")).transpose()?;
        let text = element.text_of("uri").ok_or_else(|| element.lacks("uri"))?;
        let left_out = |why: &dyn std::fmt::Display| Some(format!("{}: {why}", excerpt(text)));
        let (change, left_out) = match text.parse::<RsyncUri>() {
            Err(error) => (None, left_out(&error)),
            Ok(uri) if uri.file_name().is_empty() => (None, left_out(&"the URI names no file")),
            Ok(uri) if withdraws => (Some(FileChange::withdraw(uri)), None),
            Ok(uri) => match self.document.content()?.filter(|data| data.len() as u64 <= self.object_size) {
                Some(data) => (Some(FileChange::publish(uri, data)), None),
                None => (Some(FileChange::withdraw(uri)), left_out(&FetchError::TooLarge(self.object_size))),
            },
        };
        Ok(Some(Entry { change, replaces, left_out }))
    }
}
