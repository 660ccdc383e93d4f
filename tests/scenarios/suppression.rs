//! Suppression: what a CA has issued is kept from relying parties.

use crate::support::*;

/// The CA publishes a successor, and the repository goes on serving the old object.
#[track_caller]
fn repository_keeps(s: &mut Story, old: &Issued, finding: Expect) {
    let at_risk = &s.under(old.issuer) & &s.vrps;
    s.world.publish(old.issuer);
    s.world.serve(old);
    s.scan([finding.by("repository").critical().at_risk(at_risk).deadline(EPOCH + DAY)]);
}

#[test]
fn of_a_ca_certificate() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let old = s.world[acme].certificate();
    s.world[acme].resources += " 10.9.0.0/16";
    s.world.certify(acme);
    repository_keeps(&mut s, &old, opened("suppression", "ca", &old.uri).code("A-1.2.1"));
}

#[test]
fn of_a_manifest() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let (before, at_risk) = (s.world.files.clone(), s.under(acme));
    s.world.publish(acme);
    s.scan([]);
    s.world.files = before;
    let uri = s.world[acme].manifest_uri();
    s.scan([opened("suppression", "manifest", &uri).code("A-2.2.1").by("repository").critical().at_risk(at_risk)]);
}

#[test]
fn of_a_crl() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let uri = s.world[acme].crl_uri();
    let old = s.world.files[&uri].clone();
    s.world.publish(acme);
    s.world.files.insert(uri.clone(), old);
    s.scan([opened("suppression", "crl", &uri).code("A-3.2.1").by("repository").critical().at_risk(s.under(acme))]);
}

#[test]
fn of_a_roa() {
    let (mut s, Cast { roa, .. }) = Story::standard();
    s.world.replace(&roa, Spec::roa([&roa.vrps[0], "10.1.200.0/24 AS64501"]));
    repository_keeps(&mut s, &roa, opened("suppression", "roa", &roa.uri).code("A-4.2.1"));
}

#[test]
fn of_a_ghostbusters_record() {
    let (mut s, Cast { gbr, .. }) = Story::standard();
    s.world.replace(&gbr, Spec::gbr("oncall@acme.example"));
    repository_keeps(&mut s, &gbr, opened("suppression", "gbr", &gbr.uri).code("A-5.1"));
}

#[test]
fn of_a_router_certificate() {
    let (mut s, Cast { router, .. }) = Story::standard();
    s.world.replace(&router, Spec::router("AS64501", 2));
    repository_keeps(&mut s, &router, opened("suppression", "router", &router.uri).code("A-6.2.1"));
}

#[test]
fn of_an_aspa() {
    let (mut s, Cast { aspa, .. }) = Story::standard();
    s.world.replace(&aspa, Spec::aspa(64501, &[64498]));
    repository_keeps(&mut s, &aspa, opened("suppression", "aspa", &aspa.uri).no_code());
}

#[test]
fn of_a_roa_by_a_version_from_several_scans_ago() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    s.world.renew(&roa);
    s.wait(HOUR);
    s.scan([]);
    s.world.serve(&roa);
    s.scan([opened("suppression", "roa", &roa.uri).by("repository").critical().at_risk(s.under(acme))]);
}

#[test]
fn of_a_file_that_was_never_served() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let at_risk = s.under(acme);
    let new = s.world.issue(acme, Spec::roa(["10.1.200.0/24 AS64501"]));
    s.world.publish(acme);
    s.world.delete(&new.uri);
    s.scan([opened("suppression", "roa", &new.uri).code("A-4.2.1").by("repository").critical().at_risk(at_risk)]);
}

#[test]
fn a_replayed_manifest_does_not_bring_back_a_revoked_roa() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    let before = s.world.files.clone();
    s.undeclare(&roa.vrps);
    s.world.withdraw(&roa);
    s.world.publish(acme);
    s.scan([opened("revocation", "roa", &roa.uri).info().lost(&roa.vrps)]);
    s.world.files = before;
    s.scan([opened("suppression", "manifest", &s.world[acme].manifest_uri()).critical().at_risk(s.under(acme))]);
}

#[test]
fn a_stale_manifest_is_one_finding_with_its_crl() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let uri = s.world[acme].manifest_uri();
    s.wait_without(DAY + HOUR, &[acme]);
    s.scan([opened("suppression", "manifest", &uri).code("A-2.2.1").by("unknown").critical().lost(s.under(acme))]);
    s.world.publish(acme);
    s.appear(s.under(acme));
    s.scan([resolved("suppression", "manifest", &uri).lost(s.under(acme))]);
}

#[test]
fn a_crl_alone_is_stale() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    s.world[acme].crl_life = 2 * HOUR;
    s.world.publish(acme);
    s.scan([]);
    s.wait_without(3 * HOUR, &[acme]);
    s.scan([opened("suppression", "crl", &s.world[acme].crl_uri()).code("A-3.2.1").critical().lost(s.under(acme))]);
}

#[test]
fn a_declared_vrp_has_an_hour_to_appear() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let wanted = ["10.1.200.0/24 AS64501"];
    s.declare(wanted);
    s.scan([]);
    s.wait(40 * MINUTE);
    s.scan([]);
    s.wait(10 * MINUTE);
    s.scan([opened("suppression", "roa", "").loud().any_vrps()]);

    s.world.issue(acme, Spec::roa(wanted));
    s.world.publish(acme);
    s.appear(wanted);
    let report = s.scan_vrps();
    assert_eq!(report.the("suppression").state, "resolved");
    assert_eq!(report.alarms().count(), 0, "{report}");
}

#[test]
fn a_declared_vrp_whose_absence_is_explained_is_not_reported_again() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    s.world.withdraw(&roa);
    s.world.publish(acme);
    s.scan([opened("revocation", "roa", &roa.uri).lost(&roa.vrps)]);
    s.wait(2 * HOUR);
    s.scan([ongoing("revocation", "roa", &roa.uri).lost(&roa.vrps)]);
}
