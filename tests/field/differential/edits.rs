//! The ways in which the faults are made.

use rpki_witness::testbed::encode::{self, Extension, Extensions, SignedData, attribute, content, der, oid};

use super::tree::{Fields, OF_HOLDER, SUBJECT};
use crate::{Ca, CaId, Draft, Policy, PublicKey, Spec, World, sha256};

pub const DIRECTORY: &str = "rsync://rpki.anchor.example/repo/holder/";

/// The members of a constructed value.
fn members(value: &[u8]) -> Fields {
    let head_and_length = |value: &[u8]| match usize::from(value[1]) {
        short @ ..0x80 => (2, short),
        long => (long - 0x7e, value[2..long - 0x7e].iter().fold(0, |sum, &digit| sum << 8 | usize::from(digit))),
    };
    let (mut rest, mut members) = (&value[head_and_length(value).0..], Vec::new());
    while !rest.is_empty() {
        let (head, length) = head_and_length(rest);
        members.push(rest.split_off(..head + length).unwrap().to_vec());
    }
    members
}

/// An AlgorithmIdentifier without parameters.
pub fn bare(algorithm: &str) -> Vec<u8> {
    der::sequence([der::oid(algorithm)])
}

/// From each attribute's type, tag and text.
pub fn name(attributes: &[(&str, u8, &str)]) -> Vec<u8> {
    let pairs =
        attributes.iter().map(|(id, tag, text)| der::sequence([der::oid(id), der::value(*tag, text.as_bytes())]));
    der::sequence(pairs.map(|pair| der::set([pair])))
}

pub fn rsa_key(octets: usize, exponent: u128) -> Vec<u8> {
    der::sequence([der::unsigned(&vec![0xff; octets]), der::integer(exponent)])
}

pub fn rekey(draft: &mut Draft, algorithm: Vec<u8>, key: Vec<u8>) {
    let key = PublicKey::new(algorithm, &key);
    set(draft, Extension::new(oid::SUBJECT_KEY_ID, der::octets(&key.id)));
    draft.certificate.key_info = key.info;
}

pub fn without_outer_null(draft: &Draft) -> Vec<u8> {
    let body = der::sequence(draft.certificate.fields());
    let certificate = encode::signed(body, &bare(oid::SHA256_WITH_RSA), &draft.issuer_key);
    draft.wrapper.as_ref().map(|it| SignedData::wrap(it.fields(&certificate))).unwrap_or(certificate)
}

pub fn no_ca(draft: &mut Draft) {
    draft.certificate.extensions.remove(oid::BASIC_CONSTRAINTS);
    set(draft, Extension::critical(oid::KEY_USAGE, der::bits(&[0x80], 7)));
}

pub fn self_signed(draft: &mut Draft) {
    draft.issuer_key = wrapper(draft).key.clone();
    draft.certificate.issuer = draft.certificate.subject.clone();
    set(draft, Extension::authority_key(&draft.issuer_key.public));
}

pub fn set(draft: &mut Draft, extension: Extension) {
    draft.certificate.extensions.set(extension);
}

pub fn extension<'a>(draft: &'a mut Draft, id: &str) -> &'a mut Extension {
    draft.certificate.extensions.0.iter_mut().find(|it| it.oid == id).unwrap()
}

/// Adds a member to an extension that is a list, at this position or else at the end.
pub fn extend(extension: &mut Extension, at: usize, member: Vec<u8>) {
    let mut list = members(&extension.value);
    list.insert(at.min(list.len()), member);
    extension.value = der::sequence(list);
}

pub fn spelt_out(tag: u8, extensions: &Extensions) -> Vec<u8> {
    let one = |it: &Extension| der::sequence([der::oid(&it.oid), der::boolean(it.critical), der::octets(&it.value)]);
    der::tagged(tag, &der::sequence(extensions.0.iter().map(one)))
}

pub fn purpose(id: &str) -> Extension {
    Extension::new(oid::EXTENDED_KEY_USAGE, der::sequence([der::oid(id)]))
}

/// Each with its qualifier, if any.
pub fn policies(draft: &mut Draft, list: &[(&str, Option<&str>)]) {
    let qualifiers = |id: &str| der::sequence([der::sequence([der::oid(id), der::ia5_string("https://example.net/")])]);
    let policy = |&(id, qualifier): &(&str, Option<&str>)| {
        der::sequence([der::oid(id), qualifier.map(qualifiers).unwrap_or_default()])
    };
    extension(draft, oid::CERTIFICATE_POLICIES).value = der::sequence(list.iter().map(policy));
}

