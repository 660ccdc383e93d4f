use super::*;
use crate::resources::{Asn, Aspa};

fn decode(file_type: FileType, content: Vec<u8>, resources: &str) -> (Option<Content>, String) {
    let bytes = signed_object(&bcder::Oid(file_type.content_type().unwrap().0).to_string(), content, resources);
    let Decoded { object, problems } = SignedObject::decode(&bytes, file_type);
    (object.unwrap().content, codes(&problems))
}

fn manifest(fields: Vec<Vec<u8>>) -> (Option<Content>, String) {
    decode(FileType::Manifest, der::sequence(fields), "inherit")
}

fn listed(names: &[&str]) -> (Vec<String>, String) {
    let (Some(Content::Manifest(manifest)), problems) = manifest(manifest_fields(names)) else { panic!("no manifest") };
    (manifest.files.into_iter().map(|(name, _)| name).collect(), problems)
}

#[test]
fn a_manifest_gives_its_files_in_order() {
    let files = ["a-_0.xyz", "b.roa"].map(|name| (name.to_owned(), Hash::of(name.as_bytes()))).to_vec();
    let expected = Manifest { number: 12.into(), this_update: NOW, next_update: NOW + DAY, files };
    let at = |time| codes(expected.check_time(time).as_slice());
    assert_eq!([NOW - 1, NOW, NOW + DAY, NOW + DAY + 1].map(at), ["manifest-premature", "", "", "manifest-stale"]);
    assert_eq!(manifest(manifest_fields(&["b.roa", "a-_0.xyz"])), (Some(Content::Manifest(expected)), String::new()));
}

#[test]
fn unsafe_file_names_never_leave_the_decoder() {
    let long = format!("{}.roa", "a".repeat(252));
    for name in ["../a.roa", "a/b.roa", ".roa", "a.b.roa", "a.ro", "a.r0a", "é.roa", "a\0.roa", "", &long] {
        assert_eq!(listed(&[name, "b.roa"]), (vec!["b.roa".into()], "manifest-file-name".into()), "{name}");
    }
    assert_eq!(
        listed(&["a.roa", "b.roa", "a.roa"]),
        (vec!["a.roa".into(), "b.roa".into()], "manifest-file-repeated".into())
    );
}

#[test]
fn manifest_fields_are_checked() {
    let with = |index, value| manifest(replaced(manifest_fields(&["a.roa"]), index, value)).1;
    assert_eq!(with(0, der::value(2, &[0x7f; 20])), "");
    assert_eq!(with(0, der::value(2, &[0x80])), "manifest-number");
    assert_eq!(with(0, [der::tagged(0, &der::integer(0)), der::integer(1)].concat()), "manifest-version");
    assert_eq!(with(0, Vec::new()), "manifest-malformed");
    assert_eq!(with(1, der::time(EPOCH)), "manifest-time-encoding");
    assert_eq!(with(2, der::generalized_time(EPOCH)), "manifest-times-crossed");
    assert_eq!(with(2, der::generalized_time(EPOCH + 2 * DAY)), "~manifest-ee-validity");
    assert_eq!(with(3, der::oid(UNKNOWN_OID)), "manifest-hash-algorithm");
    let entry = |hash: &[u8]| der::sequence([der::ia5_string("a.roa"), der::bits(hash, 0)]);
    assert_eq!(with(4, der::sequence([entry(&[0; 20])])), "manifest-hash-length");
    assert_eq!(
        with(4, der::value(0x30, &entry(&[0; 32]).repeat(100_001))),
        "manifest-too-many-files manifest-file-repeated"
    );
    assert_eq!(decode(FileType::Manifest, der::sequence(manifest_fields(&[])), "AS1").1, "manifest-ee-not-inheriting");
}

#[test]
fn a_roa_gives_each_vrp_once() {
    let vrps = ["0.0.0.0/0 AS0", "192.0.2.128/25-32 AS0", "2001:db8::/32-128 AS0"];
    let content = content::roa(&[vrps[2], vrps[1], vrps[0], vrps[1]]);
    let expected = Content::Roa(vrps.map(|vrp| vrp.parse().unwrap()).to_vec());
    assert_eq!(decode(FileType::Roa, content, "0.0.0.0/0 ::/0"), (Some(expected), String::new()));
}

#[test]
fn a_roa_must_fit_its_certificate() {
    let under = |resources| decode(FileType::Roa, content::roa(&["192.0.2.0/24 AS64500"]), resources).1;
    assert_eq!(under("192.0.1.255-192.0.3.0"), "");
    assert_eq!(["192.0.2.0-192.0.2.254", "::/0"].map(under), ["roa-prefix-not-covered"; 2]);
    assert_eq!(under("192.0.2.0/24 AS64500"), "roa-ee-has-as-resources");
    assert_eq!(under("inherit"), "roa-ee-has-as-resources roa-ee-inherits");
}

