//! A small tree with one fault in it.
//!
//! ```text
//! anchor ── parent ── holder
//! ```
//!
//! Each CA has a sound ROA, and the holder has a second one. The VRPs that are left tell how much a validator dropped.

use rpki_witness::testbed::encode::{self, SignedData, content, der};

use crate::*;

pub const OF_ANCHOR: &str = "172.16.0.0/16 AS64499";
pub const OF_PARENT: &str = "10.2.0.0/16 AS64499";
pub const OF_HOLDER: &str = "10.1.0.0/24 AS64500";
pub const SUBJECT: &str = "10.1.1.0/24 AS64500";

/// The fields of a SEQUENCE, each a whole DER value.
pub type Fields = Vec<Vec<u8>>;

/// The file that has the fault.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Anchor,
    /// The holder's certificate.
    Ca,
    Manifest,
    Crl,
    Roa,
    /// A further file on the holder's manifest.
    Other,
}

#[derive(Clone, Copy)]
pub enum Edit {
    Draft(fn(&mut Draft)),
    /// Of the signed part of a certificate.
    Certificate(fn(&mut Fields, &Draft)),
    /// Of the SignedData.
    Wrapper(fn(&mut Fields, &SignedData)),
    /// Makes the whole file.
    File(fn(&Draft) -> Vec<u8>),
    Manifest(fn(&mut content::Manifest)),
    ManifestFields(fn(&mut Fields)),
    Crl(fn(&mut encode::Crl)),
    CrlFields(fn(&mut Fields)),
    /// Before the holder publishes.
    World(fn(&mut World, CaId)),
    /// After it has.
    Served(fn(&mut World, CaId)),
}

impl Edit {
    fn sign(self, mut draft: Draft) -> Vec<u8> {
        match self {
            Edit::Draft(edit) => edit(&mut draft),
            Edit::File(make) => return make(&draft),
            _ => {}
        }
        let mut fields = draft.certificate.fields();
        if let Edit::Certificate(edit) = self {
            edit(&mut fields, &draft);
        }
        let certificate = encode::signed(der::sequence(fields), &draft.certificate.algorithm, &draft.issuer_key);
        let Some(wrapper) = &draft.wrapper else { return certificate };
        let mut fields = wrapper.fields(&certificate);
        if let Edit::Wrapper(edit) = self {
            edit(&mut fields, wrapper);
        }
        SignedData::wrap(fields)
    }

    fn sign_crl(self, mut crl: encode::Crl, key: &Key) -> Vec<u8> {
        if let Edit::Crl(edit) = self {
            edit(&mut crl);
        }
        let mut fields = crl.fields();
        if let Edit::CrlFields(edit) = self {
            edit(&mut fields);
        }
        encode::signed(der::sequence(fields), &crl.algorithm, key)
    }

    fn encode_manifest(self, mut manifest: content::Manifest) -> Vec<u8> {
        if let Edit::Manifest(edit) = self {
            edit(&mut manifest);
        }
        let mut fields = manifest.fields();
        if let Edit::ManifestFields(edit) = self {
            edit(&mut fields);
        }
        der::sequence(fields)
    }
}

/// It is dated an hour ago, since other validators know only the real clock.
pub fn plant(place: Place, edit: Edit) -> World {
    let at = |here| if place == here { edit } else { Edit::Draft(|_| ()) };
    let mut world = World::new(0);
    world.now = wall_clock() - HOUR;
    let anchor = world.trust_anchor("anchor");
    let parent = world.child(anchor, "parent", "10.0.0.0/8 ::/0 AS0-AS65000");
    let holder = world.child(parent, "holder", "10.1.0.0/16 ::/0 AS64500-AS64999");
    for (ca, vrp) in [(anchor, OF_ANCHOR), (parent, OF_PARENT), (holder, OF_HOLDER)] {
        world.issue(ca, Spec::roa([vrp]));
    }
    let roa = at(Place::Roa).sign(world.draft(holder, Spec::roa([SUBJECT]).named("subject.roa")));
    world.list_bytes(holder, "subject.roa", roa);
    let certificate = at(Place::Ca).sign(world.draft_certificate(holder));
    world.list_bytes(parent, &world[holder].certificate().name, certificate);
    let certificate = at(Place::Anchor).sign(world.draft_certificate(anchor));
    world.files.insert(world[anchor].uri.clone(), certificate.into());
    if let Edit::World(edit) = edit {
        edit(&mut world, holder);
    }
    world.cas().into_iter().filter(|&ca| ca != holder).for_each(|ca| world.publish(ca));

    let mut publication = None;
    world.publish_with(holder, |it| publication = Some(it.clone()));
    let Publication { crl, mut manifest, mut envelope } = publication.unwrap();
    let crl = at(Place::Crl).sign_crl(crl, &world[holder].key);
    manifest.hashes.insert(world[holder].crl_name.clone(), sha256(&crl));
    envelope.wrapper.as_mut().unwrap().content = at(Place::Manifest).encode_manifest(manifest);
    let manifest = at(Place::Manifest).sign(envelope);
    world.files.extend([(world[holder].crl_uri(), crl.into()), (world[holder].manifest_uri(), manifest.into())]);
    if let Edit::Served(edit) = edit {
        edit(&mut world, holder);
    }
    world
}

/// How much of the tree a validator dropped, in the words of the table.
pub fn effect(place: Place, left: &Vrps) -> &'static str {
    match (place, [OF_ANCHOR, OF_PARENT, OF_HOLDER, SUBJECT].map(|vrp| left.contains(vrp))) {
        (_, [true, true, true, true]) => "keeps",
        (Place::Roa, [true, true, true, false]) | (Place::Ca, [true, true, false, false]) => "object",
        (Place::Anchor, [false, false, false, false]) => "object",
        (Place::Ca, [true, false, false, false]) | (_, [true, true, false, false]) => "point",
        (_, [false, false, false, false]) => "all",
        // FORT stops at the bad file, and keeps those that it has read before.
        (Place::Other | Place::Manifest, [true, true, _, _]) | (Place::Roa, [true, true, false, true]) => "point",
        _ => panic!("a fault in {place:?} left {left:?}"),
    }
}
