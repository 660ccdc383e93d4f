//! Who is woken, and for what. The matrix covers what touches a holder directly.

use crate::support::*;

#[test]
fn declared_changes_are_info() {
    let (mut s, Cast { acme, roa6, .. }) = Story::standard();
    let new = s.world.issue(acme, Spec::roa(["10.1.200.0/24 AS64501"]));
    s.world.withdraw(&roa6);
    s.world.publish(acme);
    s.declare(&new.vrps);
    s.undeclare(&roa6.vrps);
    s.scan([
        opened("injection", "roa", &new.uri).info().gained(&new.vrps),
        opened("revocation", "roa", &roa6.uri).info().lost(&roa6.vrps),
    ]);
}

#[test]
fn a_change_that_is_only_half_declared_is_critical() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    let new = s.world.replace(&roa, Spec::roa(["10.1.0.0/18 AS64501"]));
    s.world.publish(acme);
    s.declare(&new.vrps);
    s.scan([opened("modification", "roa", &roa.uri).critical().lost(&roa.vrps).gained(&new.vrps)]);
}

#[test]
fn without_declared_roas_the_first_scan_is_the_baseline() {
    let (mut s, Cast { acme, roa, .. }) = Story::unscanned(Via::default());
    s.declared = None;
    s.scan([]);
    s.world.withdraw(&roa);
    s.world.publish(acme);
    let report = s.scan([opened("revocation", "roa", &roa.uri).critical().lost(&roa.vrps)]);
    assert_eq!(report.the("revocation").holders, ["acme"]);
}

#[test]
fn without_a_watch_file_nothing_is_critical() {
    let (mut s, Cast { acme, roa, bystander, bystander_roa, .. }) = Story::unscanned(Via::default());
    s.holder = None;
    s.scan([]);
    s.world.withdraw(&roa);
    s.world.publish(acme);
    s.world.delete(&bystander_roa.uri);
    s.scan([
        opened("revocation", "roa", &roa.uri).info().lost(&roa.vrps),
        opened("deletion", "roa", &bystander_roa.uri).warning().at_risk(s.under(bystander)),
    ]);
}

#[test]
fn signed_changes_among_strangers_are_info() {
    let (mut s, Cast { nir, bystander, faraway, .. }) = Story::standard();
    let (certificate, lost) = (s.world[bystander].certificate(), s.under(bystander));
    s.world.retire(bystander);
    let newcomer = s.world.child(nir, "newcomer", "10.3.0.0/16");
    let roa = s.world.issue(faraway, Spec::roa(["172.16.1.0/24 AS65001"]));
    s.wait(HOUR);
    let report = s.scan([
        opened("revocation", "ca", &certificate.uri).info().lost(lost),
        opened("injection", "ca", &s.world[newcomer].uri).info(),
        opened("injection", "roa", &roa.uri).info().gained(&roa.vrps),
    ]);
    assert!(report.the("revocation").holders.is_empty());
}

#[test]
fn tampering_with_a_stranger_is_a_warning() {
    let (mut s, Cast { bystander_roa: roa, .. }) = Story::standard();
    s.world.corrupt(&roa.uri);
    s.scan([opened("corruption", "roa", &roa.uri).by("repository").warning().at_risk(&roa.vrps)]);
}

#[test]
fn a_strangers_stale_manifest_is_a_warning() {
    let (mut s, Cast { bystander, .. }) = Story::standard();
    s.wait_without(DAY, &[bystander]);
    s.scan([opened("suppression", "manifest", &s.world[bystander].manifest_uri()).warning().lost(s.under(bystander))]);
}

#[test]
fn a_strangers_roa_that_names_a_watched_as_is_info() {
    let (mut s, Cast { bystander, .. }) = Story::standard();
    let roa = s.world.issue(bystander, Spec::roa(["10.2.1.0/24 AS64501"]));
    s.world.publish(bystander);
    s.scan([opened("injection", "roa", &roa.uri).info().gained(&roa.vrps)]);
}

#[test]
fn a_roa_that_covers_a_holders_prefix_is_critical() {
    let (mut s, Cast { nir, .. }) = Story::standard();
    let roa = s.world.issue(nir, Spec::roa(["10.0.0.0/8 AS0"]));
    s.world.publish(nir);
    s.scan([opened("injection", "roa", &roa.uri).critical().gained(&roa.vrps)]);
}

#[test]
fn being_an_ancestor_is_not_enough() {
    let (mut s, Cast { nir, .. }) = Story::standard();
    let gbr = s.world.issue(nir, Spec::gbr("noc@nir.example"));
    let aspa = s.world.issue(nir, Spec::aspa(64510, &[64496]));
    s.world.publish(nir);
    s.scan([opened("injection", "gbr", &gbr.uri).info(), opened("injection", "aspa", &aspa.uri).info()]);
}

#[test]
fn a_ca_that_has_never_published_is_hygiene() {
    let (mut s, Cast { nir, .. }) = Story::unscanned(Via::default());
    let idle = s.world.child(nir, "idle", "10.3.0.0/16");
    s.world.publish(nir);
    let uri = s.world[idle].manifest_uri();
    s.scan([opened("hygiene", "manifest", &uri).no_code().info()]);
    s.world.publish(idle);
    s.scan([resolved("hygiene", "manifest", &uri)]);
}
