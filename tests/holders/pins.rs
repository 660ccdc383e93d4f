//! Pinned CA keys.

use crate::support::*;
use crate::{configure, key_of};

fn pin(s: &mut Story, cas: &[CaId]) {
    let keys: Vec<_> = cas.iter().map(|&ca| key_of(s, ca)).collect();
    configure(s, &format!("ca-keys = {keys:?}"));
}

fn pinned() -> (Story, Cast) {
    let (mut s, cast) = Story::unscanned(Via::default());
    pin(&mut s, &[cast.acme]);
    s.scan([]);
    (s, cast)
}

#[test]
fn a_well_formed_rollover_is_a_finding_until_the_key_is_pinned() {
    let (mut s, Cast { acme, branch, .. }) = pinned();
    // Certifying a pinned child does not make the new key an ancestor.
    pin(&mut s, &[acme, branch]);
    let new = s.world.roll_key(acme);
    let uri = s.world[new].uri.clone();
    let report = s.scan([opened("injection", "ca", &uri).code("A-1.6.1").warning()]);
    assert!(report.the("injection").summary.contains(&key_of(&s, new)));
    pin(&mut s, &[new]);
    s.scan([resolved("injection", "ca", &uri)]);
}

#[test]
fn acknowledging_one_key_does_not_cover_the_next_under_the_same_name() {
    let (mut s, Cast { acme, .. }) = pinned();
    let second = s.world.roll_key(acme);
    let uri = s.world[second].uri.clone();
    let report = s.scan([opened("injection", "ca", &uri).warning()]);
    s.acknowledge(report.the("injection"));
    s.scan([]);
    let third = s.world.roll_key(second);
    s.world.withdraw(&s.world[third].certificate());
    s.world[third].uri = uri.clone();
    s.world.certify(third);
    s.wait(0);
    s.scan([opened("injection", "ca", &uri).warning()]);
}

#[test]
fn ancestors_and_children_roll_their_keys_in_silence() {
    let (mut s, Cast { nir, branch, .. }) = pinned();
    let new = s.world.stage_successor(nir);
    s.scan([]);
    s.world.hand_over(nir, new);
    s.scan([]);
    s.world.retire(nir);
    s.world.roll_key(branch);
    s.scan([]);
}

#[test]
fn a_first_scan_finds_the_highest_other_key() {
    let (mut s, Cast { acme, other, .. }) = Story::unscanned(Via::default());
    let rogue = s.world.child(other, "rogue", "10.0.0.0/12");
    s.world.child(rogue, "below", "10.1.0.0/24");
    s.world.publish_all();
    pin(&mut s, &[acme]);
    let report = s.scan_vrps();
    assert_eq!(report.the("injection").uri, s.world[rogue].uri);
}

#[test]
fn a_new_ca_is_one_finding_even_if_its_roas_are_declared() {
    let (mut s, Cast { nir, .. }) = pinned();
    let rogue = s.world.child(nir, "rogue", "10.1.200.0/24");
    let roa = s.world.issue(rogue, Spec::roa(["10.1.200.0/24 AS64501"]));
    s.wait(HOUR);
    s.declare(&roa.vrps);
    let uri = s.world[rogue].uri.clone();
    let report = s.scan([opened("injection", "ca", &uri).warning().gained(&roa.vrps)]);
    s.acknowledge(report.the("injection"));
    s.scan([]);
    s.wait(2 * HOUR);
    assert_eq!(s.scan([]).findings, []);
}

#[test]
fn revoking_the_pinned_ca_does_not_accuse_its_ancestors() {
    let (mut s, Cast { acme, .. }) = pinned();
    let (uri, lost) = (s.world[acme].uri.clone(), s.under(acme));
    s.world.retire(acme);
    s.scan([opened("revocation", "ca", &uri).critical().lost(lost)]);
}

#[test]
fn a_pinned_ca_is_the_holders_own_however_little_of_it_is_watched() {
    let (mut s, Cast { acme, gbr, .. }) = Story::unscanned(Via::default());
    s.holder = Some(format!("name = 'acme'\nresources = ['10.1.192.0/24']\nca-keys = ['{}']", key_of(&s, acme)));
    s.declared = None;
    s.scan([]);
    s.world.withdraw(&gbr);
    s.world.publish(acme);
    s.scan([opened("revocation", "gbr", &gbr.uri).warning()]);
}
