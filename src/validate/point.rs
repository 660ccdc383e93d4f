//! A CA and the result of validating its publication point.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use thin_vec::ThinVec;

use super::clock::Window;
use super::hints::Hints;
use super::{Claims, Edition, Fault, FileReport, Object, Status};
use crate::fetch::Source;
use crate::object::{Hash, Location, Subject, Validity};
use crate::resources::{KeyId, ResourceSet, ordered_as_digest};
use crate::store::Stamp;
use crate::time::Time;

/// A CA certificate, as far as validation below it needs.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Ca {
    pub uri: Arc<str>,
    pub hash: Hash,
    pub key: KeyId,
    /// `None` for a trust anchor.
    pub issuer: Option<KeyId>,
    pub subject: Subject,
    pub location: Location,
    /// The verified resource set (RFC 8360, 4.2.4.4).
    pub resources: ResourceSet,
    pub inherits: bool,
    pub validity: Validity,
    pub hints: Hints,
}

impl Ca {
    /// Where the CA publishes, which tells a person more than its key does.
    pub fn label(&self) -> &str {
        self.location.directory.mirror_path().trim_end_matches('/')
    }

    pub fn file_name(&self) -> &str {
        self.uri.rsplit('/').next().unwrap_or_default()
    }

    /// Whether both publish in one directory of one repository, whatever their manifests are called.
    pub fn shares_place(&self, other: &Ca) -> bool {
        self.location.directory == other.location.directory && self.location.notification == other.location.notification
    }

    /// The URI of a file at this CA's publication point.
    pub fn uri_of(&self, name: &str) -> String {
        format!("{}{name}", self.location.directory)
    }
}

/// Stable while a CA keeps its key, its location and its issuer's key.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct PointId(pub [u8; 32]);

ordered_as_digest!(PointId);

impl PointId {
    pub(super) fn of(ca: &Ca) -> PointId {
        let issuer = ca.issuer.unwrap_or(ca.key);
        let notification = ca.location.notification.as_ref().map_or("", |uri| uri.as_str());
        let parts = [&ca.key.0, &issuer.0, ca.location.manifest.as_str().as_bytes(), b" ", notification.as_bytes()];
        PointId(Hash::of(&parts.concat()).0)
    }

    /// For a further certificate that agrees with an earlier one in all that makes the identifier.
    pub(super) fn next(self) -> PointId {
        PointId(Hash::of(&self.0).0)
    }
}

/// A publication point, reached through one CA certificate.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Point {
    pub id: PointId,
    pub parent: Option<PointId>,
    pub anchor: Arc<str>,
    pub depth: u8,
    pub ca: Arc<Ca>,
    pub outcome: Arc<Outcome>,
    /// The last good copy, which may be the one served now.
    pub edition: Option<Arc<Edition>>,
}

impl Point {
    /// The last good copy, unless it has gone stale.
    pub fn in_use(&self) -> Option<&Arc<Edition>> {
        self.edition.as_ref().filter(|_| self.outcome.in_use)
    }

    /// The valid objects whose payloads count.
    pub fn valid_objects(&self) -> impl Iterator<Item = &Object> {
        self.in_use().into_iter().flat_map(|edition| edition.valid_objects())
    }

    /// Whether this is a stranger's certificate for another CA's key: that CA names another certificate as its own,
    /// and what it signed over-claims under this one, with nothing that routers use left valid. Anyone can issue such
    /// a certificate, so what fails under it is not the CA's trouble.
    pub fn is_borrowed(&self) -> bool {
        self.edition.as_ref().is_some_and(|edition| {
            edition.certificate_uri.as_deref() != Some(self.ca.uri.as_bytes())
                && edition.objects.iter().any(|object| object.status == Status::OverClaiming)
                && edition.valid_objects().all(|object| matches!(object.claims, Claims::Contact(_)))
        })
    }

    /// Whether anything is wrong with what it serves: a fault, a rogue CRL, or an object that is invalid or over-claims.
    pub fn is_irregular(&self) -> bool {
        self.fault().is_some()
            || !self.outcome.rogue_crls.is_empty()
            || self.in_use().is_some_and(|it| it.irregular > 0)
    }

    pub fn fault(&self) -> Option<&Fault> {
        self.outcome.fault.as_ref()
    }

    /// Whether both use the very same copy, or neither uses any.
    pub fn uses_same_edition(&self, other: &Point) -> bool {
        self.in_use().map(Arc::as_ptr) == other.in_use().map(Arc::as_ptr)
    }
}

/// What the repository served for a point, and what came of it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Outcome {
    pub source: Source,
    /// When the point was last served over another transport than before.
    pub transport_changed: Option<Time>,
    /// The source that last answered, which `source` is not while the point is unreachable.
    pub(super) last_answered: Option<Source>,
    /// Why what is served was not accepted.
    pub fault: Option<Fault>,
    /// Whether the last good copy counts.
    pub in_use: bool,
    /// The manifest and CRL that were examined and not accepted.
    pub refused: ThinVec<FileReport>,
    /// Served files that the accepted manifest does not list.
    pub unlisted: ThinVec<(String, Hash)>,
    pub rogue_crls: ThinVec<RogueCrl>,
    pub window: Window,
    pub stamp: Option<Stamp>,
    pub(super) context: Hash,
}

/// An unlisted CRL, signed by the CA, that revokes valid objects.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RogueCrl {
    pub name: String,
    pub hash: Hash,
    /// The name of the first such object.
    pub revokes: String,
}
