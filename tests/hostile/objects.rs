//! What the holder of a key can sign.

use crate::support::encode::{Extension, address_bits, der, oid};
use crate::*;

const DEPTH: usize = 200_000;

/// Constructed values of indefinite length, one inside the other.
fn nested(tag: u8) -> Vec<u8> {
    [[tag, 0x80].repeat(DEPTH), vec![0; 2 * DEPTH]].concat()
}

fn in_place_of_the_roa(siege: &mut Siege, bytes: Vec<u8>) {
    siege.story.world.list_bytes(siege.rogue, &siege.roa.name, bytes);
    siege.publish();
}

fn altered_roa(siege: &mut Siege, alter: impl FnOnce(&mut Draft)) {
    let mut draft = siege.story.world.draft(siege.rogue, Spec::roa(&siege.roa.vrps).named(&siege.roa.name));
    alter(&mut draft);
    in_place_of_the_roa(siege, draft.sign().data.to_vec());
}

fn with_content(siege: &mut Siege, content: Vec<u8>) {
    altered_roa(siege, |it| it.wrapper.as_mut().unwrap().content = content);
}

fn with_extension(siege: &mut Siege, extension: Extension) {
    altered_roa(siege, |it| it.certificate.extensions.set(extension));
}

fn without_signed_attributes(siege: &mut Siege) {
    let draft = siege.story.world.draft(siege.rogue, Spec::roa(&siege.roa.vrps).named(&siege.roa.name));
    let wrapper = draft.wrapper.as_ref().unwrap();
    let mut fields = wrapper.fields(&draft.certificate.sign(&draft.issuer_key));
    *fields.last_mut().unwrap() = der::set([wrapper.signer_info(Vec::new())]);
    in_place_of_the_roa(siege, encode::SignedData::wrap(fields));
}

/// The content of a ROA with one IPv4 address, given as its fields.
fn roa_for(address: Vec<Vec<u8>>) -> Vec<u8> {
    let family = der::sequence([der::octets(&[0, 1]), der::sequence([der::sequence(address)])]);
    der::sequence([der::integer(64510), der::sequence([family])])
}

fn listing(siege: &mut Siege, name: &str) {
    siege.story.world.publish_with(siege.rogue, |it| drop(it.manifest.hashes.insert(name.into(), vec![0; 32])));
}

/// Gives the rogue's certificate another directory. Over a mirror, no URI leads anywhere.
pub fn pointing_at(siege: &mut Siege, directory: &str) {
    let manifest = format!("{directory}rogue.mft");
    let places = [(oid::CA_REPOSITORY, directory), (oid::RPKI_MANIFEST, &manifest)];
    let access = Extension::access(oid::SUBJECT_INFO_ACCESS, places);
    siege.story.world.certify_with(siege.rogue, |it| it.certificate.extensions.set(access));
    siege.story.world.publish(siege.cast.nir);
}

fn grow(siege: &mut Siege, width: usize, depth: usize) {
    let (world, mut level) = (&mut siege.story.world, vec![siege.rogue]);
    for _ in 0..depth {
        let parents = level.repeat(width).into_iter();
        level = parents.map(|parent| world.child(parent, &format!("c{}", world.cas().len()), HELD)).collect();
    }
    world.publish_all();
}

