//! Revocation: an issuer puts a certificate on its CRL, and nothing takes its place.

use crate::support::*;

fn withdraw(s: &mut Story, object: &Issued) {
    s.world.withdraw(object);
    s.world.publish(object.issuer);
}

#[test]
fn of_a_ca_certificate_is_one_finding_for_all_below() {
    let (mut s, Cast { nir, .. }) = Story::standard();
    let certificate = s.world[nir].certificate();
    withdraw(&mut s, &certificate);
    s.scan([opened("revocation", "ca", &certificate.uri).code("A-1.5.1").by("issuer").critical().lost(s.under(nir))]);
}

#[test]
fn of_a_manifest() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let now = s.world.now;
    s.world.publish_with(acme, |next| next.crl.revoked.push((next.envelope.certificate.serial, now)));
    let finding = opened("revocation", "manifest", &s.world[acme].manifest_uri()).code("A-2.5.1");
    s.scan([finding.by("issuer").warning().at_risk(s.under(acme)).deadline(EPOCH + DAY)]);
}

/// A CRL has no certificate of its own: it is revoked by revoking its CA.
#[test]
fn of_a_crl_is_that_of_its_ca() {
    let (mut s, Cast { nir, acme, .. }) = Story::standard();
    let certificate = s.world[acme].certificate();
    s.world.revoke(&certificate);
    s.world.publish(nir);
    s.scan([opened("revocation", "ca", &certificate.uri).code("A-1.5.1").by("issuer").critical().lost(s.under(acme))]);
}

#[test]
fn of_a_roa() {
    let (mut s, Cast { roa, .. }) = Story::standard();
    withdraw(&mut s, &roa);
    s.scan([opened("revocation", "roa", &roa.uri).code("A-4.5.1").by("issuer").critical().lost(&roa.vrps)]);
}

#[test]
fn of_a_ghostbusters_record() {
    let (mut s, Cast { gbr, .. }) = Story::standard();
    withdraw(&mut s, &gbr);
    s.scan([opened("revocation", "gbr", &gbr.uri).code("A-5.1").by("issuer").warning()]);
}

#[test]
fn of_a_router_certificate() {
    let (mut s, Cast { router, .. }) = Story::standard();
    withdraw(&mut s, &router);
    s.scan([opened("revocation", "router", &router.uri).code("A-6.5.1").by("issuer").warning()]);
}

#[test]
fn of_an_aspa() {
    let (mut s, Cast { aspa, .. }) = Story::standard();
    withdraw(&mut s, &aspa);
    s.scan([opened("revocation", "aspa", &aspa.uri).no_code().by("issuer").warning()]);
}

#[test]
fn of_a_roa_that_stays_listed() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    s.world.revoke(&roa);
    s.world.publish(acme);
    s.scan([opened("revocation", "roa", &roa.uri).code("A-4.5.1").by("issuer").critical().lost(&roa.vrps)]);
}

#[test]
fn of_a_roa_is_not_hidden_by_an_unrelated_new_one() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    let new = s.world.issue(acme, Spec::roa(["10.1.250.0/24 AS64501"]));
    withdraw(&mut s, &roa);
    s.scan([
        opened("revocation", "roa", &roa.uri).lost(&roa.vrps),
        opened("injection", "roa", &new.uri).gained(&new.vrps),
    ]);
}

#[test]
fn of_a_ca_covers_what_happens_below_it_meanwhile() {
    let (mut s, Cast { acme, branch_roa, .. }) = Story::standard();
    let (certificate, lost) = (s.world[acme].certificate(), s.under(acme));
    withdraw(&mut s, &branch_roa);
    withdraw(&mut s, &certificate);
    s.scan([opened("revocation", "ca", &certificate.uri).critical().lost(lost)]);
}
