//! Which files a case keeps. They are kept for good, so every choice has a bound.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::{Authority, Case, Side, refused, version_in};
use crate::detect::Inputs;
use crate::detect::contacts::certified;
use crate::finding::{Actor, Evidence, EvidenceRole, Finding, Kind, ObjectKind, Severity};
use crate::object::Hash;
use crate::resources::Vrp;
use crate::validate::{Edition, Object, Point, PointId, Snapshot};

/// When the issuer's two manifests differ in no more files than this on a side, a case has them all.
pub const MOST_CHANGED: usize = 64;

/// A CA with more files and remembered revocations than this has a manifest and a CRL too large to keep in passing.
const SMALL: usize = 512;

/// How many CAs are searched for the ROAs of a finding's VRPs.
const MOST_SEARCHED: usize = 4096;

/// How many more files a side may take to show VRPs, for an `info` finding and for any other.
const FILES_FOR_VRPS: [usize; 2] = [24, 512];

impl Case {
    /// `None` if no signed object bears on the finding.
    pub fn assemble(finding: &Finding, inputs: &Inputs<'_>) -> Option<Case> {
        let mut case = Case::bare(finding, inputs.after.time);
        case.exhibits = finding.evidence.iter().filter(|it| it.role == EvidenceRole::Object).cloned().collect();
        if case.exhibits.is_empty() || matches!(finding.kind, Kind::Unreachable | Kind::Anomaly | Kind::Hygiene) {
            return None;
        }
        let certificate = finding.evidence.iter().find(|it| it.role == EvidenceRole::Chain).map(|it| &*it.uri);
        let issuer_in = |snapshot| issuer_in(snapshot, finding, certificate);
        let new = issuer_in(inputs.after);
        let old = inputs.before.and_then(|it| new.and_then(|new| version_in(it, new)).or_else(|| issuer_in(it)));

        if let Some(point) = new
            && let Some((_, hash)) = refused(point, ObjectKind::Manifest)
        {
            let served = |role, uri, hash| Evidence { role, uri, before: None, after: Some(hash) };
            case.exhibits.push(served(EvidenceRole::Manifest, point.ca.location.manifest.to_string(), hash));
            let crl = refused(point, ObjectKind::Crl);
            case.exhibits.extend(crl.map(|(name, hash)| served(EvidenceRole::Crl, point.ca.uri_of(name), hash)));
        }
        case.after = select(inputs.after, finding, new, old, |it| it.after);
        // What is only at risk is all in the present.
        if let Some(before) = inputs.before.filter(|_| finding.actor == Actor::Issuer || !finding.vrps.lost.is_empty())
        {
            case.before = select(before, finding, old, new, |it| it.before);
        }
        case.after.time = case.after.time.max(case.before.time);
        Some(case)
    }
}

fn issuer_in<'a>(snapshot: &'a Snapshot, finding: &Finding, certificate: Option<&str>) -> Option<&'a Arc<Point>> {
    snapshot.with_key(finding.issuer?).min_by_key(|point| Some(&*point.ca.uri) != certificate)
}

fn select(
    snapshot: &Snapshot,
    finding: &Finding,
    issuer: Option<&Arc<Point>>,
    other: Option<&Arc<Point>>,
    content: impl Fn(&Evidence) -> Option<Hash>,
) -> Side {
    let is_loud = finding.severity > Severity::Info;
    let side = Side { time: snapshot.time, cas: Vec::new() };
    let mut selection = Selection { snapshot, is_loud, side, positions: HashMap::new() };
    let named: Vec<_> = finding.evidence.iter().filter(|it| it.role == EvidenceRole::Object).collect();
    if let Some(issuer) = issuer {
        selection.add_issuer(issuer, other.and_then(|other| other.edition.as_deref()), &named);
    }
    let certified = |uri| certified(ObjectKind::Ca, uri, issuer.map(Arc::as_ref), snapshot);
    // Only a certificate from another issuer takes a search, since thousands of findings can open at once.
    let elsewhere = |evidence: &Evidence| {
        let listed = issuer.and_then(|issuer| issuer.in_use()?.object(file_name(&evidence.uri)));
        let hash = content(evidence).filter(|hash| listed.is_none_or(|listed| listed.hash != *hash))?;
        snapshot.points.values().find(|point| point.ca.hash == hash)
    };
    let certificates = named.iter().filter(|it| finding.object == ObjectKind::Ca || it.uri.ends_with(".cer"));
    let mut roots: Vec<_> = certificates.filter_map(|it| certified(&it.uri).or_else(|| elsewhere(it))).collect();
    for root in &roots {
        selection.add_ca(root);
    }
    let fails = issuer.into_iter().chain(other).any(|point| point.fault().is_some());
    roots.extend(issuer.filter(|_| fails || (roots.is_empty() && finding.object == ObjectKind::Manifest)));
    selection.add_vrps(roots, finding);
    selection.side
}

