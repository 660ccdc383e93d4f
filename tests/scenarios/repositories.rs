//! Faults of whole repositories, and what differs between transports.

use crate::support::*;

/// An attack with a key and one without, with routine before and recovery after.
fn eventful_day(via: Via) {
    let (mut s, Cast { acme, roa, roa6, .. }) = Story::standard_via(via);
    s.wait(8 * HOUR);
    s.scan([]);
    s.world.corrupt(&roa6.uri);
    s.scan([opened("corruption", "roa", &roa6.uri).by("repository").critical().at_risk(s.under(acme))]);
    s.world.withdraw(&roa);
    s.world.publish(acme);
    s.scan([
        resolved("corruption", "roa", &roa6.uri),
        opened("revocation", "roa", &roa.uri).critical().lost(&roa.vrps),
    ]);
    s.world.renew(&roa);
    s.world.roll_key(acme);
    s.appear(&roa.vrps);
    s.scan([resolved("revocation", "roa", &roa.uri)]);
}

#[test]
fn an_eventful_day_over_a_mirror() {
    eventful_day(Via::Mirror);
}

#[test]
fn an_eventful_day_over_rrdp() {
    eventful_day(Via::Rrdp);
}

#[test]
#[ignore = "needs rsync"]
fn an_eventful_day_over_rsync() {
    eventful_day(Via::Rsync);
}

#[test]
fn an_unreachable_repository_is_one_finding_until_it_is_back() {
    let (mut s, Cast { acme, .. }) = Story::standard_via(Via::Rrdp);
    let (path, uri) = (s.rrdp().notification_path("acme"), s.world.hosts.notification("acme"));
    s.rrdp().reply(&path, Reply::status(503));
    s.scan([opened("unreachable", "repository", &uri)
        .no_code()
        .warning()
        .at_risk(s.under(acme))
        .deadline(EPOCH + DAY)]);
    s.wait(DAY);
    s.scan([ongoing("unreachable", "repository", &uri).critical().lost(s.under(acme))]);
    s.rrdp().restore(&path);
    s.appear(s.under(acme));
    s.scan([resolved("unreachable", "repository", &uri)]);
}

#[test]
fn a_strangers_unreachable_repository_is_info_until_vrps_are_lost() {
    let (mut s, Cast { faraway, .. }) = Story::standard_via(Via::Rrdp);
    s.world.relocate(faraway, "hosting", "faraway");
    s.scan_vrps();
    let uri = s.world.hosts.notification("hosting");
    s.rrdp().reply(&s.rrdp().notification_path("hosting"), Reply::status(503));
    s.scan([opened("unreachable", "repository", &uri).info().at_risk(s.under(faraway))]);
    s.wait(DAY);
    s.scan([ongoing("unreachable", "repository", &uri).warning().lost(s.under(faraway))]);
}

#[test]
fn an_emptied_repository_is_one_finding_for_all_its_points() {
    let (mut s, Cast { acme, branch, .. }) = Story::standard();
    s.world.unpublish(acme);
    s.world.unpublish(branch);
    s.scan([opened("deletion", "repository", "").by("repository").critical().at_risk(s.under(acme))]);
    s.wait(HOUR);
    s.scan([resolved("deletion", "repository", "")]);
}

#[test]
fn a_repository_caught_mid_update_is_fetched_again() {
    let (mut s, Cast { acme, .. }) = Story::standard_via(Via::Rrdp);
    let new = s.world.issue(acme, Spec::roa(["10.1.200.0/24 AS64501"]));
    s.declare(&new.vrps);
    s.world.publish(acme);
    s.world.delete(&new.uri);
    s.rrdp().update(&s.world.files);
    let path = s.rrdp().notification_path("acme");
    s.rrdp().reply_once(&path, Reply::ok(s.rrdp().body(&path).unwrap()));
    s.world.serve(&new);
    s.scan([opened("injection", "roa", &new.uri).info().gained(&new.vrps)]);
}

#[test]
fn a_new_rrdp_session_is_routine() {
    let (mut s, _) = Story::standard_via(Via::Rrdp);
    s.rrdp().reset_session("acme");
    s.wait(HOUR);
    s.scan([]);
}

#[test]
#[ignore = "needs rsync"]
fn an_older_manifest_after_a_change_of_transport_is_lag_for_an_hour() {
    let (mut s, Cast { acme, .. }) = Story::standard_via(Via::Rsync);
    let behind = s.world.files.clone();
    s.via = Via::Rrdp;
    s.world.publish(acme);
    s.scan([]);
    s.via = Via::Rsync;
    s.world.files = behind;
    s.scan([]);
    s.world.now += 40 * MINUTE;
    s.scan([]);
    s.world.now += 10 * MINUTE;
    s.scan([opened("suppression", "manifest", &s.world[acme].manifest_uri()).critical().at_risk(s.under(acme))]);
}
