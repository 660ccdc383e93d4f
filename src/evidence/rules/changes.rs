//! What an issuer signed between two manifests.

use std::collections::HashSet;

use super::{Inquiry, Node, Notes, Refusal, Ruling, Verdict, require};
use crate::detect::evidence::{MAX_EVIDENCE, MOST_CHANGED};
use crate::evidence::tree::{Listing, first_error};
use crate::finding::{Evidence, Kind, ObjectKind};
use crate::object::{FileType, Hash};
use crate::text::counted;
use crate::validate::{Ca, Claims, Object, Status};

const NOT_KEPT: &str = "the issuer's manifests before and after are not in the archive";

/// A CA at one time, with its manifest.
#[derive(Clone, Copy)]
struct Edition<'a> {
    node: &'a Node<'a>,
    manifest: &'a Listing,
}

impl<'a> Edition<'a> {
    fn lists(self, object: &Object) -> bool {
        self.manifest.hash_of(&object.name) == Some(object.hash)
    }

    fn object(self, uri: &str, hash: Hash) -> Result<&'a Object, Refusal> {
        let found = self.node.objects.iter().find(|it| it.hash == hash && self.node.ca.uri_of(&it.name) == uri);
        found.ok_or_else(|| Refusal::Unlisted { uri: uri.into() })
    }

    /// The listed files that the archive lacks.
    fn unseen(self) -> impl Iterator<Item = &'a (String, Hash)> {
        let seen: HashSet<&str> = self.node.objects.iter().map(|object| &*object.name).collect();
        let is_unseen = move |name: &str| FileType::of_name(name) != FileType::Crl && !seen.contains(name);
        self.manifest.content.files.iter().filter(move |(name, _)| is_unseen(name))
    }

    /// Leaving out a successor would make a renewal look like a loss.
    fn check_changes_since(self, other: Edition<'_>) -> Result<(), Refusal> {
        let has_changed = |(name, hash): &&(String, Hash)| other.manifest.hash_of(name) != Some(*hash);
        let count = self.manifest.content.files.iter().filter(has_changed).count();
        match self.unseen().find(has_changed).filter(|_| count <= MOST_CHANGED) {
            Some((name, _)) => Err(Refusal::LeftOut { uri: self.node.ca.uri_of(name) }),
            None => Ok(()),
        }
    }

    /// Whether valid objects here say all that `object` says.
    fn repeats(self, object: &Object) -> bool {
        // Anyone can certify the CA's key with too few resources, so an over-claim does not hide a twin.
        let others = || self.node.objects.iter().filter(|it| it.status <= Status::OverClaiming);
        match &object.claims {
            Claims::Vrps(vrps) => {
                let known: HashSet<_> = others().flat_map(Object::vrps).collect();
                vrps.iter().all(|vrp| known.contains(vrp))
            }
            Claims::RouterKeys(keys) => keys.iter().all(|key| {
                others().any(|other| matches!(&other.claims, Claims::RouterKeys(known) if known.contains(key)))
            }),
            Claims::Ca(ca) => others().filter_map(Object::ca).any(|other| other.resources == ca.resources),
            claims => others().any(|other| other.claims == *claims),
        }
    }

    /// That nothing here repeats an object is proven only if every file that could is in the archive.
    fn lacks_twin_of(self, object: &Object, notes: &mut Notes) -> Ruling {
        let (file_type, label) = (FileType::of_name(&object.name), self.manifest.label());
        match self.unseen().filter(|(name, _)| FileType::of_name(name) == file_type).count() {
            0 => {
                notes.proves(format!("Nothing on manifest {label} says all that {} says.", object.name));
                Ok(Verdict::Proven)
            }
            count => notes.takes_word(format!(
                "That {} on manifest {label}, not in the archive, did not say what {} says.",
                counted(count, "other file"),
                object.name
            )),
        }
    }
}

fn edition<'a>(node: Option<&'a Node<'a>>) -> Option<Edition<'a>> {
    Some(Edition { node: node?, manifest: node?.manifest.as_ref()? })
}

impl<'a> Inquiry<'a> {
    fn editions(self) -> Result<Option<(Edition<'a>, Edition<'a>)>, Refusal> {
        let Some((old, new)) = edition(self.issuer_in(self.before)).zip(edition(self.issuer_in(self.after))) else {
            return Ok(None);
        };
        require(new.node.is_current(), "the later manifest was current")?;
        old.check_changes_since(new).and(new.check_changes_since(old)).map(|()| Some((old, new)))
    }