struct Selection<'a> {
    snapshot: &'a Snapshot,
    is_loud: bool,
    side: Side,
    positions: HashMap<PointId, usize>,
}

fn file_name(uri: &str) -> &str {
    uri.rsplit('/').next().unwrap_or(uri)
}

fn is_small(edition: &Edition) -> bool {
    edition.objects.len() + edition.retired.len() <= SMALL
}

impl Selection<'_> {
    /// Adds a CA and those above it, with the CRLs that are worth their size.
    fn add_ca(&mut self, point: &Arc<Point>) -> usize {
        if let Some(&position) = self.positions.get(&point.id) {
            return position;
        }
        let above = self.snapshot.chain(point).nth(1);
        let parent = above.map(|above| self.add_ca(above));
        let (position, ca) = (self.side.cas.len(), &point.ca);
        self.positions.insert(point.id, position);
        self.side.cas.push(Authority { parent, uri: ca.uri.to_string(), certificate: ca.hash, files: BTreeMap::new() });
        // A scan takes time, and accepts what was issued while it ran.
        self.side.time = self.side.time.max(ca.validity.not_before);
        if let Some(edition) = point.in_use().filter(|edition| self.is_loud && is_small(edition)) {
            self.side.cas[position].files.insert(ca.uri_of(&edition.crl.name), edition.crl.hash);
            self.side.time = self.side.time.max(edition.crl.this_update);
        }
        position
    }

    fn add_lists(&mut self, point: &Arc<Point>, edition: &Edition) {
        let position = self.add_ca(point);
        for list in [&edition.manifest, &edition.crl] {
            self.side.cas[position].files.insert(point.ca.uri_of(&list.name), list.hash);
            self.side.time = self.side.time.max(list.this_update);
        }
    }

    fn add_object(&mut self, point: &Arc<Point>, object: &Object) {
        let position = self.add_ca(point);
        self.side.cas[position].files.insert(point.ca.uri_of(&object.name), object.hash);
        if let Some(issued) = object.issued.filter(|_| object.is_valid()) {
            self.side.time = self.side.time.max(issued.validity.not_before);
        }
    }

    /// The files that changed show that nothing took a lost object's place; the others, that nothing already had.
    fn add_issuer(&mut self, point: &Arc<Point>, other: Option<&Edition>, named: &[&Evidence]) {
        self.add_ca(point);
        // A registry's manifest and CRL are megabytes long and change all day: too much to keep for every event.
        let Some(edition) = point.edition.as_deref().filter(|edition| self.is_loud || is_small(edition)) else {
            return;
        };
        self.add_lists(point, edition);
        let has_changed = |object: &Object| other.is_some_and(|other| other.twin(object).is_none());
        let takes_all = self.is_loud && edition.objects.len() <= SMALL;
        let is_same = other.is_none_or(|other| other.manifest.hash == edition.manifest.hash);
        let changed = edition.objects.iter().take_while(|_| !is_same).filter(|it| has_changed(it));
        let mut objects: Vec<_> =
            if takes_all { edition.objects.iter().collect() } else { changed.take(MOST_CHANGED + 1).collect() };
        if !takes_all && objects.len() > MOST_CHANGED {
            objects.clear();
        }
        objects.extend(point.outcome.rogue_crls.iter().filter_map(|rogue| edition.object(&rogue.revokes)));
        objects.extend(named.iter().filter_map(|it| {
            edition.object(file_name(&it.uri)).filter(|object| [it.before, it.after].contains(&Some(object.hash)))
        }));
        for object in objects {
            self.add_object(point, object);
        }
    }

    fn add_vrps(&mut self, roots: Vec<&Arc<Point>>, finding: &Finding) {
        let lists = [&finding.vrps.lost, &finding.vrps.gained, &finding.vrps.at_risk];
        let is_listed = |vrp: &Vrp| lists.iter().any(|list| list.binary_search(vrp).is_ok());
        let (snapshot, mut room) = (self.snapshot, FILES_FOR_VRPS[usize::from(self.is_loud)]);
        for point in snapshot.subtrees(roots).take(MOST_SEARCHED) {
            let Some(edition) = point.in_use() else { continue };
            let mut roas = edition.valid_objects().filter(|it| it.vrps().iter().any(is_listed)).peekable();
            if roas.peek().is_none() {
                continue;
            }
            // Each new CA costs a certificate and a CRL, and the last one a manifest too.
            let cost = 2 * snapshot.chain(point).take_while(|it| !self.positions.contains_key(&it.id)).count() + 1;
            if room <= cost {
                return;
            }
            room -= cost;
            if is_small(edition) {
                self.add_lists(point, edition);
            }
            for roa in roas.take(room) {
                self.add_object(point, roa);
                room -= 1;
            }
        }
    }
}
