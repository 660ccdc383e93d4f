//! A finding as it stood at one scan, with the part of the tree that proves it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{StoredActor, StoredEvidence, StoredKind, StoredObjectKind};
use crate::object::Hash;
use crate::resources::{KeyId, ResourceSet, Vrp};
use crate::time::Time;

records! {
    pub struct StoredCase {
        pub finding: StoredClaim,
        pub exhibits: Vec<StoredEvidence>,
        pub before: StoredSide,
        pub after: StoredSide,
    }

    pub struct StoredClaim {
        pub id: i64,
        pub kind: StoredKind,
        pub object: StoredObjectKind,
        pub uri: String,
        pub actor: StoredActor,
        pub issuer: Option<KeyId>,
        pub resources: Option<ResourceSet>,
        pub summary: String,
        pub vrps: StoredLists,
    }

    pub struct StoredLists { pub lost: Arc<[Vrp]>, pub gained: Arc<[Vrp]>, pub at_risk: Arc<[Vrp]> }

    pub struct StoredSide { pub time: Time, pub cas: Vec<StoredAuthority> }

    pub struct StoredAuthority {
        pub parent: Option<usize>,
        pub uri: String,
        pub certificate: Hash,
        pub files: BTreeMap<String, Hash>,
    }
}