pub fn reconsider(draft: &mut Draft) {
    policies(draft, &[(oid::POLICY_V2, None)]);
    for (old, new) in [(oid::IP_RESOURCES, oid::IP_RESOURCES_V2), (oid::AS_RESOURCES, oid::AS_RESOURCES_V2)] {
        draft.certificate.extensions.0.iter_mut().filter(|it| it.oid == old).for_each(|it| it.oid = new.into());
    }
}

pub fn trimmed(draft: &mut Draft) {
    claim(draft, "10.1.0.0/16 11.0.0.0/8");
    reconsider(draft);
}

pub fn claim(draft: &mut Draft, resources: &str) {
    draft.certificate.extensions.remove(oid::IP_RESOURCES);
    draft.certificate.extensions.remove(oid::AS_RESOURCES);
    encode::resource_extensions(resources, Policy::Strict).into_iter().for_each(|it| set(draft, it));
}

pub fn asns(draft: &mut Draft, tag: u8, list: Fields) {
    set(draft, Extension::critical(oid::AS_RESOURCES, der::sequence([der::tagged(tag, &der::sequence(list))])));
}

pub fn family(identifier: &[u8], list: Fields) -> Vec<u8> {
    der::sequence([der::octets(identifier), der::sequence(list)])
}

pub fn addresses(draft: &mut Draft, identifier: &[u8], list: Fields) {
    set(draft, Extension::critical(oid::IP_RESOURCES, der::sequence([family(identifier, list)])));
}

pub fn access(method: &str, uri: &str) -> Vec<u8> {
    der::sequence([der::oid(method), der::uri(uri)])
}

pub fn add_access(draft: &mut Draft, at: usize, method: &str, uri: &str) {
    extend(extension(draft, oid::SUBJECT_INFO_ACCESS), at, access(method, uri));
}

pub fn without_last_slash(draft: &mut Draft) {
    let locations = extension(draft, oid::SUBJECT_INFO_ACCESS);
    let mut list = members(&locations.value);
    list[0] = access(oid::CA_REPOSITORY, DIRECTORY.trim_end_matches('/'));
    locations.value = der::sequence(list);
}

pub fn elsewhere(draft: &mut Draft) {
    let suffix = if wrapper(draft).content_type == oid::ROA { "roa" } else { "mft" };
    set(draft, Extension::access(oid::SUBJECT_INFO_ACCESS, [(oid::SIGNED_OBJECT, &*format!("{DIRECTORY}b.{suffix}"))]));
}

pub fn crl_point_with_reasons(draft: &mut Draft) {
    let points = extension(draft, oid::CRL_DISTRIBUTION_POINTS);
    let name = members(&members(&points.value)[0]).remove(0);
    points.value = der::sequence([der::sequence([name, der::value(0x81, &[6, 0x40])])]);
}

pub fn second_crl_point(draft: &mut Draft) {
    let second = members(&Extension::crl_distribution_point("https://rpki.anchor.example/a.crl").value).remove(0);
    extend(extension(draft, oid::CRL_DISTRIBUTION_POINTS), 9, second);
}

pub fn entry_with_reason(time: &[u8]) -> Vec<u8> {
    let reason = Extension::new("2.5.29.21", der::value(0x0a, &[1])).encode();
    der::sequence([der::sequence([der::integer(5), time.into(), der::sequence([reason])])])
}

pub fn repeated_first(list: &[u8]) -> Vec<u8> {
    let list = members(list);
    der::sequence([list[0].clone()].into_iter().chain(list))
}

pub fn wrapper(draft: &mut Draft) -> &mut SignedData {
    draft.wrapper.as_mut().unwrap()
}

/// The content type, the signing time and the digest, which is their order in DER.
pub fn attributes(data: &SignedData) -> Fields {
    let digest = attribute(oid::MESSAGE_DIGEST, der::octets(&sha256(&data.content)));
    vec![attribute(oid::CONTENT_TYPE, der::oid(&data.content_type)), data.attributes[0].clone(), digest]
}

pub fn unsorted_signer(data: &SignedData) -> Vec<u8> {
    let backwards = Vec::from_iter(attributes(data).into_iter().rev()).concat();
    let mut fields = members(&data.signer_info(Vec::new()));
    (fields[3], fields[5]) = (der::tagged(0, &backwards), der::octets(&data.key.sign(&der::value(0x31, &backwards))));
    der::set([der::sequence(fields)])
}

pub fn signed_after_next_update(draft: &mut Draft) {
    let next_update = draft.certificate.not_after;
    draft.certificate.not_after += 2;
    wrapper(draft).attributes = vec![attribute(oid::SIGNING_TIME, der::time(next_update + 1))];
}

pub fn in_ber(draft: &Draft) -> Vec<u8> {
    let indefinite = |tag, parts: Fields| [vec![tag, 0x80], parts.concat(), vec![0, 0]].concat();
    let fields = draft.wrapper.as_ref().unwrap().fields(&draft.certificate.sign(&draft.issuer_key));
    indefinite(0x30, vec![der::oid(oid::SIGNED_DATA), indefinite(0xa0, vec![indefinite(0x30, fields)])])
}

