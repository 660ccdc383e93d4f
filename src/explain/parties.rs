//! Who is in a position to harm a subject, and how (RFC 8211, 3).

use std::collections::{BTreeMap, BTreeSet};

use super::Subject;
use super::branch::{Branches, Node};
use super::model::{Party, Role};
use crate::finding::Kind;
use crate::text::counted;

const WITH_KEY: [Kind; 4] = [Kind::Deletion, Kind::Modification, Kind::Revocation, Kind::Injection];
const WITHOUT_KEY: [Kind; 3] = [Kind::Deletion, Kind::Suppression, Kind::Corruption];

/// `ends` are the last nodes of the chains that are shown.
pub fn list(branches: &Branches, ends: &[usize], subject: Subject) -> Vec<Party> {
    let in_chains: BTreeSet<_> = ends.iter().flat_map(|&end| branches.upwards(end)).collect();
    let mut repositories = BTreeMap::new();
    let mut parties = Vec::new();
    for (index, node) in branches.nodes.iter().enumerate().rev() {
        if in_chains.contains(&index) {
            *repositories.entry(node.repository()).or_default() += 1;
            parties.push(if ends.contains(&index) { issuer(node, subject) } else { ancestor(node, subject) });
        } else if subject.is_within(&node.ca.resources) {
            parties.push(other(node, subject));
        }
    }
    parties.extend(repositories.into_iter().map(|(name, cas)| repository(name, cas)));
    parties.sort_by_key(|party| party.role);
    parties
}

fn injection(subject: Subject) -> &'static str {
    match subject {
        Subject::Prefix(_) => "sign a ROA for another origin, which makes routes without a ROA of their own invalid",
        Subject::Asn(_) => "sign new objects for the resources that it holds",
    }
}

fn ca(node: &Node, role: Role, can: &[Kind], text: String) -> Party {
    Party { role, name: node.ca.label().into(), can: can.into(), text }
}

fn issuer(node: &Node, subject: Subject) -> Party {
    let injection = injection(subject);
    if node.objects.is_empty() {
        let text = format!("This CA holds {subject} and has signed nothing about it. Its key can {injection}.");
        return ca(node, Role::Issuer, &[Kind::Injection], text);
    }
    let text = format!("Its key can change, revoke or drop what it has signed, and {injection}.");
    ca(node, Role::Issuer, &WITH_KEY, text)
}

fn ancestor(node: &Node, subject: Subject) -> Party {
    let text = format!("Its key can revoke, shrink or replace the certificate below it, and {}.", injection(subject));
    ca(node, Role::Ancestor, &WITH_KEY, text)
}

fn other(node: &Node, subject: Subject) -> Party {
    let text = format!(
        "This CA, under the trust anchor {}, holds {subject} too. It can take nothing away, but its key can {}.",
        node.anchor,
        injection(subject)
    );
    ca(node, Role::OtherCa, &[Kind::Injection], text)
}

fn repository(name: String, cas: usize) -> Party {
    let text = format!(
        "Needs no key to delete, hold back or corrupt the files of {} on the way to it. Validators then lose all below the CA that is hit, once \
         their last good copy expires.",
        counted(cas, "CA")
    );
    Party { role: Role::Repository, name, can: WITHOUT_KEY.into(), text }
}
