use super::*;
use crate::object::Role;
use crate::testbed::encode::{self, SignedData, der, oid};
use crate::testbed::{Publication, World};

const SOUND: Option<bool> = None;
const ISSUER: Option<bool> = Some(true);
const ANYONE: Option<bool> = Some(false);

/// A CA, and the parts of its manifest.
struct Parts {
    ca: Ca,
    wrapper: SignedData,
    certificate: Vec<u8>,
    /// The signed part of the certificate, and the signature.
    tbs: (Vec<u8>, Vec<u8>),
}

fn parts(adjust: impl FnOnce(&mut Publication)) -> Parts {
    let (mut world, mut publication) = (World::new(1), None);
    let id = world.trust_anchor("ta");
    world.publish_with(id, |it| publication = Some(it.clone()));
    let mut publication = publication.unwrap();
    publication.manifest.hashes.insert(world[id].crl_name.clone(), vec![0; 32]);
    adjust(&mut publication);
    let Publication { manifest, envelope, .. } = publication;

    let bytes = world[id].certificate().data;
    let anchor = Certificate::decode(&bytes).object.unwrap();
    let Role::Ca(Some(location)) = anchor.role.clone() else { panic!("a CA") };
    let ca = Ca {
        uri: "".into(),
        hash: Hash::of(&bytes),
        key: anchor.key_id(),
        issuer: None,
        subject: anchor.subject(),
        location,
        resources: anchor.claim.explicit,
        inherits: false,
        validity: anchor.validity,
        hints: Default::default(),
    };
    let tbs = der::sequence(envelope.certificate.fields());
    Parts {
        ca,
        wrapper: SignedData { content: manifest.encode(), ..envelope.wrapper.unwrap() },
        certificate: envelope.certificate.sign(&envelope.issuer_key),
        tbs: (tbs.clone(), der::bits(&envelope.issuer_key.sign(&tbs), 0)),
    }
}

impl Parts {
    fn fields(&self) -> Vec<Vec<u8>> {
        self.wrapper.fields(&self.certificate)
    }

    fn bytes(&self) -> Vec<u8> {
        SignedData::wrap(self.fields())
    }

    /// Who is blamed by default, and under `--strict`.
    fn blame(&self, bytes: &[u8]) -> [Option<bool>; 2] {
        let verify = |strict| SoundManifest::verify(bytes, &self.ca, Settings { strict, ..Settings::default() });
        [false, true].map(|strict| verify(strict).err().map(|bad| bad.by_issuer))
    }
}

fn indefinite(value: &[u8]) -> Vec<u8> {
    let header = if value[1] < 0x80 { 2 } else { 2 + usize::from(value[1] - 0x80) };
    [&[value[0], 0x80], &value[header..], &[0, 0]].concat()
}

#[test]
fn what_needs_no_key_is_never_the_issuers_doing() {
    let it = parts(|_| ());
    let (sound, fields) = (it.bytes(), it.fields());
    let field = |index: usize, value| SignedData::wrap([&fields[..index], &[value], &fields[index + 1..]].concat());
    let wrapper = |data: SignedData| SignedData::wrap(data.fields(&it.certificate));
    let certificate = |bytes: Vec<u8>| field(3, der::tagged(0, &bytes));
    let outer = |algorithm| certificate(der::sequence([it.tbs.0.clone(), algorithm, it.tbs.1.clone()]));
    let with_parameter = |id| der::sequence([der::oid(id), der::integer(1)]);
    let data = || it.wrapper.clone();
    assert_eq!(it.blame(&sound), [SOUND; 2]);

    let mut tolerated = vec![indefinite(&sound), field(0, vec![2, 0x81, 1, 3])];
    tolerated.extend((1..fields.len()).map(|index| field(index, indefinite(&fields[index]))));
    tolerated.push(outer(der::sequence([der::oid(oid::SHA256_WITH_RSA)])));
    for (row, bytes) in tolerated.iter().enumerate() {
        assert_eq!(it.blame(bytes), [SOUND, ANYONE], "tolerated row {row}");
    }
    let errors = [
        [&sound[..], &[0]].concat(),
        wrapper(SignedData { version: 1, ..data() }),
        wrapper(SignedData { signer_version: 1, ..data() }),
        wrapper(SignedData { signer_id: der::value(0x80, &[0; 20]), ..data() }),
        wrapper(SignedData { digest_algorithm: with_parameter(oid::SHA256), ..data() }),
        wrapper(SignedData { signature_algorithm: with_parameter(oid::RSA), ..data() }),
        field(3, [fields[3].clone(), der::tagged(1, &[])].concat()),
        certificate(it.certificate.repeat(2)),
        certificate(indefinite(&it.certificate)),
        outer(der::algorithm(oid::RSA)),
        outer(with_parameter(oid::SHA256_WITH_RSA)),
    ];
    for (row, bytes) in errors.iter().enumerate() {
        assert_eq!(it.blame(bytes), [ANYONE; 2], "error row {row}");
    }
}

#[test]
fn no_flipped_bit_is_the_issuers_doing() {
    let it = parts(|_| ());
    let sound = it.bytes();
    for (at, bit) in (0..sound.len()).flat_map(|at| [(at, 0x01), (at, 0x20)]) {
        let mut bytes = sound.clone();
        bytes[at] ^= bit;
        assert!(!it.blame(&bytes).contains(&ISSUER), "bit {bit:#x} of byte {at}");
    }
}

#[test]
fn what_is_signed_is_the_issuers_doing() {
    let blame = |adjust: fn(&mut Publication)| {
        let it = parts(adjust);
        it.blame(&it.bytes())
    };
    fn attributes(it: &mut Publication) -> &mut Vec<Vec<u8>> {
        &mut it.envelope.wrapper.as_mut().unwrap().attributes
    }
    assert_eq!(blame(|it| it.manifest.hashes.clear()), [ISSUER; 2]);
    assert_eq!(blame(|it| it.manifest.next_update = it.manifest.this_update), [ISSUER; 2]);
    assert_eq!(blame(|it| it.envelope.certificate.algorithm = der::algorithm(oid::RSA)), [ISSUER; 2]);
    assert_eq!(blame(|it| attributes(it).push(encode::attribute(oid::ROA, der::null()))), [ISSUER; 2]);
    assert_eq!(blame(|it| attributes(it).clear()), [SOUND, ISSUER]);
}

#[test]
fn a_manifest_for_another_uri_can_have_been_copied_by_anyone() {
    let mut it = parts(|_| ());
    it.ca.location.manifest = it.ca.location.directory.join("other.mft").unwrap();
    assert_eq!(it.blame(&it.bytes()), [ANYONE; 2]);
}
