//! What a scan writes.

use std::collections::HashMap;
use std::sync::Arc;

use super::baseline::save_snapshot;
use crate::detect::{Scene, Update};
use crate::finding::Finding;
use crate::object::Hash;
use crate::resources::Payloads;
use crate::store::{Commit, Store, StoreError};

pub(super) fn write(commit: &Commit<'_>, scene: &Scene<'_>, updates: &[Update]) -> Result<(), StoreError> {
    save_snapshot(commit, scene.before, scene.after)?;
    match scene.before {
        Some(before) if Arc::ptr_eq(&before.payloads, &scene.after.payloads) => {}
        Some(before) => commit.record_payloads(&before.payloads, &scene.after.payloads)?,
        None => commit.record_payloads(&Payloads::default(), &scene.after.payloads)?,
    }
    let stored: HashMap<_, _> = scene.tracked.iter().map(|tracked| (tracked.finding.id, tracked)).collect();
    for Update { tracked, keep, reported } in updates {
        let (finding, old) = (&tracked.finding, stored.get(&tracked.finding.id));
        // The state is not stored: it follows from the scans that opened and closed the finding.
        if *reported && old.is_none_or(|old| Finding { state: finding.state, ..old.finding.clone() } != *finding) {
            commit.put_finding(finding)?;
            keep_evidence(commit, scene, finding)?;
        }
        let memory = keep.then_some(&tracked.memory);
        if memory != old.map(|old| &old.memory) {
            commit.set_memory(finding.id, memory)?;
        }
    }
    Ok(())
}

fn keep_evidence(commit: &Commit<'_>, scene: &Scene<'_>, finding: &Finding) -> Result<(), StoreError> {
    for evidence in &finding.evidence {
        for hash in evidence.before.into_iter().chain(evidence.after) {
            commit.keep_evidence(hash, |store| find_object(store, scene, &evidence.uri, hash))?;
        }
    }
    Ok(())
}

/// Trust anchor certificates are not in the archive. A file that was listed and never served is nowhere.
fn find_object(store: &Store, scene: &Scene<'_>, uri: &str, hash: Hash) -> Result<Option<Vec<u8>>, StoreError> {
    let anchors = scene.before.into_iter().chain([scene.after]).flat_map(|snapshot| &snapshot.anchors);
    let mut certificates = anchors.filter(|anchor| *anchor.uri == *uri).flat_map(|anchor| {
        anchor.cached.as_deref().into_iter().chain(anchor.fault.as_ref().and_then(|fault| fault.served()))
    });
    match (certificates.find(|bytes| Hash::of(bytes) == hash), uri.parse()) {
        (Some(bytes), _) => Ok(Some(bytes.to_vec())),
        (None, Ok(uri)) => store.archived(&uri, hash),
        (None, Err(_)) => Ok(None),
    }
}
