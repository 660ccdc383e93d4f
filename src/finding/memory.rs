//! What the detector remembers about a finding from one scan to the next.

use std::collections::BTreeSet;

use serde::{Deserialize, Deserializer, Serialize};

use super::{Finding, Kind, ObjectKind};
use crate::object::{Contact, HttpsUri, RsyncUri, Serial};
use crate::resources::{Aspa, KeyId, ResourceSet, RouterKey, Vrp};
use crate::time::Time;

/// Anything whose appearance or disappearance needs a finding.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Payload {
    Vrp(Vrp),
    RouterKey(Box<RouterKey>),
    /// All of one customer's ASPAs, merged.
    Aspa(Box<Aspa>),
    Contact(Box<(CaPayload, Contact)>),
    Ca(Box<CaPayload>),
    /// A CA's key, a serial on its CRL, and when the revoked certificate expires.
    Revocation(Box<(KeyId, Serial, Time)>),
}

impl Payload {
    pub fn vrp(&self) -> Option<Vrp> {
        match self {
            Payload::Vrp(vrp) => Some(*vrp),
            _ => None,
        }
    }

    pub fn is_ca(&self) -> bool {
        matches!(self, Payload::Ca(_))
    }
}

/// A CA's hold on resources, at a location.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct CaPayload {
    pub key: KeyId,
    pub issuer: Option<KeyId>,
    pub resources: ResourceSet,
    pub directory: RsyncUri,
    pub notification: Option<HttpsUri>,
}

/// What a finding is about. Observations with one topic are one finding.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Topic {
    pub kind: Kind,
    pub object: ObjectKind,
    pub uri: String,
    pub issuer: Option<KeyId>,
    /// A condition shows in every scan while it lasts; a change shows only between two scans.
    pub condition: bool,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Memory {
    pub topic: Topic,
    /// Lost and not yet back.
    #[serde(deserialize_with = "at_once")]
    pub lost: BTreeSet<Payload>,
    /// Gained and not yet gone.
    #[serde(deserialize_with = "at_once")]
    pub gained: BTreeSet<Payload>,
    /// The rule lists what is missing afresh in every scan, so `lost` ends with the condition.
    pub restated: bool,
    /// CAs that this condition has hidden since the first scan. What they hold is baseline, not news.
    pub unseen: BTreeSet<KeyId>,
}

/// A large set takes half the memory and a fraction of the time when it is not built item by item.
fn at_once<'de, D: Deserializer<'de>>(deserializer: D) -> Result<BTreeSet<Payload>, D::Error> {
    Vec::deserialize(deserializer).map(BTreeSet::from_iter)
}

/// A finding that later scans must look at: it is open, or it is closed while its condition lasts.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Tracked {
    pub finding: Finding,
    pub memory: Memory,
}
