//! Ways in which harm could come to pass for expected: by being acknowledged, by an edit, or by posing as the holder.

use crate::configure;
use crate::support::*;

const ACME: &str = "10.1.0.0/16 2001:db8:100::/40 AS64501-AS64502";

fn undeclared(resources: &str) -> (Story, Cast) {
    let (mut s, cast) = Story::unscanned(Via::default());
    (s.holder, s.declared) = (Some(format!("name = 'acme'\nresources = [{resources}]")), None);
    s.scan([]);
    (s, cast)
}

fn noticing() -> (Story, Cast) {
    let (mut s, cast) = Story::standard();
    configure(&mut s, "own-changes = 'notice'\ngrace = '0s'");
    (s, cast)
}

#[track_caller]
fn verdict_after(s: &mut Story, span: i64) -> String {
    s.wait(span);
    s.scan_anything();
    s.verdict()
}

#[test]
fn an_acknowledged_rival_may_not_grow() {
    let (mut s, Cast { nir, .. }) = Story::standard();
    let rival = s.world.child(nir, "rival", "10.1.4.0/24");
    s.wait(0);
    let report = s.scan([opened("injection", "ca", &s.world[rival].uri).warning()]);
    s.acknowledge(report.the("injection"));
    assert_eq!(verdict_after(&mut s, 0), "fine");
    s.world[rival].resources = "10.1.0.0/17".into();
    s.world.certify(rival);
    assert_eq!(verdict_after(&mut s, 0), "warning");
}

#[test]
fn watching_more_does_not_make_a_rival_the_holders_own() {
    let (mut s, Cast { nir, .. }) = undeclared("'10.1.0.0/16'");
    s.world.child(nir, "rival", "10.1.0.0/16 AS64501");
    assert_eq!(verdict_after(&mut s, 0), "warning");
    s.holder = Some("name = 'acme'\nresources = ['10.1.0.0/16', 'AS64501']".into());
    assert_eq!([verdict_after(&mut s, 0), verdict_after(&mut s, 0)], ["warning"; 2]);
}

#[test]
fn a_scan_without_a_tal_accepts_nothing() {
    let (mut s, Cast { other, .. }) = undeclared("'10.1.0.0/16'");
    s.world.issue(other, Spec::roa(["10.1.4.0/24 AS64666"]));
    assert_eq!(verdict_after(&mut s, 0), "critical");
    let tal = s.world.tals.remove("other").unwrap();
    std::fs::remove_file(s.witness.home().join("tals/other.tal")).unwrap();
    verdict_after(&mut s, 0);
    s.world.tals.insert("other".into(), tal);
    assert_eq!(verdict_after(&mut s, 0), "critical");
}

#[test]
fn a_block_that_is_taken_away_takes_no_expectation_along() {
    let (mut s, Cast { acme, .. }) = undeclared("'AS64501'");
    s.world[acme].resources += " 10.3.0.0/16";
    s.world.certify(acme);
    let roa = s.world.issue(acme, Spec::roa(["10.3.0.0/16 AS64501"]));
    s.wait(0);
    let report = s.scan([opened("injection", "roa", &roa.uri).critical().gained(&roa.vrps)]);
    s.accept(report.the("injection"));
    s.world[acme].resources = ACME.into();
    s.world.certify(acme);
    s.world.withdraw(&roa);
    assert_eq!([verdict_after(&mut s, 0), verdict_after(&mut s, 0)], ["critical"; 2]);
}

#[test]
fn a_harmless_loss_is_missed_once_its_cover_is_gone() {
    let (mut s, Cast { roa, .. }) = noticing();
    let wider = s.world.replace(&roa, Spec::roa(["10.1.0.0/17-21 AS64501"]));
    assert_eq!(verdict_after(&mut s, 0), "fine");
    s.world.withdraw(&wider);
    s.wait(0);
    s.scan_anything().alarms().for_each(|finding| s.acknowledge(finding));
    assert_eq!(verdict_after(&mut s, 0), "critical");
}

#[test]
fn unblocking_a_hijack_is_not_harmless() {
    let (mut s, Cast { pair, .. }) = noticing();
    let routes = s.witness.home().join("routes.txt");
    std::fs::write(&routes, "10.1.192.0/24,AS64666\n").unwrap();
    s.flags = vec!["--routes".into(), routes.display().to_string()];
    s.world.withdraw(&pair);
    assert_eq!(verdict_after(&mut s, 0), "critical");
}

#[test]
fn a_harmless_roa_that_is_not_yet_valid_is_not_missed() {
    let (mut s, Cast { acme, .. }) = noticing();
    let mut draft = s.world.draft(acme, Spec::roa(["10.1.7.0/24 AS64501"]));
    draft.certificate.not_before += DAY;
    s.world.list(&draft.sign());
    assert_eq!([verdict_after(&mut s, 0), verdict_after(&mut s, 2 * DAY)], ["fine"; 2]);
}

#[test]
fn a_second_key_makes_no_own_changes() {
    let (mut s, Cast { nir, .. }) = noticing();
    let twin = s.world.child(nir, "twin", ACME);
    s.world.issue(twin, Spec::roa(["10.1.0.0/17-32 AS64501"]));
    assert_eq!(verdict_after(&mut s, 0), "critical");
}

#[test]
fn a_second_key_that_blinks_is_still_a_second_key() {
    let (mut s, Cast { nir, .. }) = Story::standard();
    let twin = s.world.child(nir, "twin", ACME);
    let certificate = s.world[twin].certificate();
    assert_eq!([verdict_after(&mut s, 0), verdict_after(&mut s, 13 * DAY)], ["fine"; 2]);
    s.world.delist(&certificate);
    verdict_after(&mut s, 0);
    s.world.list(&certificate);
    assert_eq!(verdict_after(&mut s, 2 * DAY), "warning");
}

#[test]
fn a_junk_successor_does_not_shift_the_blame_for_a_revocation() {
    let (mut s, Cast { nir, acme, .. }) = Story::standard();
    s.world.withdraw(&s.world[acme].certificate());
    let twin = s.world.child(nir, "twin", ACME);
    s.wait(0);
    s.world.corrupt(&s.world[twin].manifest_uri());
    let report = s.scan_anything();
    assert!(report.alarms().any(|it| it.actor == "issuer" && it.vrps_lost == s.under(acme)), "{report}");
}

#[test]
fn a_rival_that_is_certified_during_the_first_outage_does_not_join_the_baseline() {
    let (mut s, Cast { nir, .. }) = Story::unscanned(Via::default());
    s.world.corrupt(&s.world[nir].manifest_uri());
    assert_eq!(s.scan_anything().the("corruption").holders, ["acme"]);
    s.world.child(nir, "rival", "10.1.4.0/24");
    assert_eq!(verdict_after(&mut s, 0), "warning");
}

#[test]
fn a_providers_list_does_not_speak_for_a_customer_who_has_none() {
    let (mut s, Cast { bystander_roa, .. }) = Story::unscanned(Via::default());
    let provider =
        format!("name = 'provider'\nresources = ['10.0.0.0/8']\ngrace = '0s'\nroas = {:?}", bystander_roa.vrps);
    (s.holder, s.declared) =
        (Some(format!("name = 'acme'\nresources = ['10.1.0.0/16']\n[[holder]]\n{provider}")), None);
    assert_eq!([verdict_after(&mut s, 0), verdict_after(&mut s, 2 * HOUR)], ["fine"; 2]);
}