#[test]
fn roa_fields_are_checked() {
    let roa =
        |head, families| decode(FileType::Roa, der::sequence([head, der::sequence(families)]), "0.0.0.0/0 ::/0").1;
    let family = |afi, addresses: Vec<Vec<u8>>| der::sequence([der::octets(&[0, afi]), der::sequence(addresses)]);
    let v4 = |octets: &[u8], max| family(1, vec![der::sequence([der::bits(octets, 0), der::integer(max)])]);
    let with = |families: Vec<Vec<u8>>| roa(der::integer(1), families);
    assert_eq!(with(vec![v4(&[10], 8)]), "");
    assert_eq!([7, 33, 264].map(|max| with(vec![v4(&[10], max)])), ["roa-max-length"; 3]);
    assert_eq!([5, 17, 33].map(|octets| with(vec![v4(&vec![0; octets], 32)])), ["roa-prefix-length"; 3]);
    assert_eq!(with(vec![v4(&[10], 8), v4(&[11], 8)]), "roa-family-repeated");
    assert_eq!([with(vec![]), with(vec![family(1, vec![])])], ["roa-empty"; 2]);
    assert_eq!(with(vec![family(3, vec![])]), "address-family");
    assert_eq!(roa(der::integer(1 << 32), vec![v4(&[10], 8)]), "roa-malformed");
    assert_eq!(roa([der::tagged(0, &der::integer(1)), der::integer(1)].concat(), vec![v4(&[10], 8)]), "roa-version");
    assert_eq!(decode(FileType::Roa, content::roa(&["::ffff:10.0.0.0/104 AS1"]), "::/0").1, "~roa-ipv4-mapped");
}

#[test]
fn aspas() {
    let expected = Content::Aspa(Aspa { customer: Asn(5), providers: vec![Asn(1), Asn(u32::MAX)] });
    assert_eq!(decode(FileType::Aspa, content::aspa(5, &[1, u32::MAX]), "AS5"), (Some(expected), String::new()));
    let with = |providers: &[u32]| decode(FileType::Aspa, content::aspa(5, providers), "AS5").1;
    assert_eq!(with(&[0]), "");
    assert_eq!([&[][..], &[2, 1], &[1, 1], &[1, 5], &[0, 1]].map(with), ["aspa-providers"; 5]);
    let under = |resources| decode(FileType::Aspa, content::aspa(5, &[1]), resources).1;
    assert_eq!(
        ["AS6", "AS5-AS6", "AS5 10.0.0.0/8", "AS5 inherit-v4", "inherit-as"].map(under),
        ["aspa-ee-resources"; 5]
    );
    assert_eq!(decode(FileType::Aspa, content::aspa(0, &[1]), "AS0").1, "~as-zero aspa-customer");
    let early_draft = der::sequence([der::integer(5), der::sequence([der::sequence([der::integer(1)])])]);
    assert_eq!(decode(FileType::Aspa, early_draft, "AS5"), (None, "aspa-version aspa-malformed".into()));
}

#[test]
fn an_aspa_that_is_too_long_to_serve_says_so_and_stays_even_when_strict() {
    let mut problems = [10_000, 10_001].map(|count| {
        let bytes = signed_object(oid::ASPA, content::aspa(5, &Vec::from_iter((6..).take(count))), "AS5");
        SignedObject::decode(&bytes, FileType::Aspa).problems
    });
    problems.iter_mut().flatten().for_each(Problem::tighten);
    assert_eq!(problems.map(|problems| codes(&problems)), ["", "~aspa-too-many-providers"]);
}

fn card(properties: &[u8]) -> (Option<Content>, String) {
    decode(FileType::Ghostbusters, [b"BEGIN:VCARD\r\n", properties, b"\r\nEND:VCARD\r\n"].concat(), "inherit")
}

#[test]
fn a_vcard_is_unfolded_and_unescaped() {
    let properties =
        b"VERSION:4.0\r\nfn:R\xc3\r\n \xa9seau\x1b\r\nORG:Acme\\; Sons;NOC\r\nwork.EMAIL:noc@exam\n\tple.net\r\n\
        TEL;VALUE=uri:tel:+1-555-0100\r\nADR;LABEL=\"a:b\":;;1 Main St\\nFloor 2;Town;;;";
    let (Some(Content::Ghostbusters(contact)), problems) = card(properties) else { panic!("no contact") };
    assert_eq!(problems, "");
    let shown = "Réseau\\u{1b}; Acme; Sons, NOC; noc@example.net; +1-555-0100; 1 Main St, Floor 2, Town";
    assert_eq!(contact.to_string(), shown);
}

#[test]
fn vcard_properties_are_checked() {
    assert_eq!(card(b"VERSION:3.0\nFN:NOC\nN:;;;;\nTEL:1").1, "~gbr-n-property ~gbr-vcard-3");
    assert_eq!(card(b"VERSION:4.0\nFN:NOC\nTEL:1\nPHOTO:x").1, "gbr-property");
    assert_eq!(card(b"ORG:Acme").1, "gbr-incomplete gbr-incomplete gbr-incomplete");
    for properties in [&b"VERSION:4.0\nFN:\xff"[..], b"FN:NOC\nVERSION:4.0", b"text", &[b' '; 70_000]] {
        assert_eq!(card(properties), (None, "gbr-malformed".into()));
    }
    assert_eq!(decode(FileType::Ghostbusters, content::vcard("noc@example.net"), "AS1").1, "gbr-ee-not-inheriting");

    let crowded = format!("VERSION:4.0\nFN:{}{}", "n".repeat(999), "\nTEL:1".repeat(99));
    let (Some(Content::Ghostbusters(contact)), _) = card(crowded.as_bytes()) else { panic!("no contact") };
    assert_eq!((contact.name.len(), contact.phones.len()), (256, 16));
}
