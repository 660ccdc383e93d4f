//! `watch init`, `import` and `check`.

use std::fs;

use serde_json::{Value, json};

use crate::support::*;
use crate::{configure, key_of, watch};

const ROAS: &str = include_str!("samples/roas.csv");
const PREFIXES: &str = include_str!("samples/prefixes.yml");

/// The holders that a command writes, and what it says about them.
#[track_caller]
fn written(s: &Story, arguments: &[&str]) -> (Vec<Value>, String) {
    let (status, file, said) = watch(s, &[arguments, &["--output", "-"]].concat());
    assert_eq!(status, 0, "{said}");
    (toml::from_str::<Value>(&file).unwrap()["holder"].as_array().unwrap().clone(), said)
}

fn roas(holder: &Value) -> Vrps {
    serde_json::from_value(holder["roas"].clone()).unwrap()
}

#[test]
fn init_needs_only_an_as_and_its_file_catches_the_next_attack() {
    let (mut s, Cast { acme, roa, .. }) = Story::unscanned(Via::default());
    s.holder = None;
    assert!(watch(&s, &["init", "AS64501"]).2.contains("run `rpki-witness scan`"));
    s.scan([]);
    let (status, said, _) = watch(&s, &["init", "as64501", "--name", "acme", "--email", "noc@acme.example", "--pin"]);
    assert!(status == 0 && said.contains("5 ROAs, 1 ASPA, 1 router key, 1 pinned CA key"), "{said}");

    let path = s.witness.home().join("watch.toml");
    let holder = &toml::from_str::<Value>(&fs::read_to_string(&path).unwrap()).unwrap()["holder"][0];
    assert_eq!(holder["resources"], json!(["10.1.0.0/16", "2001:db8:100::/40", "AS64501-AS64502"]));
    assert_eq!((roas(holder), &holder["ca-keys"]), (s.under(acme), &json!([key_of(&s, acme)])));
    assert_eq!(holder["own-changes"], "notice");
    assert_eq!(holder["aspas"], json!({"AS64501": ["AS64496", "AS64497"]}));
    assert_eq!(watch(&s, &["check", "--watch", "watch.toml"]).0, 0);

    s.flags = vec!["--watch".into(), path.display().to_string()];
    s.scan([]);
    s.world.withdraw(&roa);
    s.world.publish(acme);
    s.scan([opened("revocation", "roa", &roa.uri).critical().lost(&roa.vrps)]);
}

#[test]
fn init_names_a_strangers_roa_for_the_as_and_does_not_adopt_it() {
    let (mut s, Cast { acme, bystander, .. }) = Story::standard();
    s.world.issue(bystander, Spec::roa(["10.2.1.0/24 AS64501", "10.2.2.0/24 AS64501"]));
    s.world.issue(bystander, Spec::roa(["10.2.3.0/24 AS64510"]));
    s.world.publish(bystander);
    s.scan_anything();
    let (holders, said) = written(&s, &["init", "AS64501", "10.2.2.0/24"]);
    assert_eq!(roas(&holders[0]), &s.under(acme) | &set(["10.2.2.0/24 AS64501"]));
    assert!(said.contains("NOT watched") && said.contains("10.2.1.0/24 AS64501"), "{said}");

    // The registry still holds this AS, and its addresses are not the holder's.
    let (holders, said) = written(&s, &["init", "AS64510"]);
    assert!(holders[0]["resources"] == json!(["AS64510"]) && said.contains("NO ADDRESSES"), "{said}");
    assert_eq!(roas(&written(&s, &["init", "AS64510", "--every-roa"]).0[0]), set(["10.2.3.0/24 AS64510"]));
}

#[test]
fn a_file_is_replaced_only_on_request_and_never_by_a_bad_one() {
    let (s, _) = Story::standard();
    let read = || fs::read_to_string(s.witness.home().join("watch.toml")).unwrap();
    let before = read();
    assert!(watch(&s, &["init", "AS64505"]).2.contains("watch.toml: the file exists"));
    assert!(watch(&s, &["init", "AS64505", "--force", "--email", "nobody"]).2.contains("is not one mail address"));
    assert_eq!(read(), before);
    assert_eq!(watch(&s, &["init", "AS64505", "--force"]).0, 0);
    assert!(read().contains("10.2.0.0/16 AS64505"));
}

