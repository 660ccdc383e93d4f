//! Branches that the walk did not follow.

use crate::detect::draft::{Draft, Drafts, Issuer};
use crate::finding::{Kind, ObjectKind};
use crate::text::counted;
use crate::validate::{Cut, CutReason, LimitOrigin, Quantity, Snapshot};

/// Of the CAs that are cut on a first scan, this many are remembered as part of the baseline.
const MAX_UNSEEN: usize = 1000;

pub fn observe(snapshot: &Snapshot, drafts: &mut Drafts) {
    for cut in &snapshot.cuts {
        let Some(draft) = subject(cut, snapshot) else { continue };
        let mut draft = draft.saying(summary(cut)).showing(None, Some(cut.ca.hash)).showing_at(
            &cut.offender.uri,
            None,
            Some(cut.offender.hash),
        );
        draft.owners = vec![cut.ca.clone(), cut.offender.clone()];
        if limit_passed(cut.reason).is_some() {
            draft.unseen = cut.certificates.iter().take(MAX_UNSEEN).map(|(key, _)| *key).collect();
        }
        drafts.add(draft);
    }
}

/// A cut's finding, with nothing said yet.
pub fn subject(cut: &Cut, snapshot: &Snapshot) -> Option<Draft> {
    let issuer = match cut.parent {
        Some(parent) => Issuer::Ca(snapshot.points.get(&parent)?),
        None => snapshot.anchor_with_key(cut.ca.key)?.into(),
    };
    Some(Draft::condition(Kind::Limit, ObjectKind::Ca, &cut.ca.uri, issuer))
}

fn summary(cut: &Cut) -> String {
    let count = cut.certificates.len();
    let why = match cut.reason {
        CutReason::Loop => "it certifies the key of a CA above it".into(),
        CutReason::TooDeep { max_depth } => format!("it is more than {max_depth} levels below the trust anchor"),
        CutReason::TooManyCertificates { limit } => format!("its key already has {limit} other certificates"),
        CutReason::TooLarge { .. } | CutReason::TooMuchWork { .. } => {
            let (limit, offender) = (limit_passed(cut.reason).unwrap_or_default(), cut.offender.label());
            let outcome = match count {
                1 => format!("the CA at {offender} is"),
                _ => format!("{} below {offender} are", counted(count, "CA")),
            };
            return format!("The CA's branch has more than {limit}, so {outcome} left out.");
        }
    };
    match count {
        0 | 1 => format!("The CA certificate is not followed, because {why}."),
        _ => format!("The CA certificate is not followed, because {why}; nor are {} more in its branch.", count - 1),
    }
}

fn limit_passed(reason: CutReason) -> Option<String> {
    match reason {
        CutReason::TooLarge { quantity, limit } => {
            let noun = if quantity == Quantity::Vrps { "VRP" } else { "descendant" };
            let origin = match limit.origin {
                LimitOrigin::Hint => "the limit in its certificate",
                LimitOrigin::Local => "this monitor's limit for it",
                LimitOrigin::Default => "this monitor's default limit",
            };
            Some(format!("{}, {origin}", counted(limit.most, noun)))
        }
        CutReason::TooMuchWork { allowance } => Some(format!("{} to read, valid or not", counted(allowance, "item"))),
        CutReason::Loop | CutReason::TooDeep { .. } | CutReason::TooManyCertificates { .. } => None,
    }
}
