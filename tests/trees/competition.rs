//! ROAs and router certificates that compete with older ones (RFC 8211).

use serde_json::json;

use crate::*;

fn inject(s: &mut Story, issuer: CaId, spec: Spec, object: &'static str, code: &str) -> Value {
    let issued = s.world.issue(issuer, spec);
    s.world.publish(issuer);
    let report = s.scan([opened("injection", object, &issued.uri).code(code).gained(&issued.vrps)]);
    whole(s, &report, "injection")
}

#[test]
fn another_cas_roa_for_another_as_names_its_rival() {
    let (mut s, Cast { nir, roa, .. }) = Story::standard();
    let finding = inject(&mut s, nir, Spec::roa(["10.1.4.0/24 AS64666"]), "roa", "A-4.6.1");
    assert_eq!(finding["rivals"].as_array().unwrap().len(), 1);
    assert_eq!([&finding["rivals"][0]["type"], &finding["rivals"][0]["uri"]], [&json!("roa"), &json!(roa.uri)]);
    assert!(finding["summary"].as_str().unwrap().contains("competes"));
}

#[test]
fn a_cas_own_roa_and_a_less_specific_one_do_not_compete() {
    for by_parent in [false, true] {
        let (mut s, Cast { nir, acme, .. }) = Story::standard();
        let (issuer, vrp) = if by_parent { (nir, "10.0.0.0/8 AS64666") } else { (acme, "10.1.4.0/24 AS64666") };
        assert_eq!(inject(&mut s, issuer, Spec::roa([vrp]), "roa", "A-4.6.1")["rivals"], Value::Null);
    }
}

#[test]
fn a_longer_prefix_for_an_authorised_as_has_its_own_code() {
    let (mut s, Cast { nir, .. }) = Story::standard();
    assert_eq!(inject(&mut s, nir, Spec::roa(["10.1.4.0/24 AS64501"]), "roa", "A-4.6.2")["rivals"], Value::Null);
}

#[test]
fn a_router_certificate_competes_only_from_another_ca() {
    for by_parent in [false, true] {
        let (mut s, Cast { nir, acme, router, .. }) = Story::standard();
        let finding =
            inject(&mut s, if by_parent { nir } else { acme }, Spec::router("AS64501", 66), "router", "A-6.6.1");
        assert_eq!(finding["rivals"][0]["uri"], json!(by_parent.then_some(router.uri)));
    }
}
