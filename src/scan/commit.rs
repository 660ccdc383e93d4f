//! What a scan writes.

use std::collections::HashMap;
use std::sync::Arc;

use super::snapshot::save_snapshot;
use crate::detect::evidence::Case;
use crate::detect::{Inputs, Update};
use crate::finding::Finding;
use crate::object::Hash;
use crate::resources::Payloads;
use crate::store::records::Storable;
use crate::store::{Commit, Store, StoreError};

pub(super) fn write(commit: &Commit<'_>, inputs: &Inputs<'_>, updates: &[Update]) -> Result<(), StoreError> {
    save_snapshot(commit, inputs.before, inputs.after)?;
    match inputs.before {
        Some(before) if Arc::ptr_eq(&before.payloads, &inputs.after.payloads) => {}
        Some(before) => commit.record_payloads(&before.payloads, &inputs.after.payloads)?,
        None => commit.record_payloads(&Payloads::default(), &inputs.after.payloads)?,
    }
    let stored: HashMap<_, _> = inputs.tracked.iter().map(|tracked| (tracked.finding.id, tracked)).collect();
    for Update { tracked, keep, reported, attached } in updates {
        let (finding, old) = (&tracked.finding, stored.get(&tracked.finding.id));
        // The state is not stored: it follows from the scans that opened and closed the finding.
        if old.is_none_or(|old| *reported && Finding { state: finding.state, ..old.finding.clone() } != *finding) {
            commit.put_finding(finding)?;
            if old.is_none_or(|old| has_grown(&old.finding, finding)) {
                keep_evidence(commit, inputs, finding, attached)?;
            }
        }
        let memory = keep.then_some(&tracked.memory);
        if memory != old.map(|old| &old.memory) {
            commit.set_memory(finding.id, memory)?;
        }
    }
    commit.remove_decisions(inputs.decisions.len())
}

/// Whether there is more to prove than when the evidence was last kept.
fn has_grown(old: &Finding, new: &Finding) -> bool {
    let is_news = |vrp| old.vrps.lost.binary_search(vrp).is_err() && old.vrps.gained.binary_search(vrp).is_err();
    old.evidence != new.evidence || (new.is_open() && new.vrps.lost.iter().any(is_news))
}

fn keep_evidence(
    commit: &Commit<'_>,
    inputs: &Inputs<'_>,
    finding: &Finding,
    attached: &[Arc<[u8]>],
) -> Result<(), StoreError> {
    let case = Case::assemble(finding, inputs);
    let cited =
        finding.evidence.iter().flat_map(|it| it.before.into_iter().chain(it.after).map(|hash| (&*it.uri, hash)));
    for (uri, hash) in cited.chain(case.iter().flat_map(Case::files)) {
        commit.keep_evidence(hash, |store| match attached.iter().find(|bytes| Hash::of(bytes) == hash) {
            Some(bytes) => Ok(Some(bytes.to_vec())),
            None => find_object(store, inputs, uri, hash),
        })?;
    }
    case.map_or(Ok(()), |case| commit.add_evidence_case(&case.to_stored()))
}

/// Trust anchor certificates are not in the archive. A file that was listed and never served is nowhere.
fn find_object(store: &Store, inputs: &Inputs<'_>, uri: &str, hash: Hash) -> Result<Option<Vec<u8>>, StoreError> {
    let anchors = inputs.before.into_iter().chain([inputs.after]).flat_map(|snapshot| &snapshot.anchors);
    let mut certificates = anchors.filter(|anchor| *anchor.uri == *uri).flat_map(|anchor| {
        anchor.cached.as_deref().into_iter().chain(anchor.fault.as_ref().and_then(|fault| fault.served()))
    });
    match (certificates.find(|bytes| Hash::of(bytes) == hash), uri.parse()) {
        (Some(bytes), _) => Ok(Some(bytes.to_vec())),
        (None, Ok(uri)) => store.archived(&uri, hash),
        (None, Err(_)) => Ok(None),
    }
}