    /// A-x.1, A-x.3, A-x.4 and A-x.5 by the issuer, and.
    pub(super) fn loss(self, notes: &mut Notes) -> Ruling {
        let Some((old, new)) = self.editions()? else { return notes.gives_up(NOT_KEPT) };
        let is_omission = self.claim.object == ObjectKind::Manifest;
        require(is_omission || self.subject().is_ok(), "anything happened at the finding's URI")?;
        let mut verdict = None;
        for exhibit in self.exhibits() {
            if let Some(hash) = exhibit.after.filter(|_| exhibit.after != exhibit.before) {
                let successor = new.object(&exhibit.uri, hash)?;
                notes.reach.gained.extend(self.vrps_of(successor, self.after).iter().filter(|_| successor.is_valid()));
            }
            let Some(hash) = exhibit.before else { continue };
            let lost = old.object(&exhibit.uri, hash)?;
            require(lost.is_valid(), "the object was valid before")?;
            if new.repeats(lost) && (lost.ca().is_none() || self.claim.kind != Kind::Corruption) {
                return Err(Refusal::Routine("the later manifest lists valid objects that say the same"));
            }
            if !is_omission {
                self.check_type(&lost.name, Some(lost))?;
                self.check_resources(&lost.claims.resources())?;
            }
            notes.proves(format!("{} was valid, and on manifest {}.", exhibit.uri, old.manifest.label()));
            self.fate(exhibit, lost, old, new, notes)?;
            notes.reach.lost.extend(self.vrps_of(lost, self.before));
            verdict = verdict.max(Some(new.lacks_twin_of(lost, notes)?));
        }
        // A finding names only its first few objects.
        let names_all = self.exhibits().count() < MAX_EVIDENCE;
        notes.is_exhaustive = names_all && !is_omission && self.claim.object != ObjectKind::Ca;
        verdict.ok_or(Refusal::NotShown("there was an object before"))
    }

    fn fate(self, at: &Evidence, lost: &Object, old: Edition, new: Edition, notes: &mut Notes) -> Result<(), Refusal> {
        let is_renewal = |it: &Object| {
            it.ca().is_some_and(|ca| old.node.valid_objects().filter_map(Object::ca).any(|it| it.key == ca.key))
        };
        let overlaps = |it: &Object| {
            let is_named = self.exhibits().any(|exhibit| exhibit.after == Some(it.hash));
            let same_router = matches!((&it.claims, &lost.claims), (Claims::RouterKeys(new), Claims::RouterKeys(old))
                if is_named && new.first().map(|key| key.ski) == old.first().map(|key| key.ski));
            it.kind == lost.kind
                && !is_renewal(it)
                && (it.kind == Some(ObjectKind::Gbr)
                    || same_router
                    || it.claims.resources().overlaps(&lost.claims.resources()))
        };
        let successors: Vec<_> =
            new.node.objects.iter().filter(|it| !old.lists(it) && (it.name == lost.name || overlaps(it))).collect();
        let valid = successors.iter().find(|it| it.is_valid());
        let spoiled = successors.iter().find(|it| !it.is_valid() && (it.name == lost.name || valid.is_none()));
        let (now, label) = (new.node.examine(&lost.name, self.bytes(at.before)?), new.manifest.label());
        let (kind, fact) = match (spoiled, valid) {
            (Some(it), _) if it.status == Status::OverClaiming => (Kind::OverClaim, String::new()),
            (Some(it), _) => {
                let reason = first_error(&it.problems).unwrap_or_default();
                (
                    Kind::Corruption,
                    format!("Manifest {label} lists {} in its place, which is not valid: {reason}.", it.name),
                )
            }
            (_, Some(it)) => {
                (Kind::Modification, format!("Manifest {label} lists a new {}, which says something else.", it.name))
            }
            _ if lost.not_after() < new.node.time => (Kind::Expiry, String::new()),
            _ if now.status == Status::Revoked => {
                (Kind::Revocation, format!("The CRL on manifest {label} revokes it."))
            }
            _ if new.lists(lost) => return Err(Refusal::NotShown("the issuer did anything to the object")),
            _ => {
                let is_served = at.after == at.before;
                notes.on_word.push(format!(
                    "That {} was {} served.",
                    lost.name,
                    if is_served { "still" } else { "no longer" }
                ));
                let kind = if is_served { Kind::Modification } else { Kind::Deletion };
                require(
                    kind != self.claim.kind || is_served == (self.claim.object == ObjectKind::Manifest),
                    "it was replaced",
                )?;
                (kind, format!("Manifest {label} no longer lists it, and its CRL does not revoke it."))
            }
        };
        self.check_kind(kind)?;
        require(self.claim.object != ObjectKind::Manifest || successors.is_empty(), "nothing replaced the file")?;
        notes.proves(fact);
        Ok(())
    }

