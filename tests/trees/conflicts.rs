//! Resources that are certified under two trust anchors.

use crate::*;

const HOME: &str = "172.16.0.0/16 AS65000";

/// faraway, under the other trust anchor, holds this as well.
fn extend(s: &mut Story, cast: &Cast, resources: &str) -> String {
    s.world[cast.faraway].resources = format!("{HOME} {resources}");
    let uri = s.world.certify(cast.faraway).uri;
    s.world.publish(cast.other);
    uri
}

#[test]
fn a_first_scan_reports_the_highest_pair_at_once() {
    let (mut s, cast) = Story::unscanned(Via::default());
    s.wait(MINUTE);
    let uri = extend(&mut s, &cast, "10.1.128.0/24 AS64505");
    let report = s.scan([opened("conflict", "ca", &uri).no_code().warning()]);
    let finding = whole(&s, &report, "conflict");
    assert_eq!(finding["resources"], "10.1.128.0/24, AS64505");
    assert_eq!(finding["rivals"][0]["uri"], *s.world[cast.nir].uri);
    assert_eq!(finding["rivals"][0]["trust_anchor"], "rir");

    extend(&mut s, &cast, "");
    s.scan([resolved("conflict", "ca", &uri), opened("modification", "ca", &uri)]);
}

#[test]
fn a_transfer_within_the_grace_period_is_quiet() {
    let (mut s, cast) = Story::standard();
    extend(&mut s, &cast, "10.9.0.0/16");
    s.scan([]);
    s.wait(2 * DAY);
    s.scan([]);
    let uri = extend(&mut s, &cast, "");
    s.wait(2 * DAY);
    s.scan([opened("modification", "ca", &uri).info()]);
}

#[test]
fn one_that_outlasts_it_is_reported_even_across_a_key_roll() {
    let (mut s, cast) = Story::standard();
    configure(&mut s, "[conflicts]\ngrace = \"6h\"");
    extend(&mut s, &cast, "10.9.0.0/16");
    s.scan([]);
    s.wait(4 * HOUR);
    let successor = s.world.roll_key(cast.faraway);
    s.scan([]);
    s.wait(2 * HOUR);
    s.scan([opened("conflict", "ca", &s.world[successor].uri).info()]);
}

#[test]
fn a_new_ca_is_an_injection_and_after_the_grace_period_a_conflict() {
    let (mut s, Cast { other, nir, .. }) = Story::standard();
    let rival = s.world.child(other, "rival", "10.1.0.0/18");
    s.wait(MINUTE);
    let report = s.scan([opened("injection", "ca", &s.world[rival].uri).warning()]);
    assert_eq!(whole(&s, &report, "injection")["rivals"][0]["uri"], *s.world[nir].uri);
    s.wait(5 * DAY);
    s.scan([opened("conflict", "ca", &s.world[rival].uri).warning()]);
}

#[test]
fn it_is_not_first_reported_while_a_side_is_out_of_sight() {
    let (mut s, cast) = Story::standard();
    let uri = extend(&mut s, &cast, "10.9.0.0/16");
    s.scan([]);
    s.wait_without(5 * DAY, &[cast.other]);
    assert!(s.scan_anything().findings.iter().all(|it| it.kind != "conflict"));
    s.wait(HOUR);
    assert!(s.scan_anything().findings.iter().any(|it| it.kind == "conflict" && it.uri == uri));
}

#[test]
fn intermediates_with_all_resources_and_siblings_do_not_count() {
    let (mut s, Cast { rir, other, .. }) = Story::unscanned(Via::default());
    for (anchor, block) in [(rir, "192.0.2.0/25"), (other, "192.0.2.128/25")] {
        let online = s.world.child(anchor, "online", ALL_RESOURCES);
        s.world.child(online, "one", block);
        s.world.child(online, "two", block);
    }
    s.world.publish_all();
    s.scan([]);
}

#[test]
fn a_trust_anchor_can_be_left_out() {
    let (mut s, cast) = Story::unscanned(Via::default());
    extend(&mut s, &cast, "10.9.0.0/16");
    configure(&mut s, "[conflicts]\nignore-trust-anchors = [\"other\"]");
    s.scan([]);
}
