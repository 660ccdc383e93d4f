use super::*;
use crate::resources::{Asn, ResourceSet};

fn problems(bytes: &[u8]) -> String {
    let Decoded { object, mut problems } = Certificate::decode(bytes);
    problems.extend(object.into_iter().flat_map(|certificate| certificate.check_issued_by(&issuer()).problems));
    codes(&problems)
}

fn sound() -> encode::Certificate {
    ca(&HOLDER.public, "192.0.2.0/24 AS64500")
}

fn changed(mut certificate: encode::Certificate, change: impl FnOnce(&mut encode::Certificate)) -> String {
    change(&mut certificate);
    problems(&certificate.sign(&ISSUER))
}

fn with(extension: Extension) -> String {
    changed(sound(), |certificate| certificate.extensions.set(extension))
}

fn with_field(index: usize, value: Vec<u8>) -> String {
    problems(&sign_fields(replaced(sound().fields(), index, value)))
}

fn name(attributes: &[(&str, u8, &str)]) -> Vec<u8> {
    let set = |&(id, tag, text): &(&str, u8, &str)| {
        der::set([der::sequence([der::oid(id), der::value(tag, text.as_bytes())])])
    };
    der::sequence(attributes.iter().map(set))
}

#[test]
fn a_ca_certificate_gives_its_facts() {
    let mut draft = ca(&HOLDER.public, "10.0.0.0/8 192.0.2.1-192.0.2.9 inherit-v6 AS1 AS5-AS4294967295");
    draft.extensions.set(sia([
        (oid::CA_REPOSITORY, "https://rpki.example/repo/ca/"),
        (oid::CA_REPOSITORY, DIRECTORY.trim_end_matches('/')),
        (oid::RPKI_MANIFEST, "rsync://rpki.example/elsewhere/ca.mft"),
        (oid::RPKI_MANIFEST, MANIFEST),
        (oid::RPKI_NOTIFY, "https://rrdp.example/notification.xml"),
    ]));
    let bytes = draft.sign(&ISSUER);
    assert_eq!(problems(&bytes), "");
    let certificate = Certificate::decode(&bytes).object.unwrap();
    let notification = "https://rrdp.example/notification.xml".parse().ok();
    let location =
        Location { directory: DIRECTORY.parse().unwrap(), manifest: MANIFEST.parse().unwrap(), notification };
    assert_eq!(certificate.role, Role::Ca(Some(location)));
    assert_eq!((certificate.serial, certificate.policy), (Serial::from(7), Policy::Original));
    assert_eq!(certificate.key_id().0[..], HOLDER.public.id);
    assert_eq!(certificate.crl_uris, ["rsync://rpki.example/repo/issuer.crl".parse().unwrap()]);
    let held: ResourceSet = "0.0.0.0/0 2001:db8::/32 AS2".parse().unwrap();
    let resolved = "10.0.0.0/8, 192.0.2.1-192.0.2.9, 2001:db8::/32, AS1, AS5-AS4294967295";
    assert_eq!(certificate.claim.resolve(&held).to_string(), resolved);
}

#[test]
fn validity_includes_both_ends() {
    let validity = Validity { not_before: NOW, not_after: NOW + DAY };
    let at = |time| codes(validity.check(time).as_slice());
    assert_eq!([NOW - 1, NOW, NOW + DAY, NOW + DAY + 1].map(at), ["not-yet-valid", "", "", "expired"]);
}

#[test]
fn every_problem_is_reported_not_the_first() {
    let found = changed(sound(), |certificate| {
        certificate.serial = 0;
        certificate.extensions.set(Extension::critical(oid::KEY_USAGE, der::null()));
        certificate.extensions.set(sia([(oid::CA_REPOSITORY, DIRECTORY)]));
        certificate.extensions.remove(oid::AUTHORITY_INFO_ACCESS);
    });
    assert_eq!(found, "~serial-zero extension-malformed rsync-uri-missing extension-missing");
}