attacks! {
    deeply_nested_ber_as_an_object: Rrdp, "not valid", |s| in_place_of_the_roa(s, nested(0x30));
    deeply_nested_ber_as_content: Rrdp, "not valid", |s| with_content(s, nested(0x30));
    deeply_nested_ber_in_an_extension: Rrdp, "not valid", |s| {
        with_extension(s, Extension::critical(oid::IP_RESOURCES, nested(0x30)));
    };
    deeply_nested_ber_as_a_name: Rrdp, "not valid", |s| altered_roa(s, |it| it.certificate.subject = nested(0x30));
    deeply_nested_ber_as_an_attribute: Rrdp, "not valid", |s| {
        let attribute = encode::attribute(oid::SIGNING_TIME, nested(0x24));
        altered_roa(s, |it| it.wrapper.as_mut().unwrap().attributes = vec![attribute]);
    };
    deeply_nested_ber_as_a_manifest: Rrdp, "manifest", |s| {
        let uri = s.story.world[s.rogue].manifest_uri();
        s.story.world.files.insert(uri, nested(0x30).into());
    };
    a_length_beyond_all_memory: Rrdp, "not valid", |s| in_place_of_the_roa(s, vec![0x30, 0x84, 0xFF, 0xFF, 0xFF, 0xFF]);
    a_roa_of_one_nul: Rrdp, "not valid", |s| in_place_of_the_roa(s, vec![0]);
    empty_content: Rrdp, "not valid", |s| with_content(s, Vec::new());
    no_signed_attributes: Rrdp, "not valid", without_signed_attributes;
    an_overlong_address: Rrdp, "not valid", |s| with_content(s, roa_for(vec![der::bits(&[10; 17], 0)]));
    a_maximum_length_beyond_the_address: Rrdp, "not valid", |s| {
        with_content(s, roa_for(vec![address_bits(0x0A03_0000, 16, 32), der::integer(33)]));
    };
    a_maximum_length_below_the_prefix: Rrdp, "not valid", |s| {
        with_content(s, roa_for(vec![address_bits(0x0A03_0000, 16, 32), der::integer(8)]));
    };
    an_authority_without_a_key: Rrdp, "not valid", |s| {
        with_extension(s, Extension::new(oid::AUTHORITY_KEY_ID, der::sequence([])));
    };
    a_long_key_usage: Rrdp, "not valid", |s| {
        with_extension(s, Extension::critical(oid::KEY_USAGE, der::bits(&[0xFF; 300], 0)));
    };
    a_key_that_is_none: Rrdp, "not valid", |s| {
        let key = der::sequence([der::algorithm(oid::RSA), der::bits(&[], 0)]);
        altered_roa(s, |it| it.certificate.key_info = key);
    };

    an_empty_file_list: Rrdp, "CRL", |s| s.story.world.publish_with(s.rogue, |it| it.manifest.hashes.clear());
    a_huge_file_list: Rrdp, "100000", |s| s.story.world.publish_with(s.rogue, |it| {
        it.manifest.hashes.extend((0..100_001).map(|at| (format!("{at}.roa"), vec![0; 32])));
    });
    a_file_name_that_climbs: Rrdp, "manifest", |s| listing(s, "../../acme/acme/x.roa");
    a_file_name_beyond_ascii: Rrdp, "manifest", |s| listing(s, "aé.ré");
    a_file_name_with_control_bytes: Rrdp, "manifest", |s| listing(s, "a\0\x1b[2J\r\n.roa");
    a_replayed_manifest: Rrdp, "older", |s| {
        s.story.world[s.rogue].number = 0;
        s.story.world.publish_with(s.rogue, |it| it.manifest.this_update = EPOCH - HOUR);
    };

    a_directory_that_climbs: Mirror, "URI", |s| pointing_at(s, "rsync://rogue.example/m/../../");
    a_module_that_climbs: Mirror, "URI", |s| pointing_at(s, "rsync://rogue.example/../a/");
    a_host_that_climbs: Mirror, "URI", |s| pointing_at(s, "rsync://../tals/");
    a_host_like_an_option: Mirror, "URI", |s| pointing_at(s, "rsync://--version/m/");
    a_module_like_an_option: Mirror, "URI", |s| pointing_at(s, "rsync://rogue.example/--version/");
    a_uri_with_control_bytes: Mirror, "URI", |s| pointing_at(s, "rsync://rogue.example/m/\0\x1b[2J\n/");
    a_uri_beyond_ascii: Mirror, "not valid", |s| pointing_at(s, "rsync://rogue.example/m/é/");
    a_uri_without_end: Mirror, "URI", |s| pointing_at(s, &format!("rsync://rogue.example/{}", "m/".repeat(50_000)));

    a_deep_tree: Rrdp, "32", |s| grow(s, 1, 36);
    a_wide_tree: Rrdp, "limit", |s| {
        s.configure("[tree]\nmember-max-descendants = 5");
        grow(s, 4, 3);
    };
    a_looping_tree: Rrdp, "the key of a CA above it", |s| {
        let child = s.story.world.child(s.rogue, "child", HELD);
        let twin = s.story.world.twin(s.rogue, child);
        s.story.world.certify(twin);
        s.story.world.publish_all();
    };
}
