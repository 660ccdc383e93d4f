//! What is done while a CA cannot be seen.

use crate::support::*;

/// Lets a CA go stale, and gives what its return will resolve.
fn go_dark(s: &mut Story, ca: CaId) -> Expect {
    let (uri, vrps) = (s.world[ca].manifest_uri(), s.under(ca));
    s.wait_without(25 * HOUR, &[ca]);
    s.scan([opened("suppression", "manifest", &uri).lost(&vrps)]);
    s.appear(&vrps);
    resolved("suppression", "manifest", &uri)
}

#[test]
fn a_certificate_loses_unused_resources() {
    let (mut s, Cast { nir, acme, .. }) = Story::standard();
    let back = go_dark(&mut s, nir);
    s.world[acme].resources = "10.1.0.0/17 10.1.128.0/18 10.1.192.0/19 2001:db8:100::/40 AS64501-AS64502".into();
    let uri = s.world.certify(acme).uri;
    s.wait(HOUR);
    s.scan([back, opened("modification", "ca", &uri).code("A-1.4.1").warning()]);
}

#[test]
fn a_crl_forgets_a_revocation() {
    let (mut s, Cast { nir, acme, roa, .. }) = Story::standard();
    s.world.renew(&roa);
    s.world.publish(acme);
    s.scan([]);
    let back = go_dark(&mut s, nir);
    s.world[acme].revoked.remove(&roa.serial);
    s.wait(HOUR);
    s.scan([back, opened("modification", "crl", &s.world[acme].crl_uri()).warning()]);
}

#[test]
fn one_roa_is_replaced_one_revoked_and_one_injected() {
    let (mut s, Cast { nir, acme, branch, roa, branch_roa, .. }) = Story::standard();
    let back = go_dark(&mut s, nir);
    let other = s.world.replace(&roa, Spec::roa(["10.1.0.0/17-20 AS64666"]));
    let new = s.world.issue(acme, Spec::roa(["10.1.240.0/24 AS64666"]));
    s.world.withdraw(&branch_roa);
    s.world.publish(branch);
    s.wait(HOUR);
    s.scan([
        back,
        opened("modification", "roa", &roa.uri).critical().lost(&roa.vrps).gained(&other.vrps),
        opened("injection", "roa", &new.uri).critical().gained(&new.vrps),
        opened("revocation", "roa", &branch_roa.uri).critical().lost(&branch_roa.vrps),
    ]);
}

#[test]
fn everything_is_renewed_and_a_key_is_rolled() {
    let (mut s, Cast { nir, acme, bystander_roa, .. }) = Story::standard();
    let back = go_dark(&mut s, nir);
    s.world.renew(&bystander_roa);
    s.world.roll_key(acme);
    s.wait(HOUR);
    s.scan([back]);
}

#[test]
fn a_ca_that_was_silent_at_the_first_scan_cannot_slip_a_new_roa_into_the_baseline() {
    let (mut s, Cast { nir, .. }) = Story::unscanned(Via::default());
    s.declared = None;
    let sleeper = s.world.child(nir, "sleeper", "10.0.0.0/14");
    let old = s.world.issue(sleeper, Spec::roa(["10.1.8.0/24 AS64501"]));
    s.world.publish(nir);
    s.scan([]);
    s.wait_without(HOUR, &[sleeper]);
    let new = s.world.issue(sleeper, Spec::roa(["10.1.4.0/24 AS64666"]));
    s.world.publish(sleeper);
    s.appear(&old.vrps);
    s.scan([opened("injection", "roa", &new.uri).critical().gained(&new.vrps)]);
}

#[test]
fn a_ca_that_gets_back_more_than_it_lost_is_no_stranger() {
    let (mut s, Cast { rir, nir, acme, .. }) = Story::standard();
    let certify = |s: &mut Story, resources: &str| {
        s.world[nir].resources = resources.into();
        s.world.certify(nir);
        s.world.publish(rir);
    };
    certify(&mut s, "10.2.0.0/16 AS64505");
    s.vanish(s.under(acme));
    s.scan_vrps();
    certify(&mut s, "10.0.0.0/7 2001:db8::/32 AS64496-AS64511");
    s.appear(s.under(acme));
    s.scan([resolved("modification", "ca", &s.world[nir].uri), resolved("over-claim", "ca", &s.world[acme].uri)]);
}