#[test]
fn basic_fields() {
    assert_eq!(with_field(0, Vec::new()), "certificate-version");
    assert_eq!(with_field(1, der::value(2, &[0x7f; 20])), "");
    assert_eq!(with_field(1, der::unsigned(&[0x80; 20])), "serial-out-of-range");
    assert_eq!(with_field(1, der::value(2, &[0xff])), "serial-out-of-range");
    assert_eq!(with_field(1, der::value(2, &[0, 1])), "certificate-malformed");
    assert_eq!(with_field(2, der::algorithm(UNKNOWN_OID)), "signature-algorithm");
    assert_eq!(with_field(2, der::sequence([der::oid(oid::SHA256_WITH_RSA)])), "~algorithm-encodings-differ");
    assert_eq!(with_field(2, der::sequence([der::oid(oid::SHA256_WITH_RSA), der::integer(1)])), "algorithm-parameters");
    assert_eq!(with_field(6, [HOLDER.public.info.clone(), der::value(0x82, &[0, 1])].concat()), "unique-identifier");
    assert_eq!(problems(&[sound().sign(&ISSUER), vec![0]].concat()), "certificate-malformed");
    assert_eq!(problems(&end_entity("AS1").sign(&ISSUER)), "bare-end-entity");
}

#[test]
fn times() {
    let until = |end: Vec<u8>| with_field(4, der::sequence([der::time(EPOCH), end]));
    assert_eq!(until(der::value(0x17, b"491231235959Z")), "");
    assert_eq!(until(der::value(0x18, b"20500101000000Z")), "");
    assert_eq!(until(der::value(0x18, b"20491231235959Z")), "~time-encoding");
    assert_eq!(until(der::value(0x17, b"500101000000Z")), "validity-crossed");
    for text in ["490230000000Z", "4901010000Z", "490101000000+0100", "49010100000+Z", ""] {
        assert_eq!(until(der::value(0x17, text.as_bytes())), "certificate-malformed", "{text}");
    }
}

#[test]
fn names() {
    let (common, serial) = ((oid::COMMON_NAME, 0x13, "acme"), ("2.5.4.5", 0x13, "12"));
    assert_eq!(with_field(5, name(&[serial, common])), "");
    assert_eq!(with_field(5, name(&[(oid::COMMON_NAME, 0x0c, "acme")])), "~name-not-printable");
    assert_eq!(with_field(5, name(&[(oid::COMMON_NAME, 0x13, "a_b")])), "~name-not-printable");
    for attributes in [&[][..], &[serial], &[common, common], &[common, ("2.5.4.10", 0x13, "Acme")]] {
        assert_eq!(with_field(5, name(attributes)), "name-attributes");
    }
    assert_eq!(with_field(3, name(&[common])), "issuer-name-mismatch");
    assert_eq!(with_field(3, name(&[(oid::COMMON_NAME, 0x13, &ISSUER.public.id_hex().to_lowercase())])), "");
}

#[test]
fn keys() {
    let of =
        |algorithm, key: Vec<u8>| problems(&ca(&PublicKey::new(der::algorithm(algorithm), &key), "AS1").sign(&ISSUER));
    let rsa = |octets, exponent| der::sequence([der::unsigned(&vec![0xff; octets]), der::integer(exponent)]);
    assert_eq!(of(oid::RSA, rsa(256, 65537)), "");
    assert_eq!(of(oid::RSA, rsa(128, 3)), "key-size key-exponent");
    assert_eq!(of(oid::RSA, der::null()), "key-malformed");
    assert_eq!(of(UNKNOWN_OID, rsa(256, 65537)), "key-algorithm");
    assert_eq!(with(Extension::new(oid::SUBJECT_KEY_ID, der::octets(&[1; 20]))), "subject-key-mismatch");
    assert_eq!(with(Extension::authority_key(&HOLDER.public)), "authority-key-mismatch");
    let extras = der::sequence([der::value(0x80, &ISSUER.public.id), der::value(0x82, &[1])]);
    assert_eq!(with(Extension::new(oid::AUTHORITY_KEY_ID, extras)), "authority-key-extra-fields");
    assert_eq!(with(Extension::new(oid::AUTHORITY_KEY_ID, der::sequence([]))), "extension-malformed");
}

