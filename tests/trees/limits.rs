//! Hints in certificates, and local limits.

use crate::support::encode::{Extension, der};
use crate::*;

const DESCENDANTS: &str = "1.3.6.1.4.1.32473.1";
const VRPS: &str = "1.3.6.1.4.1.32473.2";

fn know_hints(s: &mut Story, more: &str) {
    configure(s, &format!("[tree]\nmax-descendants-oid = {DESCENDANTS:?}\nmax-vrps-oid = {VRPS:?}\n{more}"));
}

fn hint(s: &mut Story, ca: CaId, oid: &str, value: Vec<u8>) -> String {
    s.world[ca].extensions = vec![Extension::new(oid, value)];
    let uri = s.world.certify(ca).uri;
    s.wait(MINUTE);
    uri
}

fn local(s: &Story, ca: CaId, limit: &str) -> String {
    format!("[tree.ca.{}]\n{limit}\n", s.world[ca].key.public.id_hex())
}

#[test]
fn a_tree_at_its_limits_is_whole_even_under_strict() {
    let (mut s, Cast { nir, acme, .. }) = Story::standard();
    know_hints(&mut s, "");
    s.flags.push("--strict".into());
    hint(&mut s, nir, DESCENDANTS, der::integer(3));
    hint(&mut s, acme, VRPS, der::integer(5));
    s.scan([]);
}

#[test]
fn a_hint_counts_once_its_oid_is_set() {
    let (mut s, Cast { acme, branch_roa, .. }) = Story::standard();
    let uri = hint(&mut s, acme, DESCENDANTS, der::integer(0));
    s.scan([]);
    know_hints(&mut s, "");
    let report = s.scan([opened("limit", "ca", &uri).critical().lost(&branch_roa.vrps)]);
    assert!(report.the("limit").summary.contains("0 descendants, the limit in its certificate"), "{report}");

    hint(&mut s, acme, DESCENDANTS, der::integer(1));
    s.appear(&branch_roa.vrps);
    s.scan([resolved("limit", "ca", &uri)]);
}

#[test]
fn a_malformed_hint_is_ignored_and_listed() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    know_hints(&mut s, "");
    let uri = hint(&mut s, acme, VRPS, der::value(2, &[0xff]));
    s.scan([]);
    let objects = s.witness.objects();
    assert_eq!(objects.iter().find(|it| it["uri"] == *uri).unwrap()["problems"][0]["code"], "tree-hint-malformed");
}

#[test]
fn the_strictest_limit_wins_and_the_larger_sibling_is_spared() {
    let (mut s, Cast { nir, bystander, bystander_roa, .. }) = Story::standard();
    let generous = local(&s, nir, "max-vrps = 1000");
    know_hints(&mut s, &generous);
    hint(&mut s, bystander, VRPS, der::integer(1000));
    s.world.issue(bystander, Spec::roa((0..8).map(|third| format!("10.2.{third}.0/24 AS64505"))));
    // acme has five of the seven.
    let uri = hint(&mut s, nir, VRPS, der::integer(7));
    let report = s.scan([opened("limit", "ca", &uri).warning().lost(&bystander_roa.vrps)]);
    assert!(report.the("limit").summary.contains("/bystander is left out"), "{report}");
    s.flags.push("--full".into());
    s.scan([ongoing("limit", "ca", &uri).lost(&bystander_roa.vrps)]);
}

#[test]
fn a_local_limit_holds_from_the_first_scan_and_lifting_it_is_no_injection() {
    let (mut s, Cast { other, .. }) = Story::unscanned(Via::default());
    let (limit, uri, hidden) = (local(&s, other, "max-descendants = 0"), s.world[other].uri.clone(), s.under(other));
    configure(&mut s, &limit);
    s.vanish(&hidden);
    s.scan([opened("limit", "ca", &uri).info()]);
    configure(&mut s, "");
    s.appear(&hidden);
    s.scan([resolved("limit", "ca", &uri)]);
}

#[test]
fn a_local_limit_can_raise_a_default() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let raised = local(&s, acme, "max-vrps = 5");
    configure(&mut s, &format!("[tree]\nmember-max-vrps = 2\n{raised}"));
    s.scan([]);
}

#[test]
fn a_bad_setting_is_refused_with_its_line() {
    let (mut s, _) = Story::unscanned(Via::default());
    for (text, cause) in [
        ("[tree]\nmax-vrps-oid = \"1.3.x\"", "line 2: \"1.3.x\" is not an OID"),
        ("[tree]\nmax-vrps-oid = \"2.4294967295\"", "is not an OID"),
        ("[tree.ca.ABC]\nmax-vrps = 1", "\"ABC\" is not a key identifier"),
    ] {
        configure(&mut s, text);
        let message = refusal(&mut s);
        assert!(message.contains(cause), "{message}");
    }
}
