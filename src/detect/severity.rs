//! Whom a finding touches, and how loud it is.

use std::collections::BTreeSet;

use super::draft::{Class, Draft};
use crate::finding::{Payload, Severity};
use crate::holder::{Holder, Watch};

/// The severity, and the names of the holders affected.
pub fn assess(draft: &Draft, watch: &Watch) -> (Severity, Vec<String>) {
    let touched: Vec<_> = watch.holders.iter().filter(|holder| touches(draft, holder)).collect();
    let has_vrps = |payloads: &BTreeSet<Payload>| payloads.iter().any(|payload| payload.vrp().is_some());
    let severity = match (draft.class, !touched.is_empty()) {
        (Class::Informational, _) | (Class::SignedChange, false) => Severity::Info,
        (Class::Harmful, true) => Severity::Critical,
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
        || draft.owners.iter().any(|ca| holder.owns(&ca.resources))
        || draft.at_risk.iter().any(|vrp| holder.is_touched_by(vrp))
        || draft.lost.iter().chain(&draft.gained).any(|payload| payload_touches(payload, holder))
}

pub fn payload_touches(payload: &Payload, holder: &Holder) -> bool {
    match payload {
        Payload::Vrp(vrp) => holder.is_touched_by(vrp),
        Payload::RouterKey(key) => holder.resources.contains_asn(key.asn),
        Payload::Aspa(aspa) => holder.resources.contains_asn(aspa.customer),
        Payload::Contact(contact) => holder.owns(&contact.0.resources),
        Payload::Ca(ca) => holder.owns(&ca.resources),
        Payload::Revocation(_) => false,
    }
}

/// Whether a change to the holder's VRPs leads to their declared intent, and brings no key or ASPA along.
pub fn intends(holder: &Holder, lost: &BTreeSet<Payload>, gained: &BTreeSet<Payload>) -> bool {
    let verdicts = |payloads: &BTreeSet<Payload>, wanted: bool| -> Vec<bool> {
        let touching = payloads.iter().filter_map(Payload::vrp).filter(|vrp| holder.is_touched_by(vrp));
        touching.map(|vrp| holder.declares(&vrp) == Some(wanted)).collect()
    };
    let verdicts = [verdicts(lost, false), verdicts(gained, true)].concat();
    let is_rider =
        |payload| matches!(payload, &Payload::RouterKey(_) | &Payload::Aspa(_)) && payload_touches(payload, holder);
    !verdicts.is_empty() && verdicts.iter().all(|&agrees| agrees) && !gained.iter().any(is_rider)
}
