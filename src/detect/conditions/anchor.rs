//! A trust anchor certificate that is not served as it should be.

use crate::detect::draft::{Class, Draft, Drafts};
use crate::finding::{Kind, ObjectKind};
use crate::object::Hash;
use crate::validate::{Anchor, AnchorFault, Snapshot};

pub fn observe(snapshot: &Snapshot, drafts: &mut Drafts) {
    for anchor in &snapshot.anchors {
        let Some(mut draft) = fault(anchor) else { continue };
        let roots: Vec<_> = snapshot.with_key(anchor.key).filter(|point| point.parent.is_none()).collect();
        let shares_its_repositorys_fate = roots.iter().any(|root| drafts.faults.contains_key(&root.id));
        if shares_its_repositorys_fate
            && matches!(anchor.fault, Some(AnchorFault::Unreachable { .. } | AnchorFault::Absent))
        {
            continue;
        }
        draft.unseen.extend(anchor.cached.is_none().then_some(anchor.key));
        drafts.add(draft.risking(snapshot.vrps_under(roots), anchor.ca.as_ref().map(|ca| ca.validity.not_after)));
    }
}

/// at the top of the tree, where no manifest vouches for the certificate.
pub fn fault(anchor: &Anchor) -> Option<Draft> {
    let fault = anchor.fault.as_ref()?;
    let (kind, observed) = match fault {
        AnchorFault::Unreachable { reason } => (Kind::Unreachable, format!("cannot be fetched: {reason}")),
        AnchorFault::Absent if anchor.cached.is_some() => (Kind::Deletion, "is no longer served".into()),
        AnchorFault::Absent => (Kind::Unreachable, "is not served where its TAL says".into()),
        AnchorFault::Invalid { expired: true, .. } if anchor.ca.is_none() => (Kind::Expiry, "has expired".into()),
        AnchorFault::Invalid { expired: true, .. } | AnchorFault::Older { .. } => {
            (Kind::Suppression, "is served in an earlier version than the cached one".into())
        }
        AnchorFault::Invalid { problems, .. } => {
            let reason = problems.iter().find(|problem| problem.is_error()).map_or("", |problem| &problem.message);
            (Kind::Corruption, format!("is not valid as served: {reason}"))
        }
    };
    let draft = Draft::condition(kind, ObjectKind::Ca, &anchor.uri, anchor)
        .saying(format!("The certificate of trust anchor {} {observed}.", anchor.name))
        .showing(anchor.cached.as_deref().map(Hash::of), fault.served().map(Hash::of));
    // A whole tree that cannot be seen is never just information, though no VRP was ever there to lose.
    Some(if anchor.ca.is_none() { draft.classed(Class::Harmful) } else { draft })
}
