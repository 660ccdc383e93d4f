//! Key rollovers that do not go by the book.

use crate::support::*;

/// acme's products are under a new key, and its parent has yet to revoke the old one. Gives the new key.
fn all_but_revoked(s: &mut Story, acme: CaId) -> CaId {
    let successor = s.world.stage_successor(acme);
    s.scan([]);
    s.world.hand_over(acme, successor);
    s.scan([]);
    successor
}

#[test]
fn the_old_key_may_remove_its_files_before_it_is_revoked() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let successor = s.world.stage_successor(acme);
    s.scan([]);
    s.world.hand_over(acme, successor);
    // The witness never sees the old key's empty manifest.
    s.world.unpublish(acme);
    s.scan([]);
    s.wait_without(25 * HOUR, &[acme]);
    s.scan([]);
    s.world.retire(acme);
    s.scan([]);
}

#[test]
fn the_old_key_may_go_stale_before_it_is_revoked() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    all_but_revoked(&mut s, acme);
    for pause in [21 * HOUR, 4 * HOUR] {
        s.wait_without(pause, &[acme]);
        s.scan([]);
    }
}

#[test]
fn the_old_key_matters_until_its_successor_has_everything() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    s.world.stage_successor(acme);
    s.scan([]);
    let uri = s.world[acme].manifest_uri();
    s.world.delete(&uri);
    s.scan([opened("deletion", "manifest", &uri).critical().at_risk(s.under(acme))]);
}

#[test]
fn the_new_key_always_matters() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let successor = all_but_revoked(&mut s, acme);
    let uri = s.world[successor].manifest_uri();
    s.world.delete(&uri);
    s.scan([opened("deletion", "manifest", &uri).critical().at_risk(s.under(successor))]);
}

#[test]
fn siblings_may_roll_their_keys_and_grow_at_once() {
    let (mut s, Cast { acme, bystander, .. }) = Story::standard();
    for (ca, more) in [(acme, " 10.0.0.0/16"), (bystander, " 10.3.0.0/16")] {
        s.world[ca].resources += more;
        s.world.roll_key(ca);
    }
    s.scan([]);
}

#[test]
fn a_stale_ca_may_come_back_under_a_new_key() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let (uri, vrps) = (s.world[acme].manifest_uri(), s.under(acme));
    s.wait_without(25 * HOUR, &[acme]);
    s.scan([opened("suppression", "manifest", &uri).lost(&vrps)]);
    s.world.roll_key(acme);
    s.appear(&vrps);
    s.scan([resolved("suppression", "manifest", &uri)]);
}

#[test]
fn a_parent_may_roll_its_key_while_a_child_lives_on_its_last_good_copy() {
    let (mut s, Cast { nir, acme, roa, .. }) = Story::standard();
    s.world.delete(&roa.uri);
    s.scan([opened("deletion", "roa", &roa.uri).at_risk(s.under(acme))]);
    s.world.roll_key(nir);
    s.scan([ongoing("deletion", "roa", &roa.uri).at_risk(s.under(acme))]);
}
