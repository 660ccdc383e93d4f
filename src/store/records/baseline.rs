//! What is expected where the watch file is silent.

use super::{StoredCaId, StoredCaKey};
use crate::resources::{KeyId, ResourceSet};
use crate::time::Time;

records! {
    pub enum StoredBasis { Seen, Declared, Noticed, Foreseen, Waived, Optional }

    pub struct StoredExpectedCa {
        pub parent: Option<StoredCaId>,
        pub resources: ResourceSet,
        pub tolerated: ResourceSet,
        pub last_held: ResourceSet,
        pub key: StoredCaKey,
        pub two_keys: Option<(Time, Time)>,
        pub pinned: Vec<KeyId>,
        pub home_of: ResourceSet,
        pub home_resources: ResourceSet,
        pub was_own: bool,
    }

    pub struct StoredUnseen { pub since: Time, pub resources: ResourceSet }
}