#[test]
fn only_what_the_issuer_signed_is_authentic() {
    let authentic = |bytes: &[u8]| Certificate::decode(bytes).object.unwrap().check_issued_by(&issuer()).authentic;
    assert!(authentic(&encode::Certificate { serial: 0, ..sound() }.sign(&ISSUER)));
    assert!(authentic(&encode::Certificate { algorithm: der::algorithm(UNKNOWN_OID), ..sound() }.sign(&ISSUER)));
    assert!(!authentic(&encode::signed(der::sequence(sound().fields()), &der::algorithm(UNKNOWN_OID), &ISSUER)));
    assert!(!authentic(&sound().sign(&HOLDER)));
    assert_eq!(problems(&sound().sign(&HOLDER)), "bad-signature");
}

#[test]
fn extensions() {
    for extension in sound().extensions.0 {
        let optional = [oid::IP_RESOURCES, oid::AS_RESOURCES].contains(&extension.oid.as_str());
        let without = changed(sound(), |certificate| certificate.extensions.remove(&extension.oid));
        assert_eq!(without, if optional { "" } else { "extension-missing" }, "{}", extension.oid);
        assert_eq!(
            changed(sound(), |certificate| certificate.extensions.0.push(extension.clone())),
            "extension-repeated"
        );
        assert_eq!(with(Extension { critical: !extension.critical, ..extension }), "extension-criticality");
    }
    assert_eq!(with(Extension::new(UNKNOWN_OID, der::null())), "~extension-unknown");
    assert_eq!(with(Extension::critical(UNKNOWN_OID, der::null())), "extension-unknown-critical");
    assert_eq!(with(Extension::new(oid::EXTENDED_KEY_USAGE, der::sequence([]))), "extension-forbidden");
    assert_eq!(with(Extension::critical(oid::KEY_USAGE, der::bits(&[0x86], 1))), "key-usage");
    let constraints = Extension::critical(oid::BASIC_CONSTRAINTS, der::sequence([der::integer(1)]));
    assert_eq!(with(constraints), "basic-constraints basic-constraints");
}

#[test]
fn policies() {
    let policy = |id, qualifiers: &[&str]| {
        let list = qualifiers.iter().map(|id| der::sequence([der::oid(id), der::ia5_string("https://example.net/")]));
        der::sequence([der::oid(id), if qualifiers.is_empty() { Vec::new() } else { der::sequence(list) }])
    };
    let under = |list: &[Vec<u8>]| with(Extension::critical(oid::CERTIFICATE_POLICIES, der::sequence(list.to_vec())));
    let cps = "1.3.6.1.5.5.7.2.1";
    assert_eq!(under(&[policy(oid::POLICY, &[cps])]), "");
    assert_eq!(under(&[policy(oid::POLICY, &[cps, cps])]), "policy-qualifier");
    assert_eq!(under(&[policy(oid::POLICY, &[UNKNOWN_OID])]), "policy-qualifier");
    assert_eq!(under(&[policy(UNKNOWN_OID, &[]), policy(oid::POLICY, &[])]), "policy-count policy-unknown");
    assert_eq!(
        under(&[policy(oid::POLICY_V2, &[])]),
        "policy-resources-mismatch policy-resources-mismatch ~policy-reconsidered"
    );

    let mut draft = ca(&HOLDER.public, "");
    assert_eq!(problems(&draft.sign(&ISSUER)), "resources-missing");
    for extension in encode::resource_extensions("2001:db8::/32 AS1", encode::Policy::Reconsidered) {
        draft.extensions.set(extension);
    }
    let bytes = draft.sign(&ISSUER);
    let certificate = Certificate::decode(&bytes).object.unwrap();
    assert_eq!((problems(&bytes), certificate.policy), ("~policy-reconsidered".into(), Policy::Reconsidered));
    assert_eq!(certificate.claim.explicit.to_string(), "2001:db8::/32, AS1");
}

