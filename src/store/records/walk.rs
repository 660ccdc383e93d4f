//! Where the latest walk started, and where it was cut short. These are JSON, so their names count.

use std::sync::Arc;

use super::{PointKey, StoredCa, StoredProblem};
use crate::resources::KeyId;

records! {
    pub struct StoredAnchor {
        pub name: Arc<str>,
        pub key: KeyId,
        pub uri: Arc<str>,
        pub cached: Option<Vec<u8>>,
        pub ca: Option<Box<StoredCa>>,
        pub problems: Vec<StoredProblem>,
        pub fault: Option<StoredAnchorFault>,
    }

    pub enum StoredAnchorFault {
        Unreachable { reason: String },
        Absent,
        Invalid { served: Vec<u8>, problems: Vec<StoredProblem>, expired: bool },
        Older { served: Vec<u8> },
    }

    pub struct StoredCut {
        pub ca: Box<StoredCa>,
        pub parent: Option<PointKey>,
        pub reason: StoredCutReason,
        pub offender: Box<StoredCa>,
    }

    pub enum StoredCutReason {
        Loop,
        TooDeep { max_depth: u8 },
        TooManyCertificates { limit: usize },
        TooLarge { quantity: StoredQuantity, limit: StoredLimit },
        TooMuchWork { allowance: usize },
    }

    pub enum StoredQuantity { Descendants, Vrps }

    pub struct StoredLimit { pub most: usize, pub origin: StoredLimitOrigin }

    pub enum StoredLimitOrigin { Hint, Local, Default }
}
