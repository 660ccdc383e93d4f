use super::*;

fn data() -> SignedData {
    SignedData::new(oid::ROA, content::roa(&["192.0.2.0/24 AS64500"]), HOLDER.clone(), EPOCH)
}

fn certificate() -> Vec<u8> {
    end_entity("192.0.2.0/24").sign(&ISSUER)
}

/// The codes, and `(broken)` unless the object is intact.
fn verdict(bytes: &[u8]) -> String {
    let Decoded { object, problems } = SignedObject::decode(bytes, FileType::Roa);
    codes(&problems) + if object.is_some_and(|object| object.intact) { "" } else { " (broken)" }
}

fn of(data: SignedData) -> String {
    verdict(&SignedData::wrap(data.fields(&certificate())))
}

fn with_field(index: usize, value: Vec<u8>) -> String {
    verdict(&SignedData::wrap(replaced(data().fields(&certificate()), index, value)))
}

#[test]
fn ber_is_tolerated_and_changes_nothing() {
    let (der, ber) = (SignedData::wrap(data().fields(&certificate())), in_ber(&data(), &certificate()));
    assert_eq!([verdict(&der), verdict(&ber)], ["", "~cms-ber"]);
    let object = SignedObject::decode(&ber, FileType::Roa).object.unwrap();
    assert_eq!(object.signing_time, Some(NOW));
    assert_eq!(object.certificate.signed_object_uris, ["rsync://rpki.example/repo/object".parse().unwrap()]);
    assert_eq!(codes(&object.unsigned_problems), "~cms-ber");
    let object = SignedObject { unsigned_problems: Vec::new(), ..object };
    assert_eq!(Some(object), SignedObject::decode(&der, FileType::Roa).object);
    assert_eq!(with_field(0, vec![2, 0x81, 1, 3]), "~cms-ber");
    assert_eq!(
        verdict(&in_ber(&data(), &indefinite(0x30, [certificate()[4..].to_vec()]))),
        "~cms-ber certificate-malformed (broken)"
    );
}

#[test]
fn structure() {
    assert_eq!(of(SignedData { version: 1, signer_version: 1, ..data() }), "cms-version cms-version");
    assert_eq!(of(SignedData { digest_algorithm: der::algorithm(oid::SHA256), ..data() }), "");
    assert_eq!(of(SignedData { digest_algorithm: der::algorithm(UNKNOWN_OID), ..data() }), "cms-digest-algorithm");
    assert_eq!(of(SignedData { signature_algorithm: der::algorithm(oid::SHA256_WITH_RSA), ..data() }), "");
    assert_eq!(
        of(SignedData { signature_algorithm: der::algorithm(UNKNOWN_OID), ..data() }),
        "cms-signature-algorithm"
    );
    assert_eq!(of(SignedData { signer_id: der::sequence([]), ..data() }), "cms-signer-mismatch");
    assert_eq!(of(SignedData { content_type: oid::ASPA.into(), ..data() }), "cms-wrong-content-type");
    assert_eq!(with_field(2, der::sequence([der::oid(oid::ROA)])), "cms-malformed (broken)");
    assert_eq!(with_field(3, Vec::new()), "cms-count (broken)");
    assert_eq!(with_field(3, der::tagged(0, &certificate().repeat(2))), "cms-count");
    assert_eq!(with_field(3, [der::tagged(0, &certificate()), der::tagged(1, &[])].concat()), "cms-forbidden-field");
    assert_eq!(with_field(4, der::set([])), "cms-count (broken)");
    assert_eq!(with_field(4, der::set([der::sequence([])])), "cms-malformed (broken)");
    assert_eq!(verdict(&der::sequence([der::oid(UNKNOWN_OID)])), "cms-not-signed-data (broken)");
}

#[test]
fn signed_attributes() {
    let time = data().attributes.remove(0);
    let with = |attributes| of(SignedData { attributes, ..data() });
    assert_eq!(with(vec![]), "~signing-time-missing");
    assert_eq!(with(vec![time.clone(), time.clone()]), "cms-attribute-repeated");
    let binary_time = encode::attribute("1.2.840.113549.1.9.16.2.46", der::integer(1));
    assert_eq!(with(vec![time.clone(), binary_time]), "cms-attribute-forbidden");
    let only_time = der::set([data().signer_info(vec![time])]);
    assert_eq!(with_field(4, only_time), "cms-attribute-missing cms-attribute-missing (broken)");
}

#[test]
fn unsorted_attributes_are_noted() {
    let time = data().attributes.remove(0);
    let content_type = encode::attribute(oid::CONTENT_TYPE, der::oid(oid::ROA));
    let (sorted, swapped) = ([&content_type[..], &time].concat(), [&time[..], &content_type].concat());
    let mut bytes = SignedData::wrap(data().fields(&certificate()));
    let start = memchr::memmem::find(&bytes, &sorted).unwrap();
    bytes[start..][..swapped.len()].copy_from_slice(&swapped);
    assert_eq!(verdict(&bytes), "~encoding-not-canonical cms-bad-signature (broken)");
}

#[test]
fn tampering_is_seen() {
    let from = |other: SignedData, index| with_field(index, other.fields(&certificate()).remove(index));
    let content = content::roa(&["192.0.2.0/24 AS64511"]);
    assert_eq!(from(SignedData { content, ..data() }, 2), "cms-digest-mismatch (broken)");
    assert_eq!(from(SignedData { content_type: oid::ASPA.into(), ..data() }, 4), "cms-content-types-differ (broken)");
    assert_eq!(of(SignedData { key: ISSUER.clone(), ..data() }), "cms-bad-signature (broken)");
}

#[test]
fn the_certificate_is_held_to_the_end_entity_profile() {
    let under = |draft: encode::Certificate| verdict(&SignedData::wrap(data().fields(&draft.sign(&ISSUER))));
    let as_ca = "key-usage extension-forbidden access-method access-method rsync-uri-missing";
    assert_eq!(under(ca(&HOLDER.public, "192.0.2.0/24")), as_ca);
    assert_eq!(under(issued(&HOLDER.public, "192.0.2.0/24", [])), "extension-missing");
    let notify = sia([(oid::SIGNED_OBJECT, MANIFEST), (oid::RPKI_NOTIFY, "https://rrdp.example/notification.xml")]);
    assert_eq!(under(issued(&HOLDER.public, "192.0.2.0/24", [notify])), "~access-method-ignored");
}
