//! Which VRPs are valid when the tree is odd or damaged.

use crate::support::*;

#[test]
fn the_last_good_copy_lasts_until_it_is_stale() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    let kept = s.under(acme);
    let new = s.world.issue(acme, Spec::roa(["10.1.200.0/24 AS64501"]));
    s.wait(12 * HOUR);
    s.world.delete(&roa.uri);
    s.scan([opened("deletion", "roa", &roa.uri).critical().at_risk(&kept).deadline(EPOCH + DAY)]);

    s.wait(12 * HOUR);
    s.world.delete(&roa.uri);
    s.scan([ongoing("deletion", "roa", &roa.uri).critical().lost(&kept)]);

    s.world.serve(&roa);
    s.appear(&kept);
    s.scan([resolved("deletion", "roa", &roa.uri), opened("injection", "roa", &new.uri).gained(&new.vrps)]);
}

#[test]
fn a_child_of_a_failing_point_still_moves_on() {
    let (mut s, Cast { acme, branch, roa, .. }) = Story::standard();
    s.world.delete(&roa.uri);
    s.scan([opened("deletion", "roa", &roa.uri).at_risk(s.under(acme))]);
    let new = s.world.issue(branch, Spec::roa(["10.1.129.0/24 AS64666"]));
    s.world.publish(branch);
    s.scan([opened("injection", "roa", &new.uri).critical().gained(&new.vrps)]);
}

#[test]
fn an_unlisted_roa_is_ignored() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let stray = s.world.draft(acme, Spec::roa(["10.1.4.0/24 AS64666"])).sign();
    s.world.serve(&stray);
    s.scan([]);
}

#[test]
fn unknown_file_types_are_reported_and_harm_nothing() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let unknown = [
        s.world.list_bytes(acme, "notes.txt", "not DER"),
        s.world.issue(acme, Spec::signed("xyz", "1.3.6.1.4.1.32473.1", encode::der::null())),
    ];
    s.world.publish(acme);
    s.scan([]);
    let objects = s.witness.objects();
    for file in unknown {
        assert!(objects.iter().any(|object| object["uri"] == file.uri), "{} is not listed", file.uri);
    }
}

#[test]
fn inherited_resources_and_ranges_cover_roas() {
    let (mut s, Cast { nir, acme, branch, .. }) = Story::unscanned(Via::default());
    s.world[nir].resources = "9.255.255.7-10.2.255.255 inherit-v6 inherit-as".into();
    s.world[branch].resources = "inherit".into();
    for ca in [nir, branch] {
        s.world.certify(ca);
    }
    s.world.issue(branch, Spec::roa(["2001:db8:1ff::/48 AS64502"]));
    s.world.publish_all();
    s.declare(s.under(acme));
    s.appear(s.under(acme));
    // By inheriting every AS number, nir holds the other trust anchor's too.
    s.scan([opened("conflict", "ca", "").info()]);
}

#[test]
fn the_cached_trust_anchor_stands_in_for_a_missing_broken_or_foreign_one() {
    let (mut s, Cast { rir, other, .. }) = Story::standard();
    let uri = s.world[rir].uri.clone();
    s.world.corrupt(&uri);
    s.scan_vrps();
    s.world.delete(&uri);
    s.scan_vrps();
    s.world.files.insert(uri, s.world[other].certificate().data);
    s.scan_vrps();
}

/// Serves a trust anchor certificate that would void everything below it.
fn serve_narrow_anchor(s: &mut Story, anchor: CaId, not_before: i64, not_after: i64) {
    s.world[anchor].resources = "192.0.2.0/24".into();
    s.world.certify_with(anchor, |draft| {
        (draft.certificate.not_before, draft.certificate.not_after) = (not_before, not_after)
    });
}

#[test]
fn of_two_trust_anchor_certificates_the_later_wins() {
    let (mut s, Cast { rir, .. }) = Story::standard();
    serve_narrow_anchor(&mut s, rir, EPOCH - 1, EPOCH + YEAR / 2);
    s.scan_vrps();
    serve_narrow_anchor(&mut s, rir, EPOCH + 1, EPOCH + 2 * YEAR);
    s.vanish(s.under(rir));
    s.scan_vrps();
}

#[test]
fn of_two_equally_old_trust_anchor_certificates_the_shorter_wins_and_then_the_fresh() {
    let (mut s, Cast { rir, .. }) = Story::standard();
    serve_narrow_anchor(&mut s, rir, EPOCH, EPOCH + YEAR + 1);
    s.scan_vrps();
    serve_narrow_anchor(&mut s, rir, EPOCH, EPOCH + YEAR);
    s.vanish(s.under(rir));
    s.scan_vrps();
}