#[test]
fn resources() {
    let family = |afi: &[u8], blocks: Vec<Vec<u8>>| der::sequence([der::octets(afi), der::sequence(blocks)]);
    let families = |list: Vec<Vec<u8>>| with(Extension::critical(oid::IP_RESOURCES, der::sequence(list)));
    let v4 = |blocks| families(vec![family(&[0, 1], blocks)]);
    let net = |first: u8| der::bits(&[first], 0);
    let min = |first: u8| der::bits(&[first], first.trailing_zeros() as u8);
    let max = |first: u8| der::bits(&[first & (first + 1)], first.trailing_ones() as u8);
    let range = |low, high| der::sequence([min(low), max(high)]);
    for ends in [[net(10), max(13)], [min(10), net(13)]] {
        assert_eq!(v4(vec![der::sequence(ends)]), "~encoding-not-canonical");
    }
    assert_eq!([max(127), der::bits(&[0x40], 6)].map(|end| v4(vec![der::sequence([min(9), end])])), ["", ""]);
    assert_eq!(v4(vec![net(9), range(11, 13)]), "");
    for blocks in
        [vec![net(11), net(9)], vec![net(9), net(9)], vec![net(9), net(10)], vec![range(10, 11)], vec![range(13, 11)]]
    {
        assert_eq!(v4(blocks), "resources-not-canonical");
    }
    assert_eq!(v4(vec![]), "resources-empty");
    assert_eq!(v4(vec![der::bits(&[10, 0, 0, 0, 0], 7)]), "extension-malformed");
    assert_eq!(v4(vec![der::bits(&[11], 1)]), "extension-malformed");
    assert_eq!(families(vec![family(&[0, 1, 1], vec![net(9)])]), "address-family");
    assert_eq!(families(vec![family(&[0, 2], vec![net(9)]), family(&[0, 1], vec![net(9)])]), "resources-not-canonical");

    let asns = |tag, asn| {
        with(Extension::critical(
            oid::AS_RESOURCES,
            der::sequence([der::tagged(tag, &der::sequence([der::integer(asn)]))]),
        ))
    };
    assert_eq!(asns(0, 1 << 32), "extension-malformed");
    assert_eq!(asns(1, 1), "resources-empty routing-domain-identifiers");
}

#[test]
fn a_second_spelling_of_the_same_value_is_tolerated() {
    let single = der::sequence([der::sequence([der::integer(5), der::integer(5)])]);
    let asns = Extension::critical(oid::AS_RESOURCES, der::sequence([der::tagged(0, &single)]));
    let usage = Extension::critical(oid::KEY_USAGE, der::bits(&[0x06], 0));
    assert_eq!([asns, usage].map(with), ["~encoding-not-canonical"; 2]);

    let spelt_out =
        |it: &Extension| der::sequence([der::oid(&it.oid), der::boolean(it.critical), der::octets(&it.value)]);
    let extensions = der::tagged(3, &der::sequence(sound().extensions.0.iter().map(spelt_out)));
    assert_eq!(with_field(7, extensions), "~encoding-not-canonical");
}