#[test]
fn a_list_of_roas_imports_the_same_from_a_validator_and_a_spreadsheet() {
    let (s, Cast { acme, .. }) = Story::standard();
    let spreadsheet =
        format!("\u{feff}Our ROAs;;;\r\n\r\n{}", ROAS.replace(',', ";").replace('\n', "\r\n").to_uppercase());
    let files = [
        ROAS.as_bytes().to_vec(),
        spreadsheet.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        s.witness.run(&["vrps"]).into_bytes(),
    ];
    for file in files {
        fs::write(s.witness.home().join("roas.csv"), file).unwrap();
        assert_eq!(roas(&written(&s, &["import", "roas.csv", "--asn", "64501,64502"]).0[0]), s.under(acme));
    }
    fs::write(s.witness.home().join("roas.csv"), ROAS.replace("192.0/", "192.1/")).unwrap();
    assert!(watch(&s, &["import", "roas.csv"]).2.contains("roas.csv, line 4: \"10.1.192.1/24\" has host bits set"));
}

#[test]
fn bgpalerters_groups_become_holders_with_todays_roas() {
    let (mut s, _) = Story::unscanned(Via::default());
    fs::write(s.witness.home().join("prefixes.yml"), PREFIXES).unwrap();
    let (holders, said) = written(&s, &["import", "prefixes.yml", "--name", "acme"]);
    let resources = ["10.1.0.0/17", "10.1.192.0/24", "2001:db8:100::/40", "AS64501"];
    let routes = ["10.1.0.0/17 AS64501", "10.1.192.0/24 AS64499", "10.1.192.0/24 AS64502", "2001:db8:100::/40 AS64501"];
    assert_eq!(holders, [json!({"name": "acme", "email": [], "resources": resources, "routes": routes})]);
    assert!(said.contains("`ignore: true`:\n    10.2.0.0/16"), "{said}");

    s.scan([]);
    let (holders, said) = written(&s, &["import", "prefixes.yml"]);
    assert_eq!(roas(&holders[0]), set(["10.1.0.0/17-20 AS64501", "2001:db8:100::/40-48 AS64501"]));
    assert_eq!((&holders[1]["name"], roas(&holders[1])), (&json!("dns"), set(["10.1.192.0/24 AS64502"])));
    assert!(said.contains("valid:\n    10.1.192.0/24 AS64499\nThere"), "{said}");
}

#[test]
fn check_lists_every_kind_of_difference() {
    let (mut s, Cast { acme, nir, roa, .. }) = Story::unscanned(Via::default());
    s.world.issue(nir, Spec::roa(["10.0.0.0/8 AS64496"]));
    s.world.publish(nir);
    s.scan_anything();
    let (status, said, _) = watch(&s, &["check", "--watch", "watch.toml"]);
    assert!(
        status == 0 && said.contains("acme: all is published as declared") && said.contains("10.0.0.0/8"),
        "{said}"
    );

    let other = "AB".repeat(20);
    configure(&mut s, &format!("ca-keys = ['{other}']\nrouter-keys = ['AS64501 {other}']\naspas.AS64501 = [64496]"));
    s.undeclare(&roa.vrps);
    s.declare(["10.1.7.0/24 AS64501"]);
    s.stage();
    let (status, text, _) = watch(&s, &["check", "--watch", "watch.toml", "--format", "json"]);
    let ski = PublicKey::router(1).id_hex().to_uppercase();
    let expected = json!([
        {"type": "missing-roa", "prefix": "10.1.7.0/24", "maxLength": 24, "asn": 64501},
        {"type": "undeclared-roa", "prefix": "10.1.0.0/17", "maxLength": 20, "asn": 64501},
        {"type": "aspa", "customer": 64501, "declared": [64496], "published": [64496, 64497]},
        {"type": "missing-router-key", "asn": 64501, "ski": other},
        {"type": "undeclared-router-key", "asn": 64501, "ski": ski},
        {"type": "missing-ca-key", "key": other},
        {"type": "unpinned-ca-key", "key": key_of(&s, acme), "uri": s.world[acme].uri},
    ]);
    assert_eq!((status, &serde_json::from_str::<Value>(&text).unwrap()["holders"][0]["differences"]), (3, &expected));
}

#[test]
fn check_passes_over_what_is_allowed_whether_or_not_it_is_declared() {
    let (mut s, Cast { roa, .. }) = Story::standard();
    configure(&mut s, "allow = ['10.1.0.0/16-24 AS64501']");
    s.stage();
    assert_eq!(watch(&s, &["check", "--watch", "watch.toml"]).0, 0);
    s.undeclare(&roa.vrps);
    s.stage();
    assert_eq!(watch(&s, &["check", "--watch", "watch.toml"]).0, 0);
}

#[test]
fn a_muted_finding_is_still_detected_and_shown() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    configure(&mut s, "mute = [{ prefix = '10.1.0.0/17', until = 2999-01-01T00:00:00Z, reason = 'renumbering' }]");
    s.world.withdraw(&roa);
    s.world.publish(acme);
    s.scan([opened("revocation", "roa", &roa.uri).critical().lost(&roa.vrps)]);
}
