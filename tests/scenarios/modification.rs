//! Modification: an issuer replaces an object with one that says something else.

use crate::support::*;

#[test]
fn of_a_ca_certificate_that_loses_unused_resources() {
    let (mut s, Cast { nir, acme, .. }) = Story::standard();
    s.world[acme].resources = "10.1.0.0-10.1.223.255 2001:db8:100::/40 AS64501-AS64502".into();
    let certificate = s.world.certify(acme);
    s.world.publish(nir);
    s.scan([opened("modification", "ca", &certificate.uri).code("A-1.4.1").by("issuer").warning()]);
}

#[test]
fn of_a_ca_certificate_that_points_where_nothing_is_published() {
    let (mut s, Cast { nir, acme, .. }) = Story::standard();
    s.world.point_at(acme, "rir", "elsewhere");
    let certificate = s.world.certify(acme);
    s.world.publish(nir);
    s.scan([opened("modification", "ca", &certificate.uri)
        .code("A-1.4.2")
        .by("issuer")
        .critical()
        .lost(s.under(acme))]);
}

#[test]
fn of_a_ca_certificate_that_moves_with_its_products() {
    let (mut s, Cast { bystander, .. }) = Story::standard();
    s.world.relocate(bystander, "hosting", "bystander");
    s.scan([opened("modification", "ca", &s.world[bystander].uri).code("A-1.4.2").by("issuer").info()]);
}

#[test]
fn of_a_ca_certificate_whose_key_is_swapped() {
    let (mut s, Cast { nir, acme, .. }) = Story::standard();
    let (old, lost) = (s.world[acme].certificate(), s.under(acme));
    s.world.withdraw(&old);
    let usurper = s.world.child(nir, "usurper", &s.world[acme].resources.clone());
    let forged = s.world.issue(usurper, Spec::roa(["10.1.0.0/17-20 AS64666"]));
    s.world.publish(usurper);
    s.world.publish(nir);
    let swap = opened("modification", "ca", &old.uri).or_at(&s.world[usurper].uri);
    s.scan([swap.code("A-1.4.4").by("issuer").critical().lost(lost).gained(&forged.vrps)]);
}

#[test]
fn of_a_ca_certificate_that_grows_into_a_holders_resources() {
    let (mut s, Cast { nir, bystander, .. }) = Story::standard();
    s.world[bystander].resources += " 10.1.4.0/24";
    let certificate = s.world.certify(bystander);
    s.world.publish(nir);
    s.scan([opened("modification", "ca", &certificate.uri).code("A-1.4.1").by("issuer").warning()]);
}

#[test]
fn of_a_manifest_that_omits_a_served_file() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    s.world.delist(&roa);
    s.world.publish(acme);
    s.world.serve(&roa);
    let uri = s.world[acme].manifest_uri();
    s.scan([opened("modification", "manifest", &uri).code("A-2.4.1").by("issuer").critical().lost(&roa.vrps)]);
}

#[test]
fn of_a_crl_that_forgets_a_revocation() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    s.world.renew(&roa);
    s.world.publish(acme);
    s.scan([]);
    s.world[acme].revoked.remove(&roa.serial);
    s.world.publish(acme);
    s.scan([opened("modification", "crl", &s.world[acme].crl_uri()).code("A-3.4.3").by("issuer").warning()]);
}

#[test]
fn of_a_roa() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    let new = s.world.replace(&roa, Spec::roa(["10.1.0.0/17-20 AS64666"]));
    s.world.publish(acme);
    let finding = opened("modification", "roa", &roa.uri).code("A-4.4.1").by("issuer").critical();
    s.scan([finding.lost(&roa.vrps).gained(&new.vrps)]);
}

#[test]
fn of_a_roa_into_an_unrelated_prefix_under_the_same_name() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    let new = s.world.replace(&roa, Spec::roa(["10.1.250.0/24 AS64501"]));
    s.world.publish(acme);
    s.scan([opened("modification", "roa", &roa.uri).critical().lost(&roa.vrps).gained(&new.vrps)]);
}

#[test]
fn of_a_roa_into_an_overlapping_prefix_under_a_new_name() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    s.world.withdraw(&roa);
    let new = s.world.issue(acme, Spec::roa(["10.1.0.0/18 AS64501"]));
    s.world.publish(acme);
    s.scan([opened("modification", "roa", &roa.uri).or_at(&new.uri).critical().lost(&roa.vrps).gained(&new.vrps)]);
}

#[test]
fn of_a_roa_whose_successor_adds_nothing() {
    let (mut s, Cast { acme, pair, .. }) = Story::standard();
    s.world.withdraw(&pair);
    let half = s.world.issue(acme, Spec::roa(&pair.vrps[..1]));
    s.world.publish(acme);
    s.scan([opened("modification", "roa", &pair.uri).or_at(&half.uri).critical().lost(&pair.vrps[1..])]);
}

#[test]
fn of_a_ghostbusters_record() {
    let (mut s, Cast { acme, gbr, .. }) = Story::standard();
    s.world.replace(&gbr, Spec::gbr("nobody@elsewhere.example"));
    s.world.publish(acme);
    s.scan([opened("modification", "gbr", &gbr.uri).code("A-5.1").by("issuer").warning()]);
}

#[test]
fn of_a_router_certificate() {
    let (mut s, Cast { acme, router, .. }) = Story::standard();
    s.world.replace(&router, Spec::router("AS64502", 1));
    s.world.publish(acme);
    s.scan([opened("modification", "router", &router.uri).code("A-6.4.1").by("issuer").warning()]);
}

#[test]
fn of_an_aspa() {
    let (mut s, Cast { acme, aspa, .. }) = Story::standard();
    s.world.replace(&aspa, Spec::aspa(64501, &[64666]));
    s.world.publish(acme);
    s.scan([opened("modification", "aspa", &aspa.uri).no_code().by("issuer").warning()]);
}

#[test]
fn of_a_ca_certificate_whose_subject_name_changes() {
    let (mut s, Cast { nir, acme, .. }) = Story::standard();
    let (name, manifest, vrps) = (encode::name(&s.world.new_key().public), s.world[acme].manifest_uri(), s.under(acme));
    let uri = s.world.certify_with(acme, |it| it.certificate.subject = name).uri;
    s.world.publish(nir);
    let report = s.scan([
        opened("modification", "ca", &uri).code("A-1.4").by("issuer").critical().lost(&vrps),
        opened("corruption", "manifest", &manifest).lost(&vrps),
    ]);
    assert_eq!(report.the("corruption").cause.as_ref(), Some(&report.the("modification").id));
    s.world.certify(acme);
    s.world.publish(nir);
    s.appear(&vrps);
    s.scan([resolved("modification", "ca", &uri), resolved("corruption", "manifest", &manifest)]);
}