#[test]
fn a_second_certificate_for_a_key_never_displaces_the_first() {
    let (mut s, Cast { rir, nir, acme, faraway, roa, .. }) = Story::standard();
    for (issuer, resources) in [(rir, "10.9.0.0/24"), (nir, "10.9.1.0/24"), (faraway, "172.16.9.0/24")] {
        let twin = s.world.twin(acme, issuer);
        s.world[twin].resources = resources.into();
        s.world.certify(twin);
        s.world.publish(issuer);
    }
    s.scan_vrps();
    s.world.delete(&roa.uri);
    assert!(s.scan_vrps().has("deletion", "roa"));
}

#[test]
fn a_second_certificate_that_points_elsewhere_does_not_spoil_the_last_good_copy() {
    let (mut s, Cast { acme, bystander, roa, .. }) = Story::standard();
    let twin = s.world.twin(acme, bystander);
    s.world[twin].resources = "10.2.9.0/24".into();
    s.world.point_at(twin, "rir", "elsewhere");
    s.world.certify(twin);
    s.world.publish(bystander);
    s.scan_vrps();
    s.world.delete(&roa.uri);
    assert!(s.scan_vrps().has("deletion", "roa"));
}

#[test]
fn a_loop_is_cut() {
    let (mut s, Cast { nir, branch, .. }) = Story::standard();
    let twin = s.world.twin(nir, branch);
    s.world[twin].resources = "inherit".into();
    s.world.certify(twin);
    s.world.publish(branch);
    s.scan_vrps();
}

#[test]
fn a_chain_is_cut_below_depth_32() {
    let mut s = Story::empty(Via::default());
    let mut ca = s.world.trust_anchor("rir");
    for depth in 1..=33 {
        ca = s.world.child(ca, &format!("depth-{depth}"), "10.0.0.0/8");
        if depth >= 32 {
            s.world.issue(ca, Spec::roa([format!("10.{depth}.0.0/16 AS64500")]));
        }
    }
    s.world.publish_all();
    s.appear(["10.32.0.0/16 AS64500"]);
    s.scan_vrps();
}

/// RFC 9981: a new name is how a CA recovers from a manifest number that cannot grow.
#[test]
fn a_renamed_manifest_starts_its_numbers_again() {
    let (mut s, Cast { nir, acme, .. }) = Story::standard();
    s.world[acme].number = 1000;
    s.world.publish(acme);
    s.scan([]);
    (s.world[acme].manifest_name, s.world[acme].number) = ("renamed.mft".into(), 0);
    let new = s.world.issue(acme, Spec::roa(["10.1.200.0/24 AS64501"]));
    s.world.certify(acme);
    s.world.publish(nir);
    s.world.publish(acme);
    s.declare(&new.vrps);
    s.appear(&new.vrps);
    let report = s.scan_vrps();
    assert!(report.alarms().any(|finding| finding.summary.contains("was renamed")), "{report}");
}

#[test]
fn a_higher_number_does_not_make_an_earlier_manifest_new() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    s.world.issue(acme, Spec::roa(["10.1.4.0/24 AS64666"]));
    s.world.publish_with(acme, |next| {
        next.manifest.this_update = EPOCH - HOUR;
        next.envelope.certificate.not_before = EPOCH - HOUR;
    });
    assert!(s.scan_vrps().alarms().any(|finding| finding.object == "manifest"));
}

#[test]
fn a_certificate_shrinks_while_a_second_one_for_its_key_keeps_everything() {
    let (mut s, Cast { rir, nir, .. }) = Story::standard();
    let twin = s.world.twin(nir, rir);
    s.world[twin].resources = "inherit".into();
    s.world.certify(twin);
    s.world.publish(rir);
    s.scan_vrps();
    s.world[nir].resources = "10.0.0.0/15".into();
    s.world.certify(nir);
    s.world.publish(rir);
    s.scan_vrps();
}

#[test]
fn a_strangers_certificate_for_a_key_does_not_turn_its_rollover_into_an_alarm() {
    let (mut s, Cast { acme, faraway, .. }) = Story::standard();
    let twin = s.world.twin(acme, faraway);
    s.world[twin].resources = "inherit".into();
    s.world.certify(twin);
    s.world.publish(faraway);
    s.scan_vrps();
    s.world.roll_key(acme);
    assert_eq!(s.scan_vrps().alarms().count(), 0);
}

#[test]
fn a_strangers_certificate_for_a_key_does_not_disguise_its_revocation() {
    let (mut s, Cast { nir, acme, faraway, .. }) = Story::standard();
    let twin = s.world.twin(acme, faraway);
    s.world[twin].resources = "inherit".into();
    s.world.certify(twin);
    s.world.publish(faraway);
    s.scan_vrps();
    s.vanish(s.under(acme));
    s.world.withdraw(&s.world[acme].certificate());
    s.world.publish(nir);
    let report = s.scan_vrps();
    assert_eq!(report.alarms().map(|alarm| (&*alarm.kind, &*alarm.object)).collect::<Vec<_>>(), [("revocation", "ca")]);
}