/// The address family of the subject's VRP.
pub fn subject(max_length: Option<u128>) -> Vec<u8> {
    family(&[0, 1], vec![der::sequence([der::bits(&[10, 1, 1], 0), max_length.map(der::integer).unwrap_or_default()])])
}

pub fn roa(draft: &mut Draft, head: Vec<u8>, families: Fields) {
    wrapper(draft).content = der::sequence([head, der::sequence(families)]);
}

pub fn unsorted_prefixes(draft: &mut Draft) {
    claim(draft, "10.1.0.0/16");
    let prefixes = [2, 1].map(|third| der::sequence([der::bits(&[10, 1, third], 0)]));
    roa(draft, der::integer(64500), vec![family(&[0, 1], prefixes.into())]);
}

pub fn mapped(draft: &mut Draft) {
    claim(draft, "10.1.1.0/24 ::ffff:10.0.0.0/104");
    wrapper(draft).content = content::roa(&[SUBJECT, "::ffff:10.0.0.0/104 AS64500"]);
}

pub fn recertify(world: &mut World, ca: CaId, change: fn(&mut Ca)) {
    change(&mut world[ca]);
    world.certify(ca);
}

fn reissue_roas(world: &mut World, ca: CaId) {
    world[ca].objects.clear();
    world.issue(ca, Spec::roa([OF_HOLDER]));
    world.issue(ca, Spec::roa([SUBJECT]).named("subject.roa"));
}

pub fn moved(world: &mut World, ca: CaId, directory: &str) {
    world[ca].directory = DIRECTORY.replace("holder/", directory);
    world.certify(ca);
    reissue_roas(world, ca);
}

/// Puts CAs between the holder and its parent.
pub fn deepen(world: &mut World, ca: CaId, depth: usize) {
    let (mut parent, resources, certificate) =
        (world[ca].parent.unwrap(), world[ca].resources.clone(), world[ca].certificate());
    world.delist(&certificate);
    for level in 2..depth {
        parent = world.child(parent, &format!("level{level}"), &resources);
    }
    (world[ca].parent, world[ca].uri) = (Some(parent), world[parent].uri_of(&certificate.name));
    world.certify(ca);
    reissue_roas(world, ca);
}

/// For other resources.
pub fn certify_again(world: &mut World, ca: CaId) {
    let anchor = world[world[ca].parent.unwrap()].parent.unwrap();
    let twin = world.twin(ca, anchor);
    world[twin].resources = "11.0.0.0/8".into();
    world.certify(twin);
}

pub fn revoke_subject(world: &mut World, ca: CaId) {
    let roa = world.issue(ca, Spec::roa([SUBJECT]).named("subject.roa"));
    world.revoke(&roa);
}

pub fn same_serial(world: &mut World, ca: CaId) {
    let mut draft = world.draft(ca, Spec::roa([SUBJECT]).named("subject.roa"));
    draft.certificate.serial = world[ca].objects.values().find(|it| !it.vrps.is_empty()).unwrap().serial;
    world.list(&draft.sign());
}

pub fn copy_subject(world: &mut World, ca: CaId) {
    world.list_bytes(ca, "copy.xyz", world[ca].objects["subject.roa"].data.clone());
}

pub fn second_crl(world: &mut World, ca: CaId) {
    world.list_bytes(ca, "second.crl", world.draft_crl(ca).sign(&world[ca].key));
}

pub fn nested_manifest(world: &mut World, ca: CaId) {
    world.publish(ca);
    world.list_bytes(ca, "second.mft", world.files[&world[ca].manifest_uri()].clone());
}

pub fn bare_end_entity(world: &mut World, ca: CaId) {
    let draft = world.draft(ca, Spec::roa([SUBJECT]));
    world.list_bytes(ca, "bare.cer", draft.certificate.sign(&draft.issuer_key));
}

pub fn router(world: &mut World, ca: CaId, resources: &str, edit: fn(&mut Draft)) {
    let mut draft = world.draft(ca, Spec::router(resources, 1));
    edit(&mut draft);
    world.list(&draft.sign());
}

pub fn card(world: &mut World, ca: CaId, properties: &str, resources: &str) {
    let text = format!("BEGIN:VCARD\r\n{properties}\r\nEND:VCARD\r\n");
    world.issue(ca, Spec::signed("gbr", oid::GHOSTBUSTERS, text.into()).claiming(resources));
}

pub fn aspa(world: &mut World, ca: CaId, content: Vec<u8>, resources: &str) {
    world.issue(ca, Spec::signed("asa", oid::ASPA, content).claiming(resources));
}
