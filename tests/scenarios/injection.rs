//! Injection: something new appears under a valid signature.

use crate::support::*;

fn publish(s: &mut Story, ca: CaId, spec: Spec) -> Issued {
    let object = s.world.issue(ca, spec);
    s.world.publish(ca);
    object
}

#[test]
fn of_a_ca_certificate() {
    let (mut s, Cast { nir, .. }) = Story::standard();
    let rival = s.world.child(nir, "rival", "10.1.0.0/18");
    let roa = publish(&mut s, rival, Spec::roa(["10.1.4.0/24 AS64666"]));
    s.world.publish(nir);
    s.scan([opened("injection", "ca", &s.world[rival].uri).code("A-1.6.1").by("issuer").critical().gained(&roa.vrps)]);
}

#[test]
fn of_a_ca_certificate_under_another_trust_anchor() {
    let (mut s, Cast { other, .. }) = Story::standard();
    let rival = s.world.child(other, "rival", "10.1.0.0/18");
    s.wait(MINUTE);
    s.scan([opened("injection", "ca", &s.world[rival].uri).code("A-1.6.1").by("issuer").warning()]);
}

#[test]
fn of_a_roa_under_a_key_that_looks_like_a_rollover() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let staged = s.world.stage_successor(acme);
    s.scan([]);
    let roa = publish(&mut s, staged, Spec::roa(["10.1.4.0/24 AS64666"]));
    s.scan([opened("injection", "roa", &roa.uri).critical().gained(&roa.vrps)]);
}

#[test]
fn of_a_manifest_whose_number_has_not_grown() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let at_risk = s.under(acme);
    s.world[acme].number -= 1;
    publish(&mut s, acme, Spec::roa(["10.1.4.0/24 AS64666"]));
    let uri = s.world[acme].manifest_uri();
    s.scan([opened("injection", "manifest", &uri).code("A-2.6.1").by("issuer").warning().at_risk(at_risk)]);
}

#[test]
fn of_a_crl_that_the_manifest_does_not_list() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    s.world.revoke(&roa);
    let (uri, crl) = (s.world[acme].uri_of("second.crl"), s.world.draft_crl(acme).sign(&s.world[acme].key));
    s.world.files.insert(uri.clone(), crl.into());
    s.scan([opened("injection", "crl", &uri).code("A-3.6.1").by("issuer").warning().any_vrps()]);
}

#[test]
fn of_a_crl_takes_the_cas_signature() {
    let (mut s, Cast { acme, bystander, roa, .. }) = Story::standard();
    s.world.revoke(&roa);
    let forged = s.world.draft_crl(acme).sign(&s.world[bystander].key);
    s.world.files.insert(s.world[acme].uri_of("second.crl"), forged.into());
    s.scan([]);
}

#[test]
fn of_a_roa() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let roa = publish(&mut s, acme, Spec::roa(["10.1.4.0/24 AS64666"]));
    s.scan([opened("injection", "roa", &roa.uri).code("A-4.6.1").by("issuer").critical().gained(&roa.vrps)]);
}

#[test]
fn of_a_roa_by_an_ancestor() {
    let (mut s, Cast { rir, .. }) = Story::standard();
    let roa = publish(&mut s, rir, Spec::roa(["10.1.4.0/24 AS64666"]));
    s.scan([opened("injection", "roa", &roa.uri).code("A-4.6.1").by("issuer").critical().gained(&roa.vrps)]);
}

#[test]
fn of_a_ghostbusters_record() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let gbr = publish(&mut s, acme, Spec::gbr("nobody@elsewhere.example"));
    s.scan([opened("injection", "gbr", &gbr.uri).code("A-5.1").by("issuer").warning()]);
}

#[test]
fn of_a_router_certificate() {
    let (mut s, Cast { nir, .. }) = Story::standard();
    let router = publish(&mut s, nir, Spec::router("AS64501", 66));
    s.scan([opened("injection", "router", &router.uri).code("A-6.6.1").by("issuer").warning()]);
}

#[test]
fn of_an_aspa() {
    let (mut s, Cast { nir, .. }) = Story::standard();
    let aspa = publish(&mut s, nir, Spec::aspa(64502, &[64666]));
    s.scan([opened("injection", "aspa", &aspa.uri).no_code().by("issuer").warning()]);
}

#[test]
fn of_an_aspa_stays_open_when_the_holder_changes_their_own() {
    let (mut s, Cast { nir, acme, aspa: own, .. }) = Story::standard();
    let forged = publish(&mut s, nir, Spec::aspa(64501, &[64666]));
    s.scan([opened("injection", "aspa", &forged.uri).no_code().by("issuer").warning()]);

    s.world.withdraw(&forged);
    let renamed = publish(&mut s, nir, Spec::aspa(64501, &[64666]));
    s.scan([ongoing("injection", "aspa", &forged.uri)]);

    s.world.replace(&own, Spec::aspa(64501, &[64498]));
    s.world.publish(acme);
    s.scan([ongoing("injection", "aspa", &forged.uri), opened("modification", "aspa", &own.uri)]);

    s.world.withdraw(&renamed);
    s.world.publish(nir);
    s.scan([resolved("injection", "aspa", &forged.uri), ongoing("modification", "aspa", &own.uri)]);
}

#[test]
fn of_an_aspa_does_not_hide_the_revocation_of_the_holders_own() {
    let (mut s, Cast { nir, acme, aspa: own, .. }) = Story::standard();
    let forged = publish(&mut s, nir, Spec::aspa(64501, &[64666]));
    s.scan([opened("injection", "aspa", &forged.uri)]);

    s.world.withdraw(&own);
    s.world.publish(acme);
    s.scan([ongoing("injection", "aspa", &forged.uri), opened("revocation", "aspa", &own.uri)]);

    s.world.withdraw(&forged);
    s.world.publish(nir);
    s.scan([resolved("injection", "aspa", &forged.uri), ongoing("revocation", "aspa", &own.uri)]);
}