    /// A-x.6
    pub(super) fn injection(self, notes: &mut Notes) -> Ruling {
        let Some(new) = edition(self.issuer_in(self.after)) else { return notes.gives_up(NOT_KEPT) };
        require(new.node.is_current(), "the later manifest was current")?;
        let old = self.editions()?.map(|(old, _)| old);
        let ((earlier, Some(hash)), uri) = (self.subject()?, &self.claim.uri) else {
            return Err(Refusal::NotShown("there is an object at the finding's URI"));
        };
        let object = new.object(uri, hash)?;
        require(object.is_valid(), "the new object is valid")?;
        self.check_type(&object.name, Some(object))?;
        self.check_resources(&object.claims.resources())?;
        notes.proves(format!("{uri} is valid, and on manifest {}.", new.manifest.label()));
        notes.reach.gained.extend(self.vrps_of(object, self.after));
        notes.is_exhaustive = object.ca().is_none();
        // A new key, and a CA that is seen for the first time, have no earlier manifest.
        let Some(old) = old else {
            return notes
                .takes_word("That the CA had not said this before: the archive has no earlier manifest of this key.");
        };
        let was_listed = earlier.is_none_or(|hash| old.manifest.hash_of(&object.name) == Some(hash));
        require(was_listed, "the earlier object was on the earlier manifest")?;
        let had_key = |key| old.node.valid_objects().filter_map(Object::ca).any(|ca| ca.key == key);
        if old.repeats(object) || object.ca().is_some_and(|ca| had_key(ca.key)) {
            return Err(Refusal::Routine("the earlier manifest lists valid objects that say the same"));
        }
        // Taking away while adding is a modification.
        let replaced = old.node.valid_objects().find(|it| it.name == object.name && !new.repeats(it));
        if replaced.is_some_and(|it| it.not_after() >= new.node.time && !self.claim.vrps.lost.is_empty()) {
            self.check_kind(Kind::Modification)?;
        }
        old.lacks_twin_of(object, notes)
    }

    ///
    pub(super) fn changed_certificate(self, notes: &mut Notes) -> Ruling {
        self.subject()?;
        let find = |nodes: &'a [Node<'a>], uri: &str, hash| {
            let node = nodes.iter().find(|node| node.ca.hash == hash && *node.ca.uri == *uri);
            node.ok_or(Refusal::NotShown("both certificates were valid in their time"))
        };
        let olds = self.exhibits().filter_map(|it| Some(find(&self.before.nodes, &it.uri, it.before?)));
        let news = self.exhibits().filter_map(|it| Some(find(&self.after.nodes, &it.uri, it.after?)));
        // An exhibit may also be the earlier certificate, revoked and still listed.
        let (olds, news): (Vec<_>, Vec<_>) = (olds.collect::<Result<_, _>>()?, news.flatten().collect());
        let (Some(old), Some(new)) = (olds.first().map(|it| &it.ca), news.first().map(|it| &it.ca)) else {
            return Err(Refusal::NotShown("one valid certificate followed another"));
        };
        require([old, new].iter().any(|it| it.issuer == self.claim.issuer), "this issuer signed the certificate")?;
        let editions = self.editions()?;
        if editions.is_none() && new.validity.not_before < old.validity.not_before {
            return Err(Refusal::Backwards);
        }
        let (removed, added) = (old.resources.difference(&new.resources), new.resources.difference(&old.resources));
        let had = self.before.vrps_under(std::slice::from_ref(&old.key)).collect::<Vec<_>>();
        let new_keys: Vec<_> = news.iter().map(|it| it.ca.key).collect();
        notes.reach.gained.extend(self.after.vrps_under(&new_keys));
        notes.reach.lost.extend(had.iter().filter(|vrp| !new.resources.covers_prefix(vrp.prefix)));

        if old.key != new.key {
            self.check_resources(&old.resources.union(&added))?;
            let is_related = old.uri == new.uri || old.resources.overlaps(&new.resources);
            require(is_related, "one certificate took the other's place")?;
            let stays = editions.is_some_and(|(_, now)| now.node.valid_objects().any(|it| it.hash == old.hash));
            require(!stays || !added.is_empty(), "the earlier certificate is gone")?;
            notes.proves(format!(
                "Key {} was certified, and later key {} for {}.",
                old.key,
                new.key,
                new.resources.brief()
            ));
            notes.reach.lost.extend(had);
            return notes.takes_word("That this was no key rollover: not every payload carried over to the new key.");
        }
        self.check_resources(&removed.union(&added))?;
        let is_renamed = old.subject != new.subject;
        if is_renamed {
            notes.proves("The certificate's successor has another subject name.");
            notes.on_word.push("That the CA published nothing valid under that name.".into());
            notes.reach.lost.extend(&had);
        }
        if old.location != new.location {
            let place = |ca: &Ca| match &ca.location.notification {
                Some(notification) => format!("{} ({notification})", ca.location.manifest),
                None => ca.location.manifest.to_string(),
            };
            notes.proves(format!("The certificate pointed to {}, and its successor to {}.", place(old), place(new)));
            notes.on_word.push("What was published at the new place.".into());
            notes.reach.lost.extend(had);
        }
        if !removed.is_empty() {
            notes.proves(format!("The certificate had {}, and its successor does not.", removed.brief()));
        } else if old.location == new.location && !is_renamed {
            if added.is_empty() {
                return Err(Refusal::Routine("the two certificates have the same key, resources and location"));
            }
            notes.proves(format!("The certificate's successor adds {}.", added.brief()));
            return notes.takes_word("That these resources are another holder's.");
        }
        match editions.filter(|_| old.issuer == new.issuer) {
            Some((_, now)) if now.node.valid_objects().any(|it| it.hash == old.hash) => {
                Err(Refusal::Routine("the earlier certificate is still listed and valid"))
            }
            Some((_, now)) => {
                notes.proves(format!("On manifest {}, the earlier one no longer counts.", now.manifest.label()));
                Ok(Verdict::Proven)
            }
            None => notes.takes_word("That the later certificate replaced the earlier one."),
        }
    }
}
