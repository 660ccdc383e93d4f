//! Each test spoils one thing in a correctly signed object, and names every problem that must follow.

mod certificates;
mod contents;
mod crls;
mod files;
mod hostile;
mod wrapper;

use std::sync::LazyLock;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::*;
use crate::testbed::encode::{self, Extension, Extensions, SignedData, content, der, oid};
use crate::testbed::{DAY, EPOCH, Key, PublicKey};
use crate::time::Time;

static ISSUER: LazyLock<Key> = LazyLock::new(|| Key::numbered(0));
static HOLDER: LazyLock<Key> = LazyLock::new(|| Key::numbered(1));
const NOW: Time = Time::from_unix(EPOCH);
const DIRECTORY: &str = "rsync://rpki.example/repo/ca/";
const MANIFEST: &str = "rsync://rpki.example/repo/ca/ca.mft";
const UNKNOWN_OID: &str = "1.3.6.1.4.1.32473.1";

/// The codes in order, with `~` before one that is tolerated.
fn codes(problems: &[Problem]) -> String {
    let marked =
        problems.iter().map(|problem| format!("{}{}", if problem.is_error() { "" } else { "~" }, problem.code));
    marked.collect::<Vec<_>>().join(" ")
}

fn sia<'a>(locations: impl IntoIterator<Item = (&'a str, &'a str)>) -> Extension {
    Extension::access(oid::SUBJECT_INFO_ACCESS, locations)
}

fn issued(key: &PublicKey, resources: &str, more: impl IntoIterator<Item = Extension>) -> encode::Certificate {
    let mut extensions = Extensions(encode::resource_extensions(resources, encode::Policy::Strict));
    let common = [
        Extension::new(oid::SUBJECT_KEY_ID, der::octets(&key.id)),
        Extension::authority_key(&ISSUER.public),
        Extension::critical(oid::KEY_USAGE, der::bits(&[0x80], 7)),
        Extension::crl_distribution_point("rsync://rpki.example/repo/issuer.crl"),
        Extension::access(oid::AUTHORITY_INFO_ACCESS, [(oid::CA_ISSUERS, "rsync://rpki.example/ta/issuer.cer")]),
    ];
    common.into_iter().chain(more).for_each(|extension| extensions.set(extension));
    encode::Certificate {
        version: der::tagged(0, &der::integer(2)),
        serial: 7,
        algorithm: der::algorithm(oid::SHA256_WITH_RSA),
        issuer: encode::name(&ISSUER.public),
        not_before: EPOCH - DAY,
        not_after: EPOCH + DAY,
        subject: encode::name(key),
        key_info: key.info.clone(),
        extensions,
    }
}

fn ca(key: &PublicKey, resources: &str) -> encode::Certificate {
    let extensions = [
        Extension::critical(oid::BASIC_CONSTRAINTS, der::sequence([der::boolean(true)])),
        Extension::critical(oid::KEY_USAGE, der::bits(&[0x06], 1)),
        sia([(oid::CA_REPOSITORY, DIRECTORY), (oid::RPKI_MANIFEST, MANIFEST)]),
    ];
    issued(key, resources, extensions)
}

fn trust_anchor(resources: &str) -> encode::Certificate {
    let mut certificate = ca(&ISSUER.public, resources);
    for id in [oid::AUTHORITY_KEY_ID, oid::AUTHORITY_INFO_ACCESS, oid::CRL_DISTRIBUTION_POINTS] {
        certificate.extensions.remove(id);
    }
    certificate
}

fn router(resources: &str) -> encode::Certificate {
    let purpose = Extension::new(oid::EXTENDED_KEY_USAGE, der::sequence([der::oid(oid::BGPSEC_ROUTER)]));
    issued(&PublicKey::router(1), resources, [purpose])
}

fn end_entity(resources: &str) -> encode::Certificate {
    issued(&HOLDER.public, resources, [sia([(oid::SIGNED_OBJECT, "rsync://rpki.example/repo/object")])])
}

fn issuer() -> Subject {
    Certificate::decode(&trust_anchor("AS1").sign(&ISSUER)).object.unwrap().subject()
}

