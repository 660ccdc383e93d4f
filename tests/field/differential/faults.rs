//! One fault for each problem code, and for each rule that another validator has and the RFCs' profile lacks.

use rpki_witness::testbed::encode::{Extension, SignedData, attribute, content, der, oid};

use super::edits::*;
use super::tree::Place::{Anchor, Ca, Crl, Manifest, Other, Roa};
use super::tree::{Edit, Place, SUBJECT};
use crate::{DAY, HOUR, Key, Spec, YEAR, sha256};

pub struct Fault {
    /// The code that rpki-witness gives, or `-`. After a colon come words of the message that tell this case from others.
    pub code: &'static str,
    pub what: &'static str,
    pub places: &'static [Place],
    pub edit: Edit,
}

const UNKNOWN: &str = "1.3.6.1.4.1.32473.1";
const NOTIFICATION: &str = "https://rrdp.anchor.example/notification.xml";
const CERTIFICATES: &[Place] = &[Anchor, Ca, Manifest, Roa];
const ISSUED: &[Place] = &[Ca, Manifest, Roa];
const SIGNED: &[Place] = &[Manifest, Roa];

macro_rules! faults {
    ($($code:literal, $what:literal, $places:expr, $kind:ident($edit:expr);)*) => {
        pub const ALL: &[Fault] = &[$(Fault { code: $code, what: $what, places: $places, edit: Edit::$kind($edit) }),*];
    };
}