#[test]
fn locations() {
    let manifest_at = |uri| with(sia([(oid::CA_REPOSITORY, DIRECTORY), (oid::RPKI_MANIFEST, uri)]));
    assert_eq!(manifest_at("rsync://rpki.example/repo/ca/deeper/ca.mft"), "manifest-outside-repository");
    assert_eq!(manifest_at(DIRECTORY), "manifest-outside-repository");
    assert_eq!(manifest_at("rsync://rpki.example/repo/ca/../ca.mft"), "uri-invalid");
    assert_eq!(manifest_at("https://rpki.example/repo/ca/ca.mft"), "rsync-uri-missing");
    let also = |extra| with(sia([(oid::CA_REPOSITORY, DIRECTORY), (oid::RPKI_MANIFEST, MANIFEST), extra]));
    assert_eq!(also((oid::RPKI_NOTIFY, "http://rrdp.example/notification.xml")), "~notification-uri-invalid");
    assert_eq!(also((UNKNOWN_OID, DIRECTORY)), "~access-method-ignored");
    let aia = Extension::access(oid::AUTHORITY_INFO_ACCESS, [(UNKNOWN_OID, DIRECTORY)]);
    assert_eq!(with(aia), "access-method rsync-uri-missing");
    let point = der::sequence([der::tagged(0, &der::tagged(0, &der::uri(MANIFEST))), der::value(0x81, &[0])]);
    assert_eq!(with(Extension::new(oid::CRL_DISTRIBUTION_POINTS, der::sequence([point]))), "crl-point-extra-fields");
}

#[test]
fn routers() {
    let bytes = router("AS64500-AS64501").sign(&ISSUER);
    let Role::Router(keys) = Certificate::decode(&bytes).object.unwrap().role else { panic!("not a router") };
    assert_eq!(keys.iter().map(|key| key.asn).collect::<Vec<_>>(), [Asn(64500), Asn(64501)]);
    assert_eq!((&keys[0].spki, &keys[0].ski.0[..]), (&PublicKey::router(1).info, &PublicKey::router(1).id[..]));

    let claiming = |resources| problems(&router(resources).sign(&ISSUER));
    assert_eq!(["AS1-AS256", "AS0-AS4294967295"].map(claiming), ["", "router-too-many-asns"]);
    assert_eq!(["inherit-as", "AS1 10.0.0.0/8"].map(claiming), ["router-resources"; 2]);
    assert_eq!(changed(router("AS1"), |draft| draft.subject = name(&[(oid::COMMON_NAME, 0x0c, "ROUTER-1")])), "");
    assert_eq!(
        changed(router("AS1"), |draft| draft.key_info = HOLDER.public.info.clone()),
        "subject-key-mismatch router-key"
    );
    assert_eq!(changed(router("AS1"), |draft| draft.extensions.set(sia([]))), "extension-forbidden");
    let purpose = Extension::new(oid::EXTENDED_KEY_USAGE, der::sequence([der::oid(UNKNOWN_OID)]));
    assert_eq!(changed(router("AS1"), |draft| draft.extensions.set(purpose)), "router-purpose");
}

#[test]
fn trust_anchors() {
    let check = |bytes: Vec<u8>, key: &Key| {
        let tal = Tal::parse("test", &tal_text(&key.public)).unwrap();
        codes(&Certificate::decode(&bytes).object.unwrap().check_trust_anchor(&tal))
    };
    assert_eq!(check(trust_anchor("AS1").sign(&ISSUER), &ISSUER), "");
    assert_eq!(check(trust_anchor("AS1").sign(&ISSUER), &HOLDER), "trust-anchor-key-mismatch");
    assert_eq!(check(trust_anchor("AS1").sign(&HOLDER), &ISSUER), "bad-signature");
    assert_eq!(check(trust_anchor("AS1 inherit-v4").sign(&ISSUER), &ISSUER), "trust-anchor-inherits");
    let not_ca = check(issued(&ISSUER.public, "AS1", []).sign(&ISSUER), &ISSUER);
    assert_eq!(not_ca, "trust-anchor-not-ca extension-forbidden extension-forbidden");
}

#[test]
fn a_stored_subject_still_verifies() {
    use crate::store::records::Storable;
    let stored =
        Subject::from_stored(postcard::from_bytes(&postcard::to_stdvec(&issuer().to_stored()).unwrap()).unwrap());
    assert_eq!(stored.spki(), ISSUER.public.info);
    let issuance = Certificate::decode(&sound().sign(&ISSUER)).object.unwrap().check_issued_by(&stored);
    assert_eq!(issuance, Issuance { authentic: true, problems: Vec::new() });
}
