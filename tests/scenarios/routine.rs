//! Routine operation opens nothing.

use crate::support::*;

#[test]
fn manifests_are_signed_anew_and_crls_drop_expired_serials() {
    let (mut s, _) = Story::standard();
    for _ in 0..3 {
        s.wait(16 * HOUR);
        s.scan([]);
    }
}

#[test]
fn manifest_numbers_skip_ahead() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    s.world[acme].number = u128::MAX - 1;
    s.world.publish(acme);
    s.scan([]);
}

#[test]
fn everything_is_renewed_in_place() {
    let (mut s, Cast { roa, gbr, aspa, router, .. }) = Story::standard();
    for object in [&roa, &gbr, &aspa, &router] {
        s.world.renew(object);
    }
    for ca in s.world.cas() {
        s.world.certify(ca);
    }
    s.wait(HOUR);
    s.scan([]);
}

#[test]
fn objects_are_renewed_under_new_names() {
    let (mut s, Cast { acme, roa, gbr, aspa, router, .. }) = Story::standard();
    for object in [roa, gbr, aspa, router] {
        s.world.withdraw(&object);
        s.world.issue(acme, object.spec.unwrap());
    }
    s.world.publish(acme);
    s.scan([]);
}

#[test]
fn a_ca_certificate_is_renamed() {
    let (mut s, Cast { nir, acme, .. }) = Story::standard();
    s.world.withdraw(&s.world[acme].certificate());
    s.world[acme].uri = s.world[nir].uri_of("renamed.cer");
    s.world.certify(acme);
    s.world.publish(nir);
    s.scan([]);
}

#[test]
fn a_successor_is_published_before_the_old_roa_is_withdrawn() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    s.world.issue(acme, Spec::roa(&roa.vrps));
    s.world.publish(acme);
    s.scan([]);
    s.world.withdraw(&roa);
    s.world.publish(acme);
    s.scan([]);
}

#[test]
fn a_roa_is_split() {
    let (mut s, Cast { acme, pair, .. }) = Story::standard();
    s.world.withdraw(&pair);
    for vrp in &pair.vrps {
        s.world.issue(acme, Spec::roa([vrp]));
    }
    s.world.publish(acme);
    s.scan([]);
}

#[test]
fn roas_are_merged() {
    let (mut s, Cast { acme, roa, roa6, .. }) = Story::standard();
    s.world.withdraw(&roa6);
    s.world.replace(&roa, Spec::roa(roa.vrps.iter().chain(&roa6.vrps)));
    s.world.publish(acme);
    s.scan([]);
}

#[test]
fn resources_grow() {
    let (mut s, Cast { nir, acme, bystander, .. }) = Story::standard();
    for (ca, more) in [(nir, " 192.0.2.0/24"), (acme, " 10.9.0.0/16 AS64509"), (bystander, " 10.8.0.0/16")] {
        s.world[ca].resources += more;
        s.world.certify(ca);
    }
    s.wait(HOUR);
    s.scan([]);
}

#[test]
fn a_holder_delegates_more_to_its_own_child() {
    let (mut s, Cast { acme, branch, .. }) = Story::standard();
    s.world[branch].resources += " 10.1.144.0/20";
    s.world.certify(branch);
    s.world.publish(acme);
    s.scan([]);
}

/// RFC 6489: the new key is certified, takes over the products, and only then is the old one revoked.
#[test]
fn a_key_is_rolled_in_stages() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let new = s.world.stage_successor(acme);
    s.scan([]);
    s.wait(DAY);
    s.world.hand_over(acme, new);
    s.scan([]);
    s.world.retire(acme);
    s.scan([]);
}

#[test]
fn a_key_is_rolled_between_two_scans() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    s.world.roll_key(acme);
    s.scan([]);
}

#[test]
fn a_key_is_rolled_to_a_new_location() {
    let (mut s, Cast { nir, acme, .. }) = Story::standard();
    let new = s.world.child_on("hosting", nir, "acme", &s.world[acme].resources.clone());
    s.wait(HOUR);
    s.scan([]);
    s.world.hand_over(acme, new);
    s.scan([]);
    s.world.retire(acme);
    s.scan([]);
}

#[test]
fn a_key_is_rolled_to_a_new_location_between_two_scans() {
    let (mut s, Cast { other, faraway, .. }) = Story::standard();
    let new = s.world.child_on("hosting", other, "faraway", &s.world[faraway].resources.clone());
    s.world.hand_over(faraway, new);
    s.world.retire(faraway);
    s.scan([]);
}

#[test]
fn a_parent_rolls_its_key() {
    let (mut s, Cast { nir, .. }) = Story::standard();
    let new = s.world.stage_successor(nir);
    s.scan([]);
    s.world.hand_over(nir, new);
    s.scan([]);
    s.world.retire(nir);
    s.scan([]);
}

#[test]
fn a_whole_chain_rolls_its_keys_between_two_scans() {
    let (mut s, Cast { nir, acme, branch, .. }) = Story::standard();
    for ca in [nir, acme, branch] {
        s.world.roll_key(ca);
    }
    s.scan([]);
}
