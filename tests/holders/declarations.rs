//! Declared ASPAs and router keys.

use crate::configure;
use crate::support::*;

fn declare(s: &mut Story, providers: &[u32], keys: &[u32]) {
    let keys: Vec<_> = keys.iter().map(|&key| format!("AS64501 {}", PublicKey::router(key).id_hex())).collect();
    configure(s, &format!("aspas.AS64501 = {providers:?}\nrouter-keys = {keys:?}"));
}

fn declared() -> (Story, Cast) {
    let (mut s, cast) = Story::unscanned(Via::default());
    declare(&mut s, &[64497, 64496], &[1]);
    s.scan([]);
    (s, cast)
}

#[test]
fn changes_that_agree_are_info() {
    let (mut s, Cast { acme, aspa, router, .. }) = declared();
    s.world.replace(&aspa, Spec::aspa(64501, &[64498]));
    s.world.withdraw(&router);
    s.world.publish(acme);
    declare(&mut s, &[64498], &[]);
    s.scan([opened("modification", "aspa", &aspa.uri).info(), opened("revocation", "router", &router.uri).info()]);
}

#[test]
fn changes_that_differ_are_loud_once_and_declaring_them_resolves() {
    let (mut s, Cast { acme, aspa, .. }) = declared();
    s.world.replace(&aspa, Spec::aspa(64501, &[64511]));
    let key = s.world.issue(acme, Spec::router("AS64501", 2));
    s.world.publish(acme);
    s.scan([opened("modification", "aspa", &aspa.uri).loud(), opened("injection", "router", &key.uri).loud()]);
    declare(&mut s, &[64511], &[1, 2]);
    s.scan([resolved("modification", "aspa", &aspa.uri), resolved("injection", "router", &key.uri)]);
}

#[test]
fn an_acknowledged_change_does_not_come_back_as_a_difference() {
    let (mut s, Cast { acme, aspa, .. }) = declared();
    s.world.withdraw(&aspa);
    s.world.publish(acme);
    let report = s.scan([opened("revocation", "aspa", &aspa.uri).loud()]);
    s.acknowledge(report.the("revocation"));
    s.scan([]);
    s.wait(2 * HOUR);
    assert_eq!(s.scan([]).findings, []);
    assert_eq!(s.verdict(), "warning");
}

#[test]
fn a_first_scan_finds_what_differs() {
    let (mut s, Cast { acme, aspa, router, .. }) = Story::unscanned(Via::default());
    let directory = s.world[acme].directory.clone();
    let findings = [
        ("modification", "aspa", &aspa.uri),
        ("injection", "router", &router.uri),
        ("suppression", "router", &directory),
    ];
    declare(&mut s, &[64496], &[2]);
    s.scan(findings.map(|(kind, object, uri)| opened(kind, object, uri).warning()));
    declare(&mut s, &[64496, 64497], &[1]);
    s.scan(findings.map(|(kind, object, uri)| resolved(kind, object, uri)));
}

#[test]
fn the_ca_gets_an_hour_to_follow_the_watch_file() {
    let (mut s, _) = declared();
    declare(&mut s, &[64498], &[1]);
    s.scan([]);
    assert_eq!(s.verdict(), "fine");
    s.wait(HOUR);
    s.scan([opened("modification", "aspa", "").warning()]);
}
