//! Whom a finding touches, and how loud it is.

use std::collections::BTreeSet;

use super::draft::{Class, Draft};
use crate::finding::{CaPayload, Payload, Severity};
use crate::holder::{Holder, Watch};

/// The severity, and the names of the holders affected.
pub fn assess(draft: &Draft, watch: &Watch) -> (Severity, Vec<String>) {
    let touched: Vec<_> = watch.holders.iter().filter(|holder| touches(draft, holder)).collect();
    let has_vrps = |payloads: &BTreeSet<Payload>| payloads.iter().any(|payload| payload.vrp().is_some());
    let severity = match (draft.class, !touched.is_empty()) {
        (Class::Informational, _) | (Class::SignedChange, false) => Severity::Info,
        (Class::Harmful, true) | (Class::Proven, _) => Severity::Critical,
        (Class::Harmful, false) => Severity::Warning,
        (Class::SignedChange, true) if touched.iter().all(|it| intends(it, &draft.lost, &draft.gained)) => {
            Severity::Info
        }
        (Class::SignedChange, true) if has_vrps(&draft.gained) => Severity::Critical,
        (Class::SignedChange | Class::Trouble, true) if has_vrps(&draft.lost) => Severity::Critical,
        (Class::SignedChange | Class::Trouble, true) => Severity::Warning,
        (Class::Trouble, false) if has_vrps(&draft.lost) => Severity::Warning,
        (Class::Trouble, false) => Severity::Info,
    };
    // A stranger's ROA for a watched AS belongs in the holder's view, but never in their mail.
    let is_origin = |holder: &Holder| {
        let mut vrps = draft.lost.iter().chain(&draft.gained).filter_map(Payload::vrp);
        severity == Severity::Info && vrps.any(|vrp| holder.resources.contains_asn(vrp.asn))
    };
    let named =
        watch.holders.iter().filter(|holder| touched.iter().any(|it| it.name == holder.name) || is_origin(holder));
    (severity, named.map(|holder| holder.name.clone()).collect())
}

fn touches(draft: &Draft, holder: &Holder) -> bool {
    draft.resources.iter().chain([&draft.concerns]).any(|resources| resources.overlaps(&holder.resources))
        || draft.owners.iter().any(|ca| holder.owns_ca(ca.key, &ca.resources))
        || draft.at_risk.iter().any(|vrp| holder.is_touched_by(vrp))
        || draft.lost.iter().chain(&draft.gained).any(|payload| payload_touches(payload, holder))
}

pub fn payload_touches(payload: &Payload, holder: &Holder) -> bool {
    match payload {
        Payload::Vrp(vrp) => holder.is_touched_by(vrp),
        Payload::RouterKey(key) => holder.resources.contains_asn(key.asn),
        Payload::Aspa(aspa) => holder.resources.contains_asn(aspa.customer),
        Payload::Contact(contact) => holder.owns_ca(contact.0.key, &contact.0.resources),
        Payload::Ca(ca) => holder.owns_ca(ca.key, &ca.resources),
        Payload::Revocation(_) => false,
    }
}

/// Whether a change leads to the holder's declared intent: some of it is declared, and none of it goes against that.
pub fn intends(holder: &Holder, lost: &BTreeSet<Payload>, gained: &BTreeSet<Payload>) -> bool {
    let touching = |payload: &&Payload| payload_touches(payload, holder);
    let losses = lost.iter().filter(touching).filter_map(|payload| match (payload, declares(holder, payload)) {
        (Payload::Vrp(_), None) => Some(false),
        (_, declared) => declared.map(|declared| !declared),
    });
    let gains = gained.iter().filter(touching).filter_map(|payload| match payload {
        Payload::Vrp(_) | Payload::RouterKey(_) | Payload::Aspa(_) => Some(declares(holder, payload) == Some(true)),
        _ => None,
    });
    let verdicts: Vec<bool> = losses.chain(gains).collect();
    !verdicts.is_empty() && verdicts.iter().all(|&agrees| agrees) && !brings_unpinned_key(holder, gained)
}

fn declares(holder: &Holder, payload: &Payload) -> Option<bool> {
    match payload {
        Payload::Vrp(vrp) => holder.declares(vrp),
        Payload::RouterKey(key) => holder.declares_router_key(key),
        Payload::Aspa(aspa) => holder.declares_aspa(aspa),
        _ => None,
    }
}

/// A pin only ever speaks against a change: anyone can certify a pinned key, or point its certificate elsewhere.
fn brings_unpinned_key(holder: &Holder, gained: &BTreeSet<Payload>) -> bool {
    if holder.ca_keys.is_empty() {
        return false;
    }
    let cas = gained.iter().filter_map(|payload| if let Payload::Ca(ca) = payload { Some(&**ca) } else { None });
    let new_keys: BTreeSet<_> = cas.clone().map(|ca| ca.key).collect();
    // A CA below a new one stands or falls with it.
    let is_vouched_for = |ca: &CaPayload| {
        holder.ca_keys.contains(&ca.key)
            || ca.issuer.is_some_and(|issuer| holder.ca_keys.contains(&issuer) || new_keys.contains(&issuer))
    };
    cas.filter(|ca| ca.resources.overlaps(&holder.resources)).any(|ca| !is_vouched_for(ca))
}
