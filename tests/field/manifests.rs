//! Manifests whose numbers go back, whose names change, or that a lagging server still has.

use crate::*;

#[test]
fn a_number_that_went_back_is_taken_once_the_old_manifest_has_expired_and_its_finding_goes_on() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let (uri, vrps) = (s.world[acme].manifest_uri(), s.under(acme));
    s.world[acme].number = 5000;
    s.wait(HOUR);
    s.scan([]);
    s.world[acme].number = 100;
    s.wait(HOUR);
    s.scan([opened("injection", "manifest", &uri).at_risk(&vrps)]);
    s.wait(DAY);
    let report = s.scan([ongoing("injection", "manifest", &uri).warning()]);
    let finding = report.findings.iter().find(|it| it.uri == uri).unwrap();
    assert_eq!(proof(&s, &finding.id_text()), "proven");
    s.wait(6 * DAY);
    s.scan([ongoing("injection", "manifest", &uri).warning()]);
    s.wait(DAY);
    s.scan([resolved("injection", "manifest", &uri)]);
}

#[test]
fn a_number_that_went_back_unseen_is_reported_too() {
    let (mut s, Cast { acme, bystander, .. }) = Story::standard();
    (s.world[acme].number, s.world[bystander].number) = (0, 0);
    s.wait(2 * DAY);
    let [ours, theirs] = [acme, bystander].map(|ca| opened("injection", "manifest", &s.world[ca].manifest_uri()));
    let report = s.scan([ours.warning(), theirs.info()]);
    let finding = report.alarms().next().unwrap().clone();
    assert_eq!(proof(&s, &finding.id_text()), "proven");
    s.acknowledge(&finding);
    s.wait(HOUR);
    s.scan([]);
}

#[test]
fn a_renamed_manifest_is_reported_once() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    (s.world[acme].manifest_name, s.world[acme].number) = ("other.mft".into(), 0);
    s.world.certify(acme);
    s.wait(HOUR);
    let report = s.scan([opened("injection", "manifest", &s.world[acme].manifest_uri()).warning().by("issuer")]);
    assert_eq!(proof(&s, &report.alarms().next().unwrap().id_text()), "proven");
    s.wait(HOUR);
    s.scan([]);
}

#[test]
fn a_renamed_manifest_with_the_old_date_is_reported_too() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    s.wait(HOUR);
    s.world.publish(acme);
    let mut date = 0;
    s.world.publish_with(acme, |it| date = it.manifest.this_update);
    s.scan([]);
    (s.world[acme].manifest_name, s.world[acme].number) = ("other.mft".into(), 0);
    s.world.certify(acme);
    s.world.publish(s.world[acme].parent.unwrap());
    s.world.publish_with(acme, |it| it.manifest.this_update = date);
    s.scan([opened("injection", "manifest", &s.world[acme].manifest_uri()).warning().by("issuer")]);
}

#[test]
fn the_dates_of_a_manifests_certificate_are_no_error_even_when_strict() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    s.flags.push("--strict".into());
    s.world.publish_with(acme, |it| it.envelope.certificate.not_after -= HOUR);
    s.scan([]);
}

#[test]
fn an_older_manifest_in_a_new_session_is_lag_for_ten_minutes_and_only_if_the_newer_is_recent() {
    for (age, is_lag) in [(0, true), (3 * HOUR, false)] {
        let (mut s, Cast { acme, .. }) = Story::standard_via(Via::Rrdp);
        let behind = s.world.files.clone();
        s.world.publish(acme);
        s.scan([]);
        s.world.now += age;
        s.world.files = behind;
        s.rrdp().update(&s.world.files);
        s.rrdp().reset_session("acme");
        if is_lag {
            s.scan([]);
        }
        s.scan([opened("suppression", "manifest", &s.world[acme].manifest_uri()).critical().any_vrps()]);
    }
}
