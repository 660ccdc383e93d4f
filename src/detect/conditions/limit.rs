//! Branches that the walk did not follow.

use crate::detect::draft::{Draft, Drafts};
use crate::finding::{Kind, ObjectKind};
use crate::validate::{Cut, CutReason, Snapshot};

pub fn observe(snapshot: &Snapshot, drafts: &mut Drafts) {
    for draft in snapshot.cuts.iter().filter_map(|cut| describe(cut, snapshot)) {
        drafts.add(draft);
    }
}

pub fn describe(cut: &Cut, snapshot: &Snapshot) -> Option<Draft> {
    let why = match cut.reason {
        CutReason::Loop => "it certifies the key of a CA above it".into(),
        CutReason::TooDeep { max_depth } => format!("it is more than {max_depth} levels below the trust anchor"),
        CutReason::TooManyCertificates { limit } => format!("its key already has {limit} other certificates"),
    };
    let draft = Draft::condition(Kind::Limit, ObjectKind::Ca, &cut.ca.uri, snapshot.points.get(&cut.parent)?)
        .saying(format!("The CA certificate is not followed, because {why}."))
        .showing(None, Some(cut.ca.hash));
    Some(Draft { owners: vec![cut.ca.clone()], ..draft })
}
