//! How findings open, stay open and end.

use crate::support::*;

#[track_caller]
fn revoke(s: &mut Story, roa: &Issued) -> Finding {
    s.world.withdraw(roa);
    s.world.publish(roa.issuer);
    s.scan([opened("revocation", "roa", &roa.uri).lost(&roa.vrps)]).the("revocation").clone()
}

fn issue(s: &mut Story, ca: CaId, vrps: &[impl AsRef<str>]) -> Issued {
    let roa = s.world.issue(ca, Spec::roa(vrps));
    s.world.publish(ca);
    roa
}

#[test]
fn a_finding_keeps_its_id_until_its_vrps_return() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    let seen = rfc3339(s.world.now + 5 * MINUTE);
    let first = revoke(&mut s, &roa);
    assert_eq!(first.first_seen, seen);
    s.wait(8 * HOUR);
    let later = s.scan([ongoing("revocation", "roa", &roa.uri).critical().lost(&roa.vrps)]);
    assert_eq!((&later.the("revocation").id, &later.the("revocation").first_seen), (&first.id, &seen));

    issue(&mut s, acme, &roa.vrps);
    s.appear(&roa.vrps);
    s.scan([resolved("revocation", "roa", &roa.uri).lost(&roa.vrps)]);
    assert!(!s.scan([]).has("revocation", "roa"));
}

#[test]
fn the_evidence_has_the_hashes_before_and_after() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    let new = s.world.replace(&roa, Spec::roa(["10.1.0.0/17-20 AS64666"]));
    s.world.publish(acme);
    let report = s.scan([opened("modification", "roa", &roa.uri).lost(&roa.vrps).gained(&new.vrps)]);
    let evidence = report.the("modification").evidence.to_string();
    for object in [roa, new] {
        assert!(evidence.contains(&hex::encode(sha256(&object.data))), "{evidence}");
    }
}

#[test]
fn a_partial_return_leaves_the_finding_open() {
    let (mut s, Cast { acme, pair, .. }) = Story::standard();
    let (first, second) = pair.vrps.split_at(1);
    revoke(&mut s, &pair);
    issue(&mut s, acme, first);
    s.scan([ongoing("revocation", "roa", &pair.uri).critical().lost(second).gained(first)]);
    s.scan([ongoing("revocation", "roa", &pair.uri).critical().lost(second)]);
    issue(&mut s, acme, second);
    s.appear(second);
    s.scan([resolved("revocation", "roa", &pair.uri).lost(second)]);
}

#[test]
fn an_injection_ends_as_its_vrps_are_withdrawn() {
    let (mut s, Cast { nir, .. }) = Story::standard();
    let forged = issue(&mut s, nir, &["10.1.4.0/24 AS64666", "10.1.6.0/24 AS64666"]);
    let (first, second) = forged.vrps.split_at(1);
    s.scan([opened("injection", "roa", &forged.uri).critical().gained(&forged.vrps)]);
    let rest = s.world.replace(&forged, Spec::roa(second));
    s.world.publish(nir);
    s.scan([ongoing("injection", "roa", &forged.uri).critical().lost(first).gained(second)]);
    s.world.withdraw(&rest);
    s.world.publish(nir);
    s.vanish(second);
    s.scan([resolved("injection", "roa", &forged.uri).gained(second)]);
}

#[test]
fn a_modification_ends_when_it_is_undone() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    let forged = s.world.replace(&roa, Spec::roa(["10.1.0.0/17-20 AS64666"]));
    s.world.publish(acme);
    s.scan([opened("modification", "roa", &roa.uri).lost(&roa.vrps).gained(&forged.vrps)]);
    s.world.renew(&roa);
    s.world.publish(acme);
    s.appear(&roa.vrps);
    s.vanish(&forged.vrps);
    s.scan([resolved("modification", "roa", &roa.uri)]);
}

