//! The history of a few VRPs.

use std::collections::BTreeSet;

use rusqlite::Row;

use super::{add, vrp_key};
use crate::resources::{Asn, Payloads, Prefix, Vrp};
use crate::store::codec::undecodable;
use crate::store::{ScanId, Store, StoreError};
use crate::time::Time;

/// One unbroken stretch in which a VRP was valid.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct VrpInterval {
    pub vrp: Vrp,
    pub anchor: String,
    /// The first scan that had it.
    pub from: (ScanId, Time),
    /// The first scan that lacked it.
    pub until: Option<(ScanId, Time)>,
}

impl Store {
    /// The intervals of the VRPs whose prefix sorts from `first` to `last`, as they were known at `scan`.
    pub fn vrp_intervals(
        &self,
        (first, last): (Prefix, Prefix),
        scan: ScanId,
        limit: usize,
    ) -> Result<Vec<VrpInterval>, StoreError> {
        const QUERY: &str = "SELECT key, anchor, began.id, began.time, ended.id, ended.time FROM payload \
            CROSS JOIN scan began ON began.id = first_scan LEFT JOIN scan ended ON ended.id = gone_scan AND gone_scan <= ?3 \
            WHERE key BETWEEN ?1 AND ?2 AND first_scan <= ?3 ORDER BY key, first_scan";
        let low = vrp_key(&Vrp { prefix: first, max_length: 0, asn: Asn(0) });
        let high = vrp_key(&Vrp { prefix: last, max_length: u8::MAX, asn: Asn(u32::MAX) });
        let interval = |row: &Row<'_>| {
            let vrp = vrp_of(row.get_ref(0)?.as_blob()?).ok_or_else(|| undecodable(0, "not a VRP"))?;
            let until = row.get::<_, Option<_>>(4)?.zip(row.get(5)?);
            Ok(VrpInterval { vrp, anchor: row.get(1)?, from: (row.get(2)?, row.get(3)?), until })
        };
        self.run(|connection| {
            connection.prepare_cached(QUERY)?.query_map((low, high, scan), interval)?.take(limit).collect()
        })
    }

    /// The prefixes of the VRPs for this origin that have ever gone.
    pub fn former_prefixes(&self, origin: Asn) -> Result<BTreeSet<Prefix>, StoreError> {
        const QUERY: &str = "SELECT key FROM payload INDEXED BY payload_gone_by_origin \
            WHERE substr(key, -4) = ? AND gone_scan IS NOT NULL";
        self.run(|connection| {
            let mut query = connection.prepare_cached(QUERY)?;
            // The key of a router key or an ASPA can end in the same bytes.
            let rows = query.query_map([origin.0.to_be_bytes()], |row| Ok(vrp_of(row.get_ref(0)?.as_blob()?)))?;
            rows.filter_map(Result::transpose).map(|vrp| Ok(vrp?.prefix)).collect()
        })
    }
}

fn vrp_of(key: &[u8]) -> Option<Vrp> {
    let mut payloads = Payloads::default();
    add(&mut payloads, key, 0)?;
    Some(payloads.vrps.pop()?.payload)
}
