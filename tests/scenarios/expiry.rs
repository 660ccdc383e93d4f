//! Warnings before something expires, and what becomes of them.

use crate::support::*;

#[test]
fn a_roa_runs_out() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    let short = s.world.replace(&roa, Spec::roa(&roa.vrps).lasting(8 * DAY));
    s.world.publish(acme);
    s.scan([]);
    s.wait(DAY);
    s.scan([opened("expiry", "roa", &roa.uri).no_code().warning().at_risk(&roa.vrps).deadline(short.not_after)]);
    s.wait(7 * DAY);
    s.scan([ongoing("expiry", "roa", &roa.uri).critical().lost(&roa.vrps)]);
    s.world.replace(&short, Spec::roa(&roa.vrps));
    s.world.publish(acme);
    s.appear(&roa.vrps);
    s.scan([resolved("expiry", "roa", &roa.uri)]);
}

#[test]
fn a_roa_is_renewed_in_time() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    s.world.replace(&roa, Spec::roa(&roa.vrps).lasting(3 * DAY));
    s.world.publish(acme);
    s.scan([opened("expiry", "roa", &roa.uri).warning().at_risk(&roa.vrps)]);
    s.world.renew(&roa);
    s.world.publish(acme);
    s.scan([resolved("expiry", "roa", &roa.uri)]);
}

#[test]
fn a_roa_with_a_successor_may_run_out() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    s.world.issue(acme, Spec::roa(&roa.vrps).lasting(3 * DAY));
    s.world.publish(acme);
    s.scan([]);
    s.wait(4 * DAY);
    s.scan([]);
}

#[test]
fn a_roa_runs_out_while_nobody_scans() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    s.world.replace(&roa, Spec::roa(&roa.vrps).lasting(8 * DAY));
    s.world.publish(acme);
    s.scan([]);
    s.wait(9 * DAY);
    s.scan([opened("expiry", "roa", &roa.uri).critical().lost(&roa.vrps)]);
}

#[test]
fn a_strangers_roa_runs_out() {
    let (mut s, Cast { bystander, bystander_roa: roa, .. }) = Story::standard();
    s.world.replace(&roa, Spec::roa(&roa.vrps).lasting(3 * DAY));
    s.world.publish(bystander);
    s.scan([opened("expiry", "roa", &roa.uri).info().at_risk(&roa.vrps)]);
    s.wait(4 * DAY);
    s.scan([ongoing("expiry", "roa", &roa.uri).warning().lost(&roa.vrps)]);
}

#[test]
fn objects_without_vrps_run_out() {
    let (mut s, Cast { acme, gbr, router, aspa, .. }) = Story::standard();
    for object in [&gbr, &router, &aspa] {
        s.world.replace(object, object.spec.clone().unwrap().lasting(3 * DAY));
    }
    s.world.publish(acme);
    let subjects = [("gbr", &gbr.uri), ("router", &router.uri), ("aspa", &aspa.uri)];
    s.scan(subjects.map(|(object, uri)| opened("expiry", object, uri).warning()));
    s.wait(4 * DAY);
    s.scan(subjects.map(|(object, uri)| ongoing("expiry", object, uri).warning()));
}

#[test]
fn a_ca_certificate_runs_out() {
    let (mut s, Cast { nir, acme, .. }) = Story::standard();
    s.world[acme].life = 3 * DAY;
    let certificate = s.world.certify(acme);
    s.world.publish(nir);
    s.scan([opened("expiry", "ca", &certificate.uri).warning().at_risk(s.under(acme)).deadline(certificate.not_after)]);
    s.wait(4 * DAY);
    s.scan([ongoing("expiry", "ca", &certificate.uri).critical().lost(s.under(acme))]);
}

#[test]
fn a_manifest_runs_low_and_then_goes_stale() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let uri = s.world[acme].manifest_uri();
    s.wait_without(19 * HOUR, &[acme]);
    s.scan([]);
    s.wait_without(HOUR, &[acme]);
    s.scan([opened("expiry", "manifest", &uri).no_code().warning().at_risk(s.under(acme)).deadline(EPOCH + DAY)]);
    s.wait_without(4 * HOUR, &[acme]);
    s.scan([
        resolved("expiry", "manifest", &uri),
        opened("suppression", "manifest", &uri).critical().lost(s.under(acme)),
    ]);
}

#[test]
fn a_long_lived_manifest_is_quiet_until_its_last_two_days() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let uri = s.world[acme].manifest_uri();
    (s.world[acme].manifest_life, s.world[acme].crl_life) = (60 * DAY, 60 * DAY);
    s.world.publish(acme);
    s.wait_without(57 * DAY, &[acme]);
    s.scan([]);
    s.wait_without(DAY, &[acme]);
    s.scan([opened("expiry", "manifest", &uri).warning().at_risk(s.under(acme))]);
    s.world.publish(acme);
    s.scan([resolved("expiry", "manifest", &uri)]);
}

#[test]
fn a_crl_that_runs_low_is_reported_on_its_manifest() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let deadline = s.world.now + 6 * HOUR;
    s.world[acme].crl_life = 6 * HOUR;
    s.world.publish(acme);
    s.wait_without(5 * HOUR, &[acme]);
    s.scan([opened("expiry", "manifest", &s.world[acme].manifest_uri())
        .warning()
        .at_risk(s.under(acme))
        .deadline(deadline)]);
}

#[test]
fn an_expired_roa_that_stays_listed_resolves_once_it_is_no_longer_declared() {
    let (mut s, Cast { acme, .. }) = Story::unscanned(Via::default());
    let roa = s.world.issue(acme, Spec::roa(["10.1.200.0/24 AS64502"]).lasting(10 * DAY));
    s.declare(&roa.vrps);
    s.appear(&roa.vrps);
    s.wait(MINUTE);
    s.scan([]);
    s.wait(11 * DAY);
    s.scan([opened("expiry", "roa", &roa.uri).critical().lost(&roa.vrps)]);
    s.undeclare(&roa.vrps);
    s.scan([resolved("expiry", "roa", &roa.uri)]);
}

#[test]
fn a_second_manifest_of_the_same_second_is_quiet_only_until_the_first_runs_low() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    s.world.publish_with(acme, |it| it.manifest.this_update = EPOCH);
    s.scan([]);
    s.wait_without(21 * HOUR, &[acme]);
    s.scan([opened("corruption", "manifest", &s.world[acme].manifest_uri()).loud().at_risk(s.under(acme))]);
}
