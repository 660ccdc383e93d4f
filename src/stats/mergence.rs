//! How many prefixes share a ROA (draft-yan-sidr-roa-mergence, 3.1).

use std::collections::BTreeSet;

use serde::Serialize;

use crate::validate::Snapshot;

#[derive(Debug, Clone, Copy, Serialize)]
pub struct Band {
    /// The fewest and the most prefixes of a ROA in this band.
    pub from: usize,
    pub to: Option<usize>,
    pub roas: usize,
    pub prefixes: usize,
}

#[derive(Debug, Serialize)]
pub struct Mergence {
    pub total: usize,
    pub single_prefix: usize,
    pub multiple_prefixes: Band,
    pub bands: [Band; 4],
}

/// Counts the valid ROAs. A prefix that one ROA has twice counts once.
pub fn mergence(snapshot: &Snapshot) -> Mergence {
    let band = |(from, to)| Band { from, to, roas: 0, prefixes: 0 };
    let (mut single, mut multiple) = (band((1, Some(1))), band((2, None)));
    let mut bands = [(2, Some(10)), (11, Some(50)), (51, Some(100)), (101, None)].map(band);
    for object in snapshot.points.values().flat_map(|point| point.valid_objects()) {
        let prefixes = object.vrps().iter().map(|vrp| vrp.prefix).collect::<BTreeSet<_>>().len();
        for band in bands.iter_mut().chain([&mut single, &mut multiple]) {
            if (band.from..=band.to.unwrap_or(usize::MAX)).contains(&prefixes) {
                band.roas += 1;
                band.prefixes += prefixes;
            }
        }
    }
    Mergence { total: single.roas + multiple.roas, single_prefix: single.roas, multiple_prefixes: multiple, bands }
}