faults! {
    "-", "nothing", &[Roa], Draft(|_| ());

    // Algorithms, names and times.
    "signature-algorithm", "SHA-1 is named", &[Ca, Roa], Draft(|it| it.certificate.algorithm = der::algorithm("1.2.840.113549.1.1.5"));
    "algorithm-parameters", "an INTEGER as parameters", &[Ca, Roa], Draft(|it| it.certificate.algorithm = der::sequence([der::oid(oid::SHA256_WITH_RSA), der::integer(1)]));
    "algorithm-encodings-differ", "NULL only outside the signed part", CERTIFICATES, Certificate(|it, _| it[2] = bare(oid::SHA256_WITH_RSA));
    "algorithm-encodings-differ", "NULL only inside the signed part", ISSUED, File(without_outer_null);
    "algorithm-encodings-differ", "NULL only outside the signed part", &[Crl], CrlFields(|it| it[1] = bare(oid::SHA256_WITH_RSA));
    "-", "a signature algorithm without NULL", CERTIFICATES, Draft(|it| it.certificate.algorithm = bare(oid::SHA256_WITH_RSA));
    "-", "a signature algorithm without NULL", &[Crl], Crl(|it| it.algorithm = bare(oid::SHA256_WITH_RSA));
    "bad-signature", "another key signed it", &[Ca, Roa], Draft(|it| it.issuer_key = Key::numbered(99));
    "authority-key-mismatch", "another key is named", &[Ca, Roa], Draft(|it| set(it, Extension::authority_key(&Key::numbered(99).public)));
    "authority-key-extra-fields", "a serial number beside the key", &[Ca, Roa], Draft(|it| set(it, Extension::new(oid::AUTHORITY_KEY_ID, der::sequence([der::value(0x80, &it.issuer_key.public.id), der::value(0x82, &[1])]))));
    "issuer-name-mismatch", "another issuer is named", &[Ca, Roa], Draft(|it| it.certificate.issuer = name(&[(oid::COMMON_NAME, 0x13, "other")]));
    "name-attributes", "an organisation in the subject", SIGNED, Draft(|it| it.certificate.subject = name(&[(oid::COMMON_NAME, 0x13, "a"), ("2.5.4.10", 0x13, "b")]));
    "-", "a serial number in the subject", SIGNED, Draft(|it| it.certificate.subject = name(&[(oid::COMMON_NAME, 0x13, "a"), ("2.5.4.5", 0x13, "1")]));
    "name-not-printable", "a UTF8String as subject", ISSUED, Draft(|it| it.certificate.subject[11] = 0x0c);
    "name-not-printable", "a UTF8String as issuer", &[Crl], Crl(|it| it.issuer[11] = 0x0c);
    "name-not-printable:character", "an underscore in a PrintableString", SIGNED, Draft(|it| it.certificate.subject = name(&[(oid::COMMON_NAME, 0x13, "a_b")]));
    "name-not-printable", "a UTF8String as issuer", &[Anchor], Draft(|it| it.certificate.issuer[11] = 0x0c);
    "subject-is-issuer", "the subject has its issuer's name", SIGNED, Draft(|it| it.certificate.subject = it.certificate.issuer.clone());
    "serial-zero", "serial number 0", CERTIFICATES, Draft(|it| it.certificate.serial = 0);
    "serial-out-of-range", "a serial number of 21 octets", &[Roa], Certificate(|it, _| it[1] = der::unsigned(&[0x80; 20]));
    "time-encoding", "GeneralizedTime before 2050", CERTIFICATES, Certificate(|it, draft| it[4] = der::sequence([draft.certificate.not_before, draft.certificate.not_after].map(der::generalized_time)));
    "serial-out-of-range", "a negative serial number", &[Ca, Roa], Certificate(|it, _| it[1] = der::value(2, &[0xff]));
    "validity-crossed", "it ends before it starts", &[Ca, Roa], Draft(|it| it.certificate.not_after = it.certificate.not_before - 1);
    "expired", "it has expired", &[Ca, Roa], Draft(|it| it.certificate.not_after = it.certificate.not_before + 1);
    "not-yet-valid", "it starts tomorrow", &[Ca, Roa], Draft(|it| it.certificate.not_before += DAY);

    // The form of a certificate.
    "certificate-malformed", "data after the end", &[Ca], File(|it| [it.sign().data.to_vec(), vec![0]].concat());
    "certificate-malformed", "no DER at all", &[Ca], File(|_| b"junk".into());
    "base64-encoded", "base64", &[Ca], File(|it| base64::Engine::encode(&base64::prelude::BASE64_STANDARD, it.sign().data).into());
    "certificate-version", "version 2", &[Ca, Roa], Draft(|it| it.certificate.version = der::tagged(0, &der::integer(1)));
    "unique-identifier", "a subjectUniqueID", &[Ca, Roa], Certificate(|it, _| it.insert(7, der::value(0x82, &[0, 1])));
    "key-algorithm", "an unknown type of key", &[Ca], Draft(|it| rekey(it, der::algorithm(UNKNOWN), rsa_key(256, 65537)));
    "key-malformed", "NULL as the key", &[Ca], Draft(|it| rekey(it, der::algorithm(oid::RSA), der::null()));
    "key-size", "1024 bits", &[Ca], Draft(|it| rekey(it, der::algorithm(oid::RSA), rsa_key(128, 65537)));
    "key-exponent", "exponent 3", &[Ca], Draft(|it| rekey(it, der::algorithm(oid::RSA), rsa_key(256, 3)));
    "key-parameters-absent", "a key's algorithm without NULL", ISSUED, Draft(|it| it.certificate.key_info = der::sequence([bare(oid::RSA), it.certificate.key_info[19..].into()]));
    "subject-key-mismatch", "another key identifier", &[Ca], Draft(|it| set(it, Extension::new(oid::SUBJECT_KEY_ID, der::octets(&[1; 20]))));
    "bare-end-entity", "an EE certificate as a file", &[Other], World(bare_end_entity);

    // Extensions.
    "extension-malformed", "NULL as the key usage", &[Ca, Roa], Draft(|it| set(it, Extension::critical(oid::KEY_USAGE, der::null())));
    "extension-repeated", "the key identifier twice", &[Ca, Roa], Draft(|it| it.certificate.extensions.0.push(it.certificate.extensions.0[0].clone()));
    "extension-criticality", "a policy that is not critical", &[Ca, Roa], Draft(|it| extension(it, oid::CERTIFICATE_POLICIES).critical = false);
    "extension-criticality", "a key usage that is not critical", &[Ca, Roa], Draft(|it| extension(it, oid::KEY_USAGE).critical = false);
    "extension-criticality", "addresses that are not critical", &[Ca, Roa], Draft(|it| extension(it, oid::IP_RESOURCES).critical = false);
    "extension-missing", "no authorityInfoAccess", &[Ca, Roa], Draft(|it| it.certificate.extensions.remove(oid::AUTHORITY_INFO_ACCESS));
    "extension-forbidden", "an extended key usage", &[Ca, Roa], Draft(|it| set(it, purpose(UNKNOWN)));
    "extension-unknown", "an unknown extension", CERTIFICATES, Draft(|it| set(it, Extension::new(UNKNOWN, der::null())));
    "extension-unknown-critical", "an unknown critical extension", &[Ca, Roa], Draft(|it| set(it, Extension::critical(UNKNOWN, der::null())));
    "basic-constraints", "a path length", &[Ca], Draft(|it| set(it, Extension::critical(oid::BASIC_CONSTRAINTS, der::sequence([der::boolean(true), der::integer(1)]))));
    "key-usage", "a further key usage", &[Ca, Roa], Draft(|it| set(it, Extension::critical(oid::KEY_USAGE, der::bits(&[0x86], 1))));
    "encoding-not-canonical:not critical", "critical FALSE is spelt out", CERTIFICATES, Certificate(|it, draft| it[7] = spelt_out(3, &draft.certificate.extensions));
    "encoding-not-canonical:usage", "padding in the key usage", CERTIFICATES, Draft(|it| extension(it, oid::KEY_USAGE).value[2] = 0);
    "policy-count", "two policies", &[Ca, Roa], Draft(|it| policies(it, &[(oid::POLICY, None), (UNKNOWN, None)]));
    "policy-unknown", "an unknown policy", &[Ca, Roa], Draft(|it| policies(it, &[(UNKNOWN, None)]));
    "policy-qualifier", "an unknown qualifier", &[Ca, Roa], Draft(|it| policies(it, &[(oid::POLICY, Some(UNKNOWN))]));
    "-", "a CPS qualifier", &[Ca, Roa], Draft(|it| policies(it, &[(oid::POLICY, Some("1.3.6.1.5.5.7.2.1"))]));
    "policy-resources-mismatch", "the RFC 8360 policy with RFC 3779 resources", &[Ca, Roa], Draft(|it| policies(it, &[(oid::POLICY_V2, None)]));
    "policy-reconsidered", "the policy of RFC 8360", CERTIFICATES, Draft(reconsider);

    // Locations.
    "uri-invalid", "dots in the manifest's URI", &[Ca], Draft(|it| add_access(it, 0, oid::RPKI_MANIFEST, "rsync://rpki.anchor.example/repo/../a.mft"));
    "rsync-uri-missing", "only an HTTPS issuer", &[Ca, Roa], Draft(|it| set(it, Extension::access(oid::AUTHORITY_INFO_ACCESS, [(oid::CA_ISSUERS, NOTIFICATION)])));
    "notification-uri-invalid", "an HTTP notification URI", &[Ca], World(|world, ca| recertify(world, ca, |it| it.notification = Some("http://rrdp.anchor.example/n.xml".into())));
    "notification-uri-repeated", "two notification URIs", &[Ca], Draft(|it| add_access(it, 9, oid::RPKI_NOTIFY, "https://rrdp.other.example/n.xml"));
    "-", "an HTTPS URI before the rsync one", &[Ca], Draft(|it| add_access(it, 0, oid::CA_REPOSITORY, "https://rpki.anchor.example/holder/"));
    "-", "an HTTPS URI before the rsync one", SIGNED, Draft(|it| add_access(it, 0, oid::SIGNED_OBJECT, "https://rpki.anchor.example/a.roa"));
    "-", "a directory without its last slash", &[Ca], Draft(without_last_slash);
    "uri-hidden", "a directory whose name starts with a dot", &[Ca], World(|world, ca| moved(world, ca, ".holder/"));
    "-", "a manifest whose name has two dots", &[Ca], World(|world, ca| recertify(world, ca, |it| it.manifest_name = "a.b.mft".into()));
    "manifest-name", "a manifest whose name has a plus", &[Ca], World(|world, ca| recertify(world, ca, |it| it.manifest_name = "a+b.mft".into()));
    "manifest-name", "a manifest that is not named .mft", &[Ca], World(|world, ca| recertify(world, ca, |it| it.manifest_name = "a.mnf".into()));
    "access-method", "an unknown method for the issuer", &[Ca, Roa], Draft(|it| extend(extension(it, oid::AUTHORITY_INFO_ACCESS), 9, access(UNKNOWN, DIRECTORY)));
    "access-method-ignored:rpkiNotify", "a notification URI in an EE certificate", SIGNED, Draft(|it| add_access(it, 9, oid::RPKI_NOTIFY, NOTIFICATION));
    "access-method-ignored", "an unknown access method", &[Anchor, Ca], Draft(|it| add_access(it, 9, UNKNOWN, DIRECTORY));
    "crl-point-extra-fields", "reasons in the CRL's location", &[Ca, Roa], Draft(crl_point_with_reasons);
    "crl-points-repeated", "two CRL distribution points", ISSUED, Draft(second_crl_point);
    "manifest-outside-repository", "a manifest in a subdirectory", &[Ca], World(|world, ca| recertify(world, ca, |it| it.manifest_name = "deeper/a.mft".into()));
    "-", "another URI for the issuer's certificate", ISSUED, Draft(|it| set(it, Extension::access(oid::AUTHORITY_INFO_ACCESS, [(oid::CA_ISSUERS, "rsync://rpki.anchor.example/repo/old.cer")])));
    "crl-uri-mismatch", "another CRL is named", &[Ca, Roa], Draft(|it| set(it, Extension::crl_distribution_point(&format!("{DIRECTORY}other.crl"))));
    "object-uri-mismatch", "another location is named", &[Roa], Draft(elsewhere);
    "manifest-uri-mismatch", "another location is named", &[Manifest], Draft(elsewhere);

    // Resources.
    "resources-missing", "no resources", &[Ca], Draft(|it| claim(it, ""));
    "resources-empty", "an empty list of AS numbers", &[Ca], Draft(|it| asns(it, 0, vec![]));
    "address-family", "a SAFI", &[Ca], Draft(|it| addresses(it, &[0, 1, 1], vec![der::bits(&[10, 1], 0)]));
    "resources-not-canonical", "adjacent prefixes", &[Ca], Draft(|it| addresses(it, &[0, 1], vec![der::bits(&[10, 1, 0], 0), der::bits(&[10, 1, 1], 0)]));
    "routing-domain-identifiers", "routing domains", &[Ca], Draft(|it| asns(it, 1, vec![der::integer(64500)]));
    "encoding-not-canonical:AS number", "one AS number as a range", &[Ca], Draft(|it| asns(it, 0, vec![der::sequence([der::integer(64500), der::integer(64500)])]));
    "encoding-not-canonical:address range", "padding in an address range", &[Ca, Roa], Draft(|it| addresses(it, &[0, 1], vec![der::sequence([der::bits(&[10, 1, 0], 0), der::bits(&[10, 1, 2], 0)])]));
    "as-zero", "AS0 among the resources", &[Ca], Draft(|it| claim(it, "10.1.0.0/16 AS0 AS64500"));
    "-", "a CA that inherits", &[Ca], Draft(|it| claim(it, "inherit"));
    "over-claim", "an address that the issuer lacks", &[Ca, Roa], Draft(|it| claim(it, "10.1.0.0/16 11.0.0.0/8"));
    "over-claim-trimmed", "the same under RFC 8360", &[Ca, Roa], Draft(trimmed);
    "revoked", "it is on the CRL", &[Roa], World(revoke_subject);

    // Trust anchors and routers.
    "trust-anchor-key-mismatch", "another key than the TAL's", &[Anchor], Draft(|it| rekey(it, der::algorithm(oid::RSA), rsa_key(256, 65537)));
    "trust-anchor-not-ca", "an EE certificate", &[Anchor], Draft(no_ca);
    "extension-forbidden", "an issuer's location", &[Anchor], Draft(|it| set(it, Extension::access(oid::AUTHORITY_INFO_ACCESS, [(oid::CA_ISSUERS, "rsync://rpki.anchor.example/repo/anchor.cer")])));
    "trust-anchor-inherits", "it inherits AS numbers", &[Anchor], Draft(|it| claim(it, "0.0.0.0/0 ::/0 inherit-as"));
    "bad-signature", "its own key as its issuer's", &[Roa], Draft(self_signed);
    "router-key", "an RSA key", &[Other], World(|world, ca| router(world, ca, "AS64500", |it| rekey(it, der::algorithm(oid::RSA), rsa_key(256, 65537))));
    "router-purpose", "another purpose", &[Other], World(|world, ca| router(world, ca, "AS64500", |it| set(it, purpose(UNKNOWN))));
    "router-resources", "addresses", &[Other], World(|world, ca| router(world, ca, "AS64500 10.1.0.0/16", |_| ()));
    "router-too-many-asns", "300 AS numbers", &[Other], World(|world, ca| router(world, ca, "AS64500-AS64799", |_| ()));
    "-", "a router certificate", &[Other], World(|world, ca| router(world, ca, "AS64500", |_| ()));
    "-", "a router certificate for two AS numbers", &[Other], World(|world, ca| router(world, ca, "AS64500-AS64501", |_| ()));

    // CRLs.
    "crl-malformed", "no nextUpdate", &[Crl], CrlFields(|it| it[4].clear());
    "crl-version", "version 1", &[Crl], CrlFields(|it| it[0].clear());
    "crl-number", "a number of 21 octets", &[Crl], Crl(|it| it.extensions.set(Extension::new(oid::CRL_NUMBER, der::unsigned(&[0x80; 20]))));
    "crl-times-crossed", "it ends before it starts", &[Crl], Crl(|it| it.next_update = it.this_update - 1);
    "crl-entry-extensions", "a reason code", &[Crl], CrlFields(|it| it[5] = entry_with_reason(&it[3]));
    "crl-empty-list", "an empty list of revocations", &[Crl], CrlFields(|it| it[5] = der::sequence([]));
    "crl-stale", "it is stale", &[Crl], Crl(|it| it.next_update = it.this_update + 1);
    "crl-premature", "it starts in two hours", &[Crl], Crl(|it| it.this_update += 3 * HOUR);
    "extension-forbidden", "an unknown extension", &[Crl], Crl(|it| it.extensions.set(Extension::new(UNKNOWN, der::null())));
    "serial-zero", "serial number 0 is revoked", &[Crl], Crl(|it| it.revoked.push((0, it.this_update)));
    "time-encoding", "GeneralizedTime before 2050", &[Crl], CrlFields(|it| it[4] = der::value(0x18, &[b"20", &it[4][2..]].concat()));
    "extension-missing", "no number", &[Crl], Crl(|it| it.extensions.remove(oid::CRL_NUMBER));
    "extension-criticality", "a critical number", &[Crl], Crl(|it| it.extensions.0[1].critical = true);
    "-", "a revocation dated tomorrow", &[Crl], Crl(|it| it.revoked.push((5, it.this_update + DAY)));
    "-", "a serial number twice", &[Crl], Crl(|it| it.revoked.extend([(5, it.this_update); 2]));
    "surplus-crl", "a second CRL", &[Other], World(second_crl);
    "crl-not-listed", "the manifest lacks the CRL", &[Manifest], Manifest(|it| it.hashes.retain(|name, _| !name.ends_with(".crl")));

    // The wrapper of signed objects.
    "cms-malformed", "no DER at all", &[Roa], File(|_| b"junk".into());
    "cms-malformed", "data after the end", &[Roa], File(|it| [it.sign().data.to_vec(), vec![0]].concat());
    "cms-ber", "indefinite lengths", SIGNED, File(in_ber);
    "cms-not-signed-data", "another outer type", &[Roa], File(|_| der::sequence([der::oid(UNKNOWN)]));
    "cms-version", "version 1", &[Roa], Draft(|it| wrapper(it).version = 1);
    "cms-count", "the certificate twice", &[Roa], Wrapper(|it, _| it[3] = der::tagged(0, &it[3][4..].repeat(2)));
    "cms-forbidden-field", "an empty list of CRLs", &[Roa], Wrapper(|it, _| it.insert(4, der::tagged(1, &[])));
    "cms-digest-algorithm", "an unknown digest", &[Roa], Draft(|it| wrapper(it).digest_algorithm = der::algorithm(UNKNOWN));
    "-", "a digest algorithm with NULL", SIGNED, Draft(|it| wrapper(it).digest_algorithm = der::algorithm(oid::SHA256));
    "cms-signature-algorithm", "an unknown algorithm", &[Roa], Draft(|it| wrapper(it).signature_algorithm = der::algorithm(UNKNOWN));
    "-", "sha256WithRSAEncryption for the signer", SIGNED, Draft(|it| wrapper(it).signature_algorithm = der::algorithm(oid::SHA256_WITH_RSA));
    "-", "a signer's algorithm without NULL", SIGNED, Draft(|it| wrapper(it).signature_algorithm = bare(oid::RSA));
    "cms-signer-mismatch", "another signer", &[Roa], Draft(|it| wrapper(it).signer_id = der::value(0x80, &[1; 20]));
    "cms-attribute-missing", "no content type", &[Roa], Wrapper(|it, data| it[4] = der::set([data.signer_info(attributes(data)[1..].into())]));
    "cms-attribute-repeated", "two signing times", &[Roa], Draft(|it| wrapper(it).attributes.push(attribute(oid::SIGNING_TIME, der::time(0))));
    "cms-attribute-forbidden:binary", "a binary signing time", SIGNED, Draft(|it| wrapper(it).attributes.push(attribute("1.2.840.113549.1.9.16.2.46", der::integer(1))));
    "cms-attribute-forbidden", "an unknown attribute", &[Roa], Draft(|it| wrapper(it).attributes.push(attribute(UNKNOWN, der::null())));
    "signing-time-missing", "no signing time", SIGNED, Draft(|it| wrapper(it).attributes.clear());
    "signing-time-late:certificate", "a signing time after the certificate's end", SIGNED, Draft(|it| wrapper(it).attributes = vec![attribute(oid::SIGNING_TIME, der::time(it.certificate.not_after + DAY))]);
    "-", "GeneralizedTime as the signing time", &[Roa], Draft(|it| wrapper(it).attributes = vec![attribute(oid::SIGNING_TIME, der::generalized_time(it.certificate.not_before))]);
    "encoding-not-canonical:attributes", "unsorted signed attributes", SIGNED, Wrapper(|it, data| it[4] = unsorted_signer(data));
    "cms-content-types-differ", "another type is signed", &[Roa], Wrapper(|it, data| it[4] = SignedData { content_type: oid::ASPA.into(), ..data.clone() }.fields(&[]).remove(4));
    "cms-wrong-content-type", "an ASPA's type", &[Roa], Draft(|it| wrapper(it).content_type = oid::ASPA.into());
    "cms-digest-mismatch", "other content is signed", &[Roa], Wrapper(|it, data| it[4] = SignedData { content: Vec::new(), ..data.clone() }.fields(&[]).remove(4));
    "cms-bad-signature", "another key signed it", &[Roa], Draft(|it| wrapper(it).key = Key::numbered(99));

    // Manifests.
    "manifest-malformed", "no number", &[Manifest], ManifestFields(|it| it[0].clear());
    "manifest-version", "version 0 is spelt out", &[Manifest], ManifestFields(|it| it.insert(0, der::tagged(0, &der::integer(0))));
    "manifest-number", "a number of 21 octets", &[Manifest], Manifest(|it| it.number = der::unsigned(&[0x80; 20]));
    "-", "number 0", &[Manifest], Manifest(|it| it.number = der::integer(0));
    "manifest-time-encoding", "UTCTime", &[Manifest], ManifestFields(|it| it[1] = der::value(0x17, &it[1][4..]));
    "manifest-times-crossed", "it ends before it starts", &[Manifest], Manifest(|it| it.next_update = it.this_update - 1);
    "manifest-hash-algorithm", "an unknown hash algorithm", &[Manifest], ManifestFields(|it| it[3] = der::oid(UNKNOWN));
    "manifest-hash-length", "a short hash", &[Manifest], Manifest(|it| it.hashes.get_mut("subject.roa").unwrap().truncate(20));
    "manifest-file-name", "a name with two dots", &[Manifest], World(|world, ca| drop(world.issue(ca, Spec::roa([SUBJECT]).named("a.b.roa"))));
    "manifest-file-repeated", "a file twice", &[Manifest], ManifestFields(|it| it[4] = repeated_first(&it[4]));
    "manifest-too-many-files", "100001 entries", &[Manifest], Manifest(|it| it.hashes.extend((0..100_001).map(|number| (format!("{number}.roa"), sha256(&[])))));
    "manifest-hash-repeated", "one file under two names", &[Manifest], World(copy_subject);
    "manifest-ee-not-inheriting", "its certificate lists addresses", &[Manifest], Draft(|it| claim(it, "10.1.0.0/16"));
    "manifest-ee-inherits-part", "its certificate inherits only IPv4", &[Manifest], Draft(|it| claim(it, "inherit-v4"));
    "manifest-ee-validity", "its certificate ends first", &[Manifest], Draft(|it| it.certificate.not_after -= HOUR);
    "signing-time-late:nextUpdate", "a signing time after nextUpdate", &[Manifest], Draft(signed_after_next_update);
    "manifest-times-crossed", "it ends as it starts", &[Manifest], Manifest(|it| it.next_update = it.this_update);
    "-", "its certificate outlasts it", &[Manifest], Draft(|it| it.certificate.not_after += YEAR);
    "manifest-stale", "it is stale", &[Manifest], Manifest(|it| it.next_update = it.this_update + 1);
    "manifest-premature", "it starts in two hours", &[Manifest], Manifest(|it| it.this_update += 3 * HOUR);
    "manifest-missing", "it is not served", &[Manifest], Served(|world, ca| drop(world.delete(&world[ca].manifest_uri())));
    "file-missing", "a listed ROA is not served", &[Manifest], Served(|world, ca| drop(world.delete(&world[ca].uri_of("subject.roa"))));
    "hash-mismatch", "a listed ROA is altered", &[Manifest], Served(|world, ca| world.corrupt(&world[ca].uri_of("subject.roa")));
    "file-too-large", "a listed file of 21 MB", &[Other], World(|world, ca| drop(world.list_bytes(ca, "large.roa", vec![0; 21_000_000])));
    "nested-manifest", "a manifest on the manifest", &[Other], World(nested_manifest);
    "unknown-file-type", "a file of an unknown type", &[Other], World(|world, ca| drop(world.list_bytes(ca, "a.xyz", der::null())));

    // ROAs.
    "roa-malformed", "an AS number of 33 bits", &[Roa], Draft(|it| roa(it, der::integer(1 << 32), vec![subject(None)]));
    "roa-version", "version 0 is spelt out", &[Roa], Draft(|it| roa(it, [der::tagged(0, &der::integer(0)), der::integer(64500)].concat(), vec![subject(None)]));
    "roa-family-repeated", "two lists of IPv4", &[Roa], Draft(|it| roa(it, der::integer(64500), vec![subject(None), subject(None)]));
    "roa-empty", "an empty list of IPv6", &[Roa], Draft(|it| roa(it, der::integer(64500), vec![subject(None), family(&[0, 2], vec![])]));
    "roa-prefix-length", "an IPv4 prefix of 40 bits", &[Roa], Draft(|it| roa(it, der::integer(64500), vec![family(&[0, 1], vec![der::sequence([der::bits(&[10, 1, 1, 0, 0], 0)])])]));
    "roa-max-length", "a maximum length below the length", &[Roa], Draft(|it| roa(it, der::integer(64500), vec![subject(Some(23))]));
    "-", "a maximum length equal to the length", &[Roa], Draft(|it| roa(it, der::integer(64500), vec![subject(Some(24))]));
    "-", "a prefix twice", &[Roa], Draft(|it| wrapper(it).content = content::roa(&[SUBJECT, SUBJECT]));
    "-", "unsorted prefixes", &[Roa], Draft(unsorted_prefixes);
    "roa-ipv4-mapped", "IPv4 written as IPv6", &[Roa], Draft(mapped);
    "roa-prefix-not-covered", "its certificate has another prefix", &[Roa], Draft(|it| claim(it, "10.1.2.0/24"));
    "roa-ee-inherits", "its certificate inherits", &[Roa], Draft(|it| claim(it, "inherit-v4"));
    "roa-ee-has-as-resources", "its certificate has an AS number", &[Roa], Draft(|it| claim(it, "10.1.1.0/24 AS64500"));

    // Ghostbusters records and ASPAs, which have no VRPs of their own to lose.
    "-", "a Ghostbusters record", &[Other], World(|world, ca| card(world, ca, "VERSION:4.0\r\nFN:NOC\r\nTEL:1", "inherit"));
    "gbr-malformed", "no vCard", &[Other], World(|world, ca| card(world, ca, "text", "inherit"));
    "gbr-vcard-3", "vCard 3.0", &[Other], World(|world, ca| card(world, ca, "VERSION:3.0\r\nFN:NOC\r\nTEL:1", "inherit"));
    "gbr-n-property", "an N property", &[Other], World(|world, ca| card(world, ca, "VERSION:4.0\r\nFN:NOC\r\nN:;;;;\r\nTEL:1", "inherit"));
    "gbr-property", "a photo", &[Other], World(|world, ca| card(world, ca, "VERSION:4.0\r\nFN:NOC\r\nTEL:1\r\nPHOTO:x", "inherit"));
    "gbr-incomplete", "no name", &[Other], World(|world, ca| card(world, ca, "VERSION:4.0\r\nTEL:1", "inherit"));
    "gbr-ee-not-inheriting", "its certificate has an AS number", &[Other], World(|world, ca| card(world, ca, "VERSION:4.0\r\nFN:NOC\r\nTEL:1", "AS64500"));
    "-", "an ASPA", &[Other], World(|world, ca| aspa(world, ca, content::aspa(64500, &[1]), "AS64500"));
    "aspa-malformed", "NULL as the content", &[Other], World(|world, ca| aspa(world, ca, der::null(), "AS64500"));
    "aspa-version", "no version", &[Other], World(|world, ca| aspa(world, ca, der::sequence([der::integer(64500), der::sequence([der::integer(1)])]), "AS64500"));
    "aspa-customer", "AS0 as the customer", &[Other], World(|world, ca| aspa(world, ca, content::aspa(0, &[1]), "AS64500"));
    "aspa-providers", "unsorted providers", &[Other], World(|world, ca| aspa(world, ca, content::aspa(64500, &[2, 1]), "AS64500"));
    "aspa-too-many-providers", "10001 providers", &[Other], World(|world, ca| aspa(world, ca, content::aspa(64500, &Vec::from_iter(1..=10_001)), "AS64500"));
    "aspa-ee-resources", "its certificate has another AS", &[Other], World(|world, ca| aspa(world, ca, content::aspa(64500, &[1]), "AS64501"));

    // The shape of the tree.
    "-", "two ROAs with one serial number", &[Roa], World(same_serial);
    "deep-chain", "a CA 12 levels below the trust anchor", &[Ca], World(|world, ca| deepen(world, ca, 12));
    "rival-certificate", "the trust anchor certifies the key too", &[Ca], World(certify_again);
    "-", "a CA 11 levels below the trust anchor", &[Ca], World(|world, ca| deepen(world, ca, 11));
}
