//! A further certificate for a key is news when it is listed, and not when the walk first needs it.

use crate::support::*;

/// nir certifies the key of faraway, which is under the other trust anchor.
fn certify_again(s: &mut Story, cast: &Cast, resources: &str) -> Issued {
    let twin = s.world.twin(cast.faraway, cast.nir);
    s.world[twin].resources = resources.into();
    let certificate = s.world.certify(twin);
    s.world.publish(cast.nir);
    certificate
}

#[test]
fn one_that_was_listed_all_along_is_no_injection_when_it_is_first_used() {
    let (mut s, cast) = Story::unscanned(Via::default());
    certify_again(&mut s, &cast, "10.9.0.0/16");
    s.scan([]);
    let roa = s.world.issue(cast.faraway, Spec::roa(["10.9.0.0/16 AS65000"]));
    s.world.publish(cast.faraway);
    s.scan([opened("injection", "roa", &roa.uri).info().gained(&roa.vrps)]);
}

#[test]
fn one_for_a_holders_resources_is_an_injection_until_it_is_withdrawn() {
    let (mut s, cast) = Story::standard();
    let certificate = certify_again(&mut s, &cast, "10.1.4.0/24");
    s.scan([opened("injection", "ca", &certificate.uri).code("A-1.6.1").warning()]);
    s.wait(HOUR);
    s.scan([ongoing("injection", "ca", &certificate.uri)]);
    s.world.withdraw(&certificate);
    s.world.publish(cast.nir);
    s.scan([resolved("injection", "ca", &certificate.uri)]);
}

#[test]
fn a_roa_under_it_is_an_injection_of_its_own() {
    let (mut s, cast) = Story::standard();
    let certificate = certify_again(&mut s, &cast, "10.1.4.0/24");
    s.scan([opened("injection", "ca", &certificate.uri)]);
    let roa = s.world.issue(cast.faraway, Spec::roa(["10.1.4.0/24 AS65000"]));
    s.world.publish(cast.faraway);
    s.scan([opened("injection", "roa", &roa.uri).critical().gained(&roa.vrps)]);
}

#[test]
fn renewing_it_is_routine_even_after_an_outage_above_it() {
    let (mut s, cast @ Cast { rir, nir, .. }) = Story::unscanned(Via::default());
    let first = certify_again(&mut s, &cast, "10.9.0.0/16");
    s.scan([]);
    s.world.withdraw(&first);
    certify_again(&mut s, &cast, "10.9.0.0/16");
    s.scan([]);
    s.wait_without(25 * HOUR, &[rir]);
    s.scan([opened("suppression", "manifest", "").lost(s.under(nir))]);
    s.appear(s.under(nir));
    s.wait(HOUR);
    s.scan([resolved("suppression", "manifest", "")]);
}
