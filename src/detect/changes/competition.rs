//! New ROAs and router certificates that compete with older ones (RFC 8211, 1).

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::Comparison;
use crate::detect::draft::Draft;
use crate::finding::{Kind, MAX_RIVALS, ObjectKind, Payload, Rival};
use crate::resources::{Asn, ResourceSet, RouterKey, Vrp};
use crate::validate::{Claims, Point};

/// Bounds the work for very many new VRPs under very many old ones.
const MAX_COMPARED: usize = 2_000_000;

/// What one finding's new payloads meet among the older ones.
#[derive(Default)]
struct Encounters {
    rivals: BTreeSet<Rival>,
    /// New VRPs that are longer than an older one for the same AS.
    longer: HashSet<Vrp>,
}

impl Encounters {
    fn meet(&mut self, rival: Rival) {
        self.rivals.insert(rival);
        if self.rivals.len() > MAX_RIVALS {
            self.rivals.pop_last();
        }
    }
}

impl Comparison<'_, '_> {
    /// One pass over the CAs that hold any of what was gained.
    pub(super) fn mark_competition(&mut self) {
        let mut drafts: Vec<_> = self.drafts.by_topic.values_mut().filter(|it| !it.gained.is_empty()).collect();
        let (mut vrps, mut keys) = (Vec::new(), BTreeMap::<Asn, Vec<(&RouterKey, usize)>>::new());
        for (index, draft) in drafts.iter().enumerate() {
            for payload in &draft.gained {
                match payload {
                    Payload::Vrp(vrp) => vrps.push((*vrp, index)),
                    Payload::RouterKey(key) => keys.entry(key.asn).or_default().push((key, index)),
                    _ => {}
                }
            }
        }
        vrps.sort_unstable();
        let gained = ResourceSet::of_prefixes(vrps.iter().map(|(vrp, _)| vrp.prefix))
            .union(&ResourceSet::of_asns(keys.keys().copied()));
        if gained.is_empty() {
            return;
        }

        let older = &self.before.payloads;
        let (mut met, mut budget) = (BTreeMap::<usize, Encounters>::new(), 0..MAX_COMPARED);
        for point in self.after.points.values().filter(|point| point.ca.resources.overlaps(&gained)) {
            for object in point.valid_objects() {
                let uri = || point.ca.uri_of(&object.name);
                for old in object.vrps() {
                    let from = vrps.partition_point(|(new, _)| new.prefix < old.prefix);
                    let mut covered =
                        vrps[from..].iter().take_while(|(new, _)| old.prefix.covers(new.prefix)).peekable();
                    if covered.peek().is_none() || !older.has_vrp(old) {
                        continue;
                    }
                    for (&(new, index), _) in covered.zip(&mut budget) {
                        if new.asn != old.asn && is_another_ca(drafts[index], point) {
                            met.entry(index).or_default().meet(Rival::Roa { uri: uri(), vrp: *old });
                        } else if new.asn == old.asn && (new.prefix != old.prefix || new.max_length > old.max_length) {
                            met.entry(index).or_default().longer.insert(new);
                        }
                    }
                }
                let Claims::RouterKeys(known) = &object.claims else { continue };
                for old in known.iter().filter(|old| older.has_router_key(old)) {
                    for (&(new, index), _) in keys.get(&old.asn).into_iter().flatten().zip(&mut budget) {
                        if new.spki != old.spki && is_another_ca(drafts[index], point) {
                            met.entry(index).or_default().meet(Rival::Router {
                                uri: uri(),
                                asn: old.asn,
                                key: old.ski,
                            });
                        }
                    }
                }
            }
        }
        met.into_iter().for_each(|(index, encounters)| mark(drafts[index], encounters));
    }
}

/// Two keys of one CA are not rivals. What comes with a CA certificate is that CA's, not its issuer's.
fn is_another_ca(draft: &Draft, point: &Point) -> bool {
    let is_same = |issuer: &Point| {
        issuer.ca.key == point.ca.key
            || (issuer.ca.issuer.is_some()
                && (issuer.ca.issuer, &issuer.ca.resources) == (point.ca.issuer, &point.ca.resources))
    };
    match draft.topic.object {
        ObjectKind::Ca => *point.ca.uri != *draft.topic.uri,
        _ => !draft.issuer.as_deref().is_some_and(is_same),
    }
}

/// if an injected ROA brings no new origin at all.
fn mark(draft: &mut Draft, Encounters { rivals, longer }: Encounters) {
    if (draft.topic.kind, draft.topic.object) == (Kind::Injection, ObjectKind::Roa)
        && longer.len() == draft.gained.len()
    {
        draft.code = Some("A-4.6.2".into());
    }
    if let Some(first) = rivals.first() {
        let kind = if matches!(first, Rival::Roa { .. }) { ObjectKind::Roa } else { ObjectKind::Router };
        draft.summary += &format!(" It competes with another CA's {}.", kind.noun());
    }
    draft.details.rivals = rivals.into_iter().collect();
}