fn tal_text(key: &PublicKey) -> String {
    format!("rsync://rpki.example/ta/issuer.cer\n\n{}\n", STANDARD.encode(&key.info))
}

fn crl() -> encode::Crl {
    let extensions = vec![Extension::authority_key(&ISSUER.public), Extension::new(oid::CRL_NUMBER, der::integer(9))];
    encode::Crl {
        algorithm: der::algorithm(oid::SHA256_WITH_RSA),
        issuer: encode::name(&ISSUER.public),
        this_update: EPOCH,
        next_update: EPOCH + DAY,
        revoked: vec![(300, EPOCH), (5, EPOCH + DAY), (u128::MAX, EPOCH), (5, EPOCH)],
        extensions: Extensions(extensions),
    }
}

fn manifest_fields(names: &[&str]) -> Vec<Vec<u8>> {
    let entry = |name: &&str| der::sequence([der::ia5_string(name), der::bits(&Hash::of(name.as_bytes()).0, 0)]);
    let (from, to) = (der::generalized_time(EPOCH), der::generalized_time(EPOCH + DAY));
    vec![der::integer(12), from, to, der::oid(oid::SHA256), der::sequence(names.iter().map(entry))]
}

fn signed_object(content_type: &str, content: Vec<u8>, resources: &str) -> Vec<u8> {
    let data = SignedData::new(content_type, content, HOLDER.clone(), EPOCH);
    SignedData::wrap(data.fields(&end_entity(resources).sign(&ISSUER)))
}

/// One sound file of each type, with the kind that describes it.
fn samples() -> Vec<(&'static str, &'static str, Vec<u8>)> {
    let roa = content::roa(&["192.0.2.0/24 AS64500", "2001:db8::/32-48 AS64500"]);
    vec![
        ("ta.cer", "ca", trust_anchor("0.0.0.0/0 ::/0 AS0-AS4294967295").sign(&ISSUER)),
        ("ca.cer", "ca", ca(&HOLDER.public, "192.0.2.1-192.0.2.9 inherit-v6 AS1 AS5-AS9").sign(&ISSUER)),
        ("router.cer", "router", router("AS64500").sign(&ISSUER)),
        ("ca.crl", "crl", crl().sign(&ISSUER)),
        ("ca.mft", "manifest", signed_object(oid::MANIFEST, der::sequence(manifest_fields(&["a.roa"])), "inherit")),
        ("a.roa", "roa", signed_object(oid::ROA, roa, "192.0.2.0/24 2001:db8::/32")),
        ("a.gbr", "gbr", signed_object(oid::GHOSTBUSTERS, content::vcard("noc@example.net"), "inherit")),
        ("a.asa", "aspa", signed_object(oid::ASPA, content::aspa(64500, &[64501]), "AS64500")),
        ("issuer.tal", "tal", tal_text(&ISSUER.public).into_bytes()),
    ]
}

fn replaced(mut fields: Vec<Vec<u8>>, index: usize, value: Vec<u8>) -> Vec<Vec<u8>> {
    fields[index] = value;
    fields
}

/// A certificate or CRL from the fields of its signed part.
fn sign_fields(fields: Vec<Vec<u8>>) -> Vec<u8> {
    encode::signed(der::sequence(fields), &der::algorithm(oid::SHA256_WITH_RSA), &ISSUER)
}

/// A constructed value in BER's indefinite form.
fn indefinite(tag: u8, parts: impl IntoIterator<Item = Vec<u8>>) -> Vec<u8> {
    [vec![tag, 0x80], Vec::from_iter(parts).concat(), vec![0, 0]].concat()
}

/// The same SignedData as a streaming encoder writes it, with the content in chunks.
fn in_ber(data: &SignedData, certificate: &[u8]) -> Vec<u8> {
    let chunks = indefinite(0x24, data.content.chunks(5).map(der::octets));
    let encapsulated = indefinite(0x30, [der::oid(&data.content_type), indefinite(0xa0, [chunks])]);
    let fields = replaced(data.fields(certificate), 2, encapsulated);
    indefinite(0x30, [der::oid(oid::SIGNED_DATA), indefinite(0xa0, [indefinite(0x30, fields)])])
}
