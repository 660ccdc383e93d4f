//! Corruption: a file has bytes that were never valid there.

use crate::support::*;

/// The repository damages a file of this CA. The last good copy keeps every VRP until its manifest is stale.
#[track_caller]
fn repository_corrupts(s: &mut Story, ca: CaId, finding: Expect, uri: &str) {
    s.world.corrupt(uri);
    s.scan([finding.by("repository").critical().at_risk(s.under(ca)).deadline(EPOCH + DAY)]);
}

#[test]
fn of_a_ca_certificate() {
    let (mut s, Cast { nir, acme, .. }) = Story::standard();
    let uri = s.world[acme].uri.clone();
    repository_corrupts(&mut s, nir, opened("corruption", "ca", &uri).code("A-1.3.1"), &uri);
}

#[test]
fn of_a_manifest() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let uri = s.world[acme].manifest_uri();
    repository_corrupts(&mut s, acme, opened("corruption", "manifest", &uri).code("A-2.3.1"), &uri);
}

#[test]
fn of_a_crl() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let uri = s.world[acme].crl_uri();
    repository_corrupts(&mut s, acme, opened("corruption", "crl", &uri).code("A-3.3.1"), &uri);
}

#[test]
fn of_a_roa() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    repository_corrupts(&mut s, acme, opened("corruption", "roa", &roa.uri).code("A-4.3.1"), &roa.uri);
}

#[test]
fn of_a_ghostbusters_record() {
    let (mut s, Cast { acme, gbr, .. }) = Story::standard();
    repository_corrupts(&mut s, acme, opened("corruption", "gbr", &gbr.uri).code("A-5.1"), &gbr.uri);
}

#[test]
fn of_a_router_certificate() {
    let (mut s, Cast { acme, router, .. }) = Story::standard();
    repository_corrupts(&mut s, acme, opened("corruption", "router", &router.uri).code("A-6.3.1"), &router.uri);
}

#[test]
fn of_an_aspa() {
    let (mut s, Cast { acme, aspa, .. }) = Story::standard();
    repository_corrupts(&mut s, acme, opened("corruption", "aspa", &aspa.uri).no_code(), &aspa.uri);
}

#[test]
fn of_a_manifest_beyond_parsing() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let uri = s.world[acme].manifest_uri();
    s.world.files.insert(uri.clone(), "<html>Not found</html>".into());
    s.scan([opened("corruption", "manifest", &uri).code("A-2.3.1").by("repository").critical().at_risk(s.under(acme))]);
}

#[test]
fn of_a_roa_that_its_issuer_signs_wrongly() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    s.world.replace(&roa, Spec::roa(&roa.vrps).claiming("10.1.0.0/24"));
    s.world.publish(acme);
    s.scan([opened("corruption", "roa", &roa.uri).code("A-4.3.1").by("issuer").critical().lost(&roa.vrps)]);
}

#[test]
fn of_a_roa_that_its_issuer_replaces_with_garbage() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    s.world.list_bytes(acme, &roa.name, "garbage");
    s.world.publish(acme);
    s.scan([opened("corruption", "roa", &roa.uri).code("A-4.3.1").by("issuer").critical().lost(&roa.vrps)]);
}

#[test]
fn of_a_ca_certificate_that_its_issuer_signs_wrongly() {
    let (mut s, Cast { nir, acme, .. }) = Story::standard();
    let certificate = s.world.certify_with(acme, |draft| draft.certificate.extensions.remove(encode::oid::KEY_USAGE));
    s.world.publish(nir);
    s.scan([opened("corruption", "ca", &certificate.uri).code("A-1.3.1").by("issuer").critical().lost(s.under(acme))]);
}
