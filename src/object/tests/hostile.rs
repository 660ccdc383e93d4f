use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

use super::*;

/// Whether the file would be used under the test's issuer, with nothing said about it.
fn passes(name: &str, bytes: &[u8], issuer: &Subject) -> bool {
    fn clean<T>(decoded: Decoded<T>, check: impl FnOnce(T) -> Issuance) -> bool {
        assert!(decoded.object.is_some() || decoded.problems.iter().any(Problem::is_error));
        decoded.object.is_some_and(|object| check(object).problems.is_empty()) && decoded.problems.is_empty()
    }
    match FileType::of_name(name) {
        FileType::Certificate => clean(Certificate::decode(bytes), |certificate| certificate.check_issued_by(issuer)),
        FileType::Crl => clean(Crl::decode(bytes), |crl| crl.check_issued_by(issuer)),
        signed => {
            let decoded = SignedObject::decode(bytes, signed);
            let empty = decoded.object.as_ref().is_some_and(|object| object.content.is_none());
            assert!(!empty || decoded.problems.iter().any(Problem::is_error));
            clean(decoded, |object| object.certificate.check_issued_by(issuer))
        }
    }
}

#[test]
fn no_byte_changes_unnoticed() {
    let issuer = issuer();
    for (name, _, sound) in samples().into_iter().filter(|(name, ..)| !["ta.cer", "issuer.tal"].contains(name)) {
        assert!(passes(name, &sound, &issuer), "{name}");
        for index in 0..sound.len() {
            let mut bytes = sound.clone();
            bytes[index] ^= 1 << (index % 8);
            assert!(!passes(name, &bytes, &issuer), "{name}, byte {index}");
            assert!(!passes(name, &sound[..index], &issuer), "{name}, cut at {index}");
        }
    }
}

#[test]
fn mutants_are_described_without_panic_or_raw_text() {
    let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[1; 32]);
    let data = SignedData::new(oid::ROA, content::roa(&["192.0.2.0/24 AS1"]), HOLDER.clone(), EPOCH);
    let ber = ("ber.roa", "roa", in_ber(&data, &end_entity("192.0.2.0/24").sign(&ISSUER)));
    for (name, _, sound) in samples().into_iter().chain([ber]) {
        for round in 0..500 {
            let mut bytes = sound.clone();
            for _ in 0..random.random_range(1..4) {
                let index = random.random_range(0..bytes.len());
                match random.random_range(0..8) {
                    0 => drop(bytes.remove(index)),
                    1 => bytes.insert(index, random.random()),
                    2 | 3 => bytes[index] = [0, 0x1b, 0x24, 0x30, 0x80, 0xff][random.random_range(0..6)],
                    _ => bytes[index] = random.random(),
                }
            }
            let description = describe(if round % 4 == 0 { "download" } else { name }, &bytes, NOW);
            assert!(!description.fields.is_empty() || description.problems.iter().any(Problem::is_error));
            let fields = description.fields.iter().filter_map(|(_, value)| value.as_str());
            for text in fields.chain(description.problems.iter().map(|problem| problem.message.as_str())) {
                assert!(!text.contains(char::is_control), "{name}, round {round}: {text:?}");
            }
        }
    }
}

#[test]
fn repeats_and_quotations_are_bounded() {
    let names: Vec<String> = (0..50).map(|index| format!("{index}\x1b[2J{}", "x".repeat(5000))).collect();
    let content = der::sequence(manifest_fields(&names.iter().map(String::as_str).collect::<Vec<_>>()));
    let problems = SignedObject::decode(&signed_object(oid::MANIFEST, content, "inherit"), FileType::Manifest).problems;
    assert_eq!(codes(&problems), ["manifest-file-name"; 3].join(" "));
    assert!(problems.iter().all(|problem| problem.message.len() < 300 && !problem.message.contains('\x1b')));
}

#[test]
fn deep_nesting_and_huge_lengths_are_refused() {
    let nested = [[0x30, 0x80].repeat(100_000), [0, 0].repeat(100_000)].concat();
    for bytes in [&nested[..], &[0x30, 0x84, 0xff, 0xff, 0xff, 0xff], &[0x30, 0x88, 0xff], &[0, 0x80, 0, 0]] {
        assert_eq!(codes(&describe("a.roa", bytes, NOW).problems), "cms-malformed");
        assert_eq!(codes(&describe("a.cer", bytes, NOW).problems), "certificate-malformed");
        assert_eq!(FileType::sniff(bytes), FileType::Unknown);
    }
}
