//! Since when each VRP has been at odds with a holder's declared ROAs. Protection is timed from that.

use std::collections::HashMap;

use super::{Scene, Update};
use crate::finding::{Deviation, Payload, Tracked};
use crate::resources::Vrp;
use crate::time::Time;

/// A loss keeps its time when it passes from one finding to another, as from a stale manifest to a revocation.
pub fn date(scene: &Scene<'_>, updates: &mut [Update]) {
    let holders = &scene.watch.holders;
    let is_declared = |vrp: &Vrp| holders.iter().any(|holder| holder.declares(vrp) == Some(true));
    let is_undeclared = |vrp: &Vrp| holders.iter().any(|it| it.declares(vrp) == Some(false) && it.is_touched_by(vrp));
    // What a rule restates was never published, so it was not lost.
    let losses = |Tracked { memory, .. }: &Tracked| -> Vec<Vrp> {
        memory.lost.iter().filter(|_| !memory.restated).filter_map(Payload::vrp).filter(is_declared).collect()
    };

    let mut lost_at: HashMap<Vrp, Time> = HashMap::new();
    for tracked in scene.tracked {
        let dated: HashMap<_, _> = tracked.finding.deviations.iter().map(|it| (it.vrp, it.since)).collect();
        for vrp in losses(tracked) {
            // One that was declared only after its loss has no time yet.
            let since = dated.get(&vrp).copied().unwrap_or(tracked.finding.first_seen);
            lost_at.entry(vrp).and_modify(|known| *known = since.min(*known)).or_insert(since);
        }
    }
    for Update { tracked, .. } in updates.iter_mut().filter(|update| update.tracked.finding.is_open()) {
        let since = |vrp| lost_at.get(&vrp).copied().unwrap_or(scene.after.time);
        let lost = losses(tracked).into_iter().map(|vrp| Deviation { vrp, since: since(vrp) });
        let gained = tracked.memory.gained.iter().filter_map(Payload::vrp).filter(is_undeclared);
        let gained = gained.map(|vrp| Deviation { vrp, since: tracked.finding.first_seen });
        tracked.finding.deviations = lost.chain(gained).collect();
    }
}
