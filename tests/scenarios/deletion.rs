//! Deletion: a file is taken from the repository, or its issuer drops it without revoking it.

use crate::support::*;

/// The repository removes a file of this CA. The last good copy keeps every VRP until its manifest is stale.
#[track_caller]
fn repository_deletes(s: &mut Story, ca: CaId, finding: Expect, uri: &str) {
    s.world.delete(uri);
    s.scan([finding.by("repository").critical().at_risk(s.under(ca)).deadline(EPOCH + DAY)]);
}

#[test]
fn of_a_ca_certificate() {
    let (mut s, Cast { nir, acme, .. }) = Story::standard();
    let uri = s.world[acme].uri.clone();
    repository_deletes(&mut s, nir, opened("deletion", "ca", &uri).code("A-1.1.1"), &uri);
}

#[test]
fn of_a_manifest() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let uri = s.world[acme].manifest_uri();
    repository_deletes(&mut s, acme, opened("deletion", "manifest", &uri).code("A-2.1.1"), &uri);
}

#[test]
fn of_a_crl() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let uri = s.world[acme].crl_uri();
    repository_deletes(&mut s, acme, opened("deletion", "crl", &uri).code("A-3.1.1"), &uri);
}

#[test]
fn of_a_roa() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    repository_deletes(&mut s, acme, opened("deletion", "roa", &roa.uri).code("A-4.1.1"), &roa.uri);
}

#[test]
fn of_a_ghostbusters_record() {
    let (mut s, Cast { acme, gbr, .. }) = Story::standard();
    repository_deletes(&mut s, acme, opened("deletion", "gbr", &gbr.uri).code("A-5.1"), &gbr.uri);
}

#[test]
fn of_a_router_certificate() {
    let (mut s, Cast { acme, router, .. }) = Story::standard();
    repository_deletes(&mut s, acme, opened("deletion", "router", &router.uri).code("A-6.1.1"), &router.uri);
}

#[test]
fn of_an_aspa() {
    let (mut s, Cast { acme, aspa, .. }) = Story::standard();
    repository_deletes(&mut s, acme, opened("deletion", "aspa", &aspa.uri).no_code(), &aspa.uri);
}

#[test]
fn of_a_roa_by_its_issuer() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    s.world.delist(&roa);
    s.world.publish(acme);
    s.scan([opened("deletion", "roa", &roa.uri).code("A-4.1.1").by("issuer").critical().lost(&roa.vrps)]);
}

#[test]
fn of_a_ca_certificate_by_its_issuer() {
    let (mut s, Cast { nir, acme, .. }) = Story::standard();
    let certificate = s.world[acme].certificate();
    s.world.delist(&certificate);
    s.world.publish(nir);
    s.scan([opened("deletion", "ca", &certificate.uri).code("A-1.1.1").by("issuer").critical().lost(s.under(acme))]);
}

#[test]
fn of_objects_without_vrps_by_their_issuer() {
    let (mut s, Cast { acme, gbr, router, aspa, .. }) = Story::standard();
    for object in [&gbr, &router, &aspa] {
        s.world.delist(object);
    }
    s.world.publish(acme);
    s.scan([
        opened("deletion", "gbr", &gbr.uri).code("A-5.1").by("issuer").warning(),
        opened("deletion", "router", &router.uri).code("A-6.1.1").by("issuer").warning(),
        opened("deletion", "aspa", &aspa.uri).no_code().by("issuer").warning(),
    ]);
}
