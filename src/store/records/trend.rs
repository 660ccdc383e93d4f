//! The history of counts, from which the detector learns what is usual.

use std::sync::Arc;

use crate::resources::KeyId;
use crate::time::Time;

records! {
    pub enum StoredSubject { Ca(KeyId), Repository(Arc<str>), Anchor(Arc<str>) }

    pub struct StoredSeries {
        pub first_scan: u64,
        pub active: i64,
        pub withdrawn: StoredMoves,
        pub issued: StoredMoves,
        pub added: StoredMoves,
        pub resets: Vec<(u64, Time)>,
        pub sizes: Vec<(usize, usize)>,
    }

    pub struct StoredMoves { pub recent: Vec<(Time, u64)>, pub daily: Vec<(i64, u64)> }

    pub struct StoredRhythm(pub [u16; 8]);
}