#[test]
fn a_revoked_ca_returns() {
    let (mut s, Cast { nir, acme, .. }) = Story::standard();
    let certificate = s.world[acme].certificate();
    s.world.withdraw(&certificate);
    s.world.publish(nir);
    s.scan([opened("revocation", "ca", &certificate.uri).lost(s.under(acme))]);
    s.world.certify(acme);
    s.world.publish(nir);
    s.appear(s.under(acme));
    s.scan([resolved("revocation", "ca", &certificate.uri)]);
}

#[test]
fn a_revoked_router_key_returns() {
    let (mut s, Cast { acme, router, .. }) = Story::standard();
    s.world.withdraw(&router);
    s.world.publish(acme);
    s.scan([opened("revocation", "router", &router.uri)]);
    s.world.issue(acme, Spec::router("AS64501", 1));
    s.world.publish(acme);
    s.scan([resolved("revocation", "router", &router.uri)]);
}

#[test]
fn tampering_ends_when_the_file_is_back_and_may_start_again() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    let mut ids = Vec::new();
    for _ in 0..2 {
        s.world.delete(&roa.uri);
        ids.push(s.scan([opened("deletion", "roa", &roa.uri).at_risk(s.under(acme))]).the("deletion").id.clone());
        s.world.serve(&roa);
        s.scan([resolved("deletion", "roa", &roa.uri).at_risk(s.under(acme))]);
    }
    assert_ne!(ids[0], ids[1]);
}

#[test]
fn declaring_the_new_state_resolves() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    revoke(&mut s, &roa);
    let new = issue(&mut s, acme, &["10.1.200.0/24 AS64501"]);
    s.scan([opened("injection", "roa", &new.uri).critical().gained(&new.vrps)]);
    s.undeclare(&roa.vrps);
    s.scan([resolved("revocation", "roa", &roa.uri)]);
    s.declare(&new.vrps);
    s.scan([resolved("injection", "roa", &new.uri)]);
}

#[test]
fn after_an_acknowledgement_the_return_of_a_declared_vrp_is_good_news() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    let finding = revoke(&mut s, &roa);
    s.acknowledge(&finding);
    assert_eq!(s.scan([]).alarms().count(), 0);
    assert_eq!(s.verdict(), "critical");
    issue(&mut s, acme, &roa.vrps);
    s.appear(&roa.vrps);
    s.scan([resolved("revocation", "roa", &roa.uri).any_vrps()]);
    assert_eq!(s.verdict(), "fine");
}

#[test]
fn an_acknowledged_condition_does_not_reopen_while_it_lasts() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    s.world.delete(&roa.uri);
    let report = s.scan([opened("deletion", "roa", &roa.uri).at_risk(s.under(acme))]);
    s.acknowledge(report.the("deletion"));
    assert_eq!(s.scan([]).alarms().count(), 0);
}

#[test]
fn an_info_event_is_reported_once() {
    let (mut s, Cast { bystander, bystander_roa: roa, .. }) = Story::standard();
    assert_eq!(revoke(&mut s, &roa).severity, "info");
    assert!(!s.scan([]).has("revocation", "roa"));
    let again = issue(&mut s, bystander, &roa.vrps);
    s.scan([opened("injection", "roa", &again.uri).info().gained(&roa.vrps)]);
}

#[test]
fn conditions_open_on_a_first_scan_too() {
    let (mut s, Cast { acme, bystander, roa, .. }) = Story::unscanned(Via::default());
    s.wait_without(DAY, &[bystander]);
    s.world.delete(&roa.uri);
    s.vanish(&s.under(acme) | &s.under(bystander));
    s.scan([
        opened("suppression", "roa", &roa.uri).by("repository").loud().any_vrps(),
        opened("suppression", "manifest", &s.world[bystander].manifest_uri()).by("unknown").warning().any_vrps(),
    ]);
}

#[test]
fn past_vrps_stay_on_record() {
    let (mut s, Cast { roa, .. }) = Story::standard();
    let (before, then) = (s.vrps.clone(), rfc3339(s.world.now));
    revoke(&mut s, &roa);
    assert_eq!(s.witness.vrps(&["--at", &then]), before);
    assert_eq!(s.witness.vrps(&["--at", &rfc3339(s.world.now)]), s.vrps);
}
