//! What a CA has signed in another view, checked under this witness's certificate for that CA.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use super::memory::Failure;
use super::subjects::{Ours, Subject};
use crate::finding::{Difference, HeldManifest};
use crate::object::{Crl, FileType, Hash, Manifest, RsyncUri};
use crate::resources::{KeyId, ResourceSet, Vrp};
use crate::validate::{Ca, Clock, Examiner, Object, Settings, SoundManifest};

const MAX_VRPS: usize = 10_000;
/// Of the files that only the other view lists, for one CA.
const MAX_FILES_READ: usize = 200;

/// A manifest that the CA signed for its own manifest URI.
pub struct Signed {
    pub held: HeldManifest,
    /// All that the signature covers of what it says. Anyone can change other bytes of the file.
    pub content: Manifest,
    pub bytes: Arc<[u8]>,
    crl_uri: RsyncUri,
    crl_hash: Hash,
}

impl Signed {
    pub fn verify(bytes: &[u8], ca: &Ca) -> Option<Signed> {
        let SoundManifest { content, crl_uri, crl_hash, .. } =
            SoundManifest::verify(bytes, ca, Settings::default()).ok()?;
        let held = HeldManifest { number: content.number, this_update: content.this_update, hash: Hash::of(bytes) };
        Some(Signed { held, content, bytes: bytes.into(), crl_uri, crl_hash })
    }

    /// What a validator with this manifest has that this witness lacks, and the reverse. `read` gives a file only
    /// if it has the hash.
    pub fn difference(
        &self,
        subject: &Subject,
        ours: &Ours,
        mut read: impl FnMut(&RsyncUri, Hash) -> Result<Option<Vec<u8>>, Failure>,
    ) -> Difference {
        let (ca, edition) = (&*subject.point.ca, &*subject.edition);
        let mut read = |uri: &RsyncUri, hash| read(uri, hash).ok().flatten();
        let is_ours = |name: &str, hash| edition.object(name).is_some_and(|object| object.hash == hash);
        let further =
            self.content.files.iter().filter(|(name, hash)| *name != edition.crl.name && !is_ours(name, *hash));
        let lacking = edition.objects.iter().filter(|object| self.content.hash_of(&object.name) != Some(object.hash));
        let names = further.clone().map(|(name, _)| &**name).chain(lacking.map(|object| &*object.name));
        let files = names.take(Difference::MAX_FILES).map(|name| ca.uri_of(name)).collect();
        let unknown = Difference { files, partial: true, ..Difference::default() }.tidied(MAX_VRPS);

        let crl_uri = &self.crl_uri;
        let Some(crl) = read(crl_uri, self.crl_hash) else { return unknown };
        let Some(crl) = Crl::decode(&crl).object.filter(|crl| crl.check_issued_by(&ca.subject).authentic) else {
            return unknown;
        };
        let clock = Clock::fixed(ours.now.max(self.held.this_update));
        let examiner = Examiner { ca, crl: &crl, crl_uri, settings: Settings::default(), clock };
        let mut partial = false;
        let mut examined = Vec::new();
        let bears_on_vrps = |name: &str| matches!(FileType::of_name(name), FileType::Roa | FileType::Certificate);
        for (index, (name, hash)) in further.filter(|(name, _)| bears_on_vrps(name)).enumerate() {
            let uri = ca.location.directory.join(name).ok().filter(|_| index < MAX_FILES_READ);
            match uri.and_then(|uri| read(&uri, *hash)) {
                Some(bytes) => examined.push(examiner.examine(name, *hash, &bytes)),
                None => partial = true,
            }
        }
        let shared = edition
            .objects
            .iter()
            .filter(|it| self.content.hash_of(&it.name) == Some(it.hash) && examiner.still_valid(it));
        let theirs: Vec<_> = shared.chain(examined.iter().filter(|object| object.is_valid())).collect();
        let mut difference = between(subject, &theirs, ours);
        if partial {
            // A file that was not read may hold any of them.
            difference.vrps_only_ours.clear();
        }
        Difference { files: unknown.files, partial: partial || difference.partial, ..difference }.tidied(MAX_VRPS)
    }
}

/// For a view that is served no valid manifest.
pub fn without_manifest(subject: &Subject, ours: &Ours) -> Difference {
    between(subject, &[], ours).tidied(MAX_VRPS)
}

/// The difference between this witness's valid objects for a CA and those of another view.
fn between(subject: &Subject, theirs: &[&Object], ours: &Ours) -> Difference {
    let (snapshot, point) = (&ours.snapshot, &subject.point);
    let their_vrps: BTreeSet<Vrp> = theirs.iter().flat_map(|object| object.vrps()).copied().collect();
    let their_cas = holdings(theirs.iter().copied());
    let our_cas = holdings(subject.edition.valid_objects());

    let mut only_ours: Vec<Vrp> = point.valid_objects().flat_map(Object::vrps).copied().collect();
    for child in snapshot.children(point.id) {
        let there = their_cas.get(&child.ca.key);
        if there.is_none_or(|held| !held.contains(&child.ca.resources)) {
            let is_uncovered = |vrp: &Vrp| there.is_none_or(|held| !held.covers_prefix(vrp.prefix));
            only_ours.extend(snapshot.vrps_under([child]).filter(is_uncovered));
        }
    }
    only_ours.retain(|vrp| !their_vrps.contains(vrp));
    let surplus = |(key, held): (&KeyId, &ResourceSet)| our_cas.get(key).map_or(held.clone(), |it| held.difference(it));
    let resources = ResourceSet::union_of(&their_cas.iter().map(surplus).collect::<Vec<_>>());
    Difference {
        vrps_only_ours: only_ours,
        vrps_only_theirs: their_vrps.into_iter().filter(|vrp| !snapshot.payloads.has_vrp(vrp)).collect(),
        // What such CAs have issued is not followed.
        partial: !resources.is_empty(),
        resources_only_theirs: resources,
        files: Vec::new(),
    }
}

fn holdings<'a>(objects: impl Iterator<Item = &'a Object>) -> HashMap<KeyId, ResourceSet> {
    let mut by_key: HashMap<KeyId, Vec<&ResourceSet>> = HashMap::new();
    for ca in objects.filter_map(Object::ca) {
        by_key.entry(ca.key).or_default().push(&ca.resources);
    }
    by_key.into_iter().map(|(key, sets)| (key, ResourceSet::union_of(sets))).collect()
}
