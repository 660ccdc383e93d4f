//! `allow`, `grace`, `own-changes`, and holders who name only an AS.

use crate::configure;
use crate::support::*;

fn sign(s: &mut Story, ca: CaId, vrp: &str) -> Issued {
    let roa = s.world.issue(ca, Spec::roa([vrp]));
    s.world.publish(ca);
    roa
}

#[track_caller]
fn is_injection(s: &mut Story, ca: CaId, vrp: &str, is_loud: bool) -> Issued {
    let roa = sign(s, ca, vrp);
    let injection = opened("injection", "roa", &roa.uri).gained([vrp]);
    s.scan([if is_loud { injection.critical() } else { injection.info() }]);
    roa
}

#[test]
fn allowed_vrps_come_and_go() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    configure(&mut s, "allow = '10.1.0.0/16-24 AS65100'");
    let roa = is_injection(&mut s, acme, "10.1.7.0/24 AS65100", false);
    s.world.withdraw(&roa);
    s.world.publish(acme);
    s.scan([opened("revocation", "roa", &roa.uri).info().lost(&roa.vrps)]);
    is_injection(&mut s, acme, "10.1.7.0/24-25 AS65100", true);
}

#[test]
fn a_vrp_that_is_no_longer_declared_may_stay_for_the_grace_period() {
    let (mut s, Cast { roa, .. }) = Story::standard();
    configure(&mut s, "grace = '3h'");
    s.undeclare(&roa.vrps);
    s.scan([]);
    s.wait(2 * HOUR);
    s.scan([]);
    s.wait(HOUR);
    s.scan([opened("suppression", "roa", &roa.uri).by("unknown").critical().gained(&roa.vrps)]);
}

#[test]
fn only_harmless_changes_of_the_holders_own_ca_are_notices() {
    let (mut s, Cast { acme, nir, .. }) = Story::standard();
    configure(&mut s, "own-changes = 'notice'");
    is_injection(&mut s, acme, "10.1.7.0/24 AS64502", false);
    s.wait(2 * HOUR);
    s.scan([]);
    assert_eq!(s.verdict(), "fine");
    is_injection(&mut s, acme, "10.1.8.0/24 AS64666", true);
    is_injection(&mut s, nir, "10.1.9.0/24 AS64501", true);
    // Nothing covered this, so other routes in it become invalid.
    is_injection(&mut s, acme, "10.1.240.0/20 AS64501", true);
}

#[test]
fn an_as_alone_watches_its_own_cas_vrps() {
    let (mut s, Cast { acme, bystander, roa, .. }) = Story::unscanned(Via::default());
    (s.holder, s.declared) = (Some("name = 'acme'\nresources = ['AS64501']".into()), None);
    s.scan([]);
    is_injection(&mut s, bystander, "10.2.1.0/24 AS64501", false);
    s.world.withdraw(&roa);
    s.world.publish(acme);
    s.scan([opened("revocation", "roa", &roa.uri).critical().lost(&roa.vrps)]);
    assert_eq!(s.verdict(), "critical");
}
