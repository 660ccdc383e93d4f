//! The valid CA certificates that a walk did not follow.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::hints::{Limit, Quantity};
use super::tally::{NodeId, Tally, Trim};
use super::{Ca, PointId};
use crate::resources::KeyId;

/// More certificates than this in one member's branch have one cause; the rest are counted with the last.
const MAX_CUTS_PER_BRANCH: usize = 10;

/// One reason for which certificates are not followed.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Cut {
    /// The certificate that is not followed, or the one whose branch is too large.
    pub ca: Arc<Ca>,
    /// The point that lists `ca`; `None` for a trust anchor.
    pub parent: Option<PointId>,
    pub reason: CutReason,
    /// The lowest CA that has all the cut certificates at or below it.
    pub offender: Arc<Ca>,
    /// The key and the issuer's key of each, ascending. Only the scan that made the cut needs them.
    pub certificates: Vec<(KeyId, Option<KeyId>)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CutReason {
    /// It certifies the key of one of its own ancestors.
    Loop,
    TooDeep {
        max_depth: u8,
    },
    TooManyCertificates {
        limit: usize,
    },
    TooLarge {
        quantity: Quantity,
        limit: Limit,
    },
    /// The branch has more files and VRPs to read than this, valid or not.
    TooMuchWork {
        allowance: usize,
    },
}

/// One cut for each CA whose limits were passed, and one for each of `refused`. What lies below a cut is left out.
pub(super) fn gather(
    tally: &Tally<'_>,
    refused: &[(NodeId, CutReason)],
    point_of: impl Fn(NodeId) -> Option<PointId>,
) -> Vec<Cut> {
    let mut groups: BTreeMap<NodeId, (CutReason, Vec<NodeId>)> = BTreeMap::new();
    for &Trim { node, holder, reason } in &tally.trims {
        if tally.parent(node).is_none_or(|parent| tally.stands(parent)) {
            groups.entry(holder).or_insert((reason, Vec::new())).1.push(node);
        }
    }
    let mut named: HashMap<NodeId, Vec<NodeId>> = HashMap::new();
    for &(node, reason) in refused.iter().filter(|(node, _)| tally.stands(*node)) {
        let named = named.entry(tally.branch(node)).or_default();
        if named.len() < MAX_CUTS_PER_BRANCH {
            named.push(node);
        }
        groups.entry(named[named.len() - 1]).or_insert((reason, Vec::new())).1.push(node);
    }
    let cut = |(subject, (reason, nodes)): (NodeId, (CutReason, Vec<NodeId>))| {
        let mut certificates: Vec<_> = nodes.iter().map(|&node| (tally.ca(node).key, tally.ca(node).issuer)).collect();
        certificates.sort_unstable();
        let offender = nodes.into_iter().reduce(|left, right| common_ancestor(tally, left, right)).unwrap_or(subject);
        Cut {
            ca: tally.ca(subject).clone(),
            parent: tally.parent(subject).and_then(&point_of),
            reason,
            offender: tally.ca(offender).clone(),
            certificates,
        }
    };
    groups.into_iter().map(cut).collect()
}

fn common_ancestor(tally: &Tally<'_>, mut left: NodeId, mut right: NodeId) -> NodeId {
    while left != right {
        let Some(parent) = tally.parent(left.max(right)) else { break };
        (left, right) = (left.min(right), parent);
    }
    left
}
