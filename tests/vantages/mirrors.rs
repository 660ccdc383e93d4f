//! The rules, played with a mirror directory.

use serde_json::json;

use super::*;

pub fn show(s: &Story, files: &Files) {
    unplug(s);
    write_mirror(&s.witness.home().join("far"), &Files::new(), files).unwrap();
}

fn unplug(s: &Story) {
    let _ = std::fs::remove_dir_all(s.witness.home().join("far"));
}

pub fn mirrored() -> (Story, Cast) {
    let (mut s, cast) = Story::unscanned(Via::default());
    let directory = s.witness.home().join("far");
    add_vantage(&mut s, directory.display());
    show(&s, &s.world.files);
    s.scan([]);
    (s, cast)
}

/// Returns the finding's URI.
fn leave_behind(s: &mut Story, cast: &Cast) -> String {
    let uri = s.world[cast.acme].manifest_uri();
    s.world.publish(cast.acme);
    s.scan([]);
    s.world.now += HOUR;
    s.scan([opened(KIND, "manifest", &uri).critical().by("unknown")]);
    uri
}

#[test]
fn a_fork_is_proven_at_once_and_shows_both_views() {
    let (mut s, cast) = mirrored();
    let (twin, uri) = (fork(&mut s, &cast), s.world[cast.acme].manifest_uri());
    show(&s, &twin.files);
    s.scan([forked(&s, &cast)]);

    let finding = the_mirror_world(&s.witness);
    let (ours, theirs) = (hex::encode(sha256(&s.world.files[&uri])), hex::encode(sha256(&twin.files[&uri])));
    assert_eq!(finding["evidence"][0], json!({"role": "object", "uri": uri, "before": ours, "after": theirs}));
    assert_eq!(finding["views"]["vrps_only_theirs"], json!([{"prefix": "10.1.4.0/24", "maxLength": 24, "asn": 64666}]));
    assert_eq!(finding["views"]["partial"], false);
    assert_eq!(verdict(&s.witness), "proven");
    assert_eq!(vantage_report(&mut s)["forked"], 1);
}

#[test]
fn a_fork_outlives_the_next_manifest_and_the_vantage_until_it_is_acknowledged() {
    let (mut s, cast) = mirrored();
    let twin = fork(&mut s, &cast);
    show(&s, &twin.files);
    s.scan([forked(&s, &cast)]);
    s.wait(2 * HOUR);
    show(&s, &s.world.files);
    s.scan([]);
    s.flags.clear();
    let report = s.scan([ongoing(KIND, "manifest", &s.world[cast.acme].manifest_uri()).critical().any_vrps()]);
    assert_eq!(report.the(KIND).holders, ["acme"]);
    s.acknowledge(report.the(KIND));
    assert!(!s.scan([]).has(KIND, "manifest"));
}

#[test]
fn an_acknowledgement_covers_only_its_own_fork() {
    let (mut s, cast) = mirrored();
    let twin = fork(&mut s, &cast);
    show(&s, &twin.files);
    let report = s.scan([forked(&s, &cast)]);
    s.acknowledge(report.the(KIND));
    assert!(!s.scan([]).has(KIND, "manifest"));

    let twin = fork(&mut s, &cast);
    show(&s, &twin.files);
    s.scan([forked(&s, &cast)]);
    assert_eq!(verdict(&s.witness), "proven");
}

#[test]
fn a_fork_is_found_after_this_witness_has_moved_on() {
    let (mut s, cast) = mirrored();
    let twin = fork(&mut s, &cast);
    s.scan([]);
    s.world.publish(cast.acme);
    show(&s, &twin.files);
    s.scan([forked(&s, &cast)]);
    assert_eq!(verdict(&s.witness), "proven");
}

#[test]
fn a_fork_that_drops_a_child_risks_all_below_it() {
    let (mut s, cast) = mirrored();
    let mut twin = s.world.clone();
    twin.withdraw(&twin[cast.bystander].certificate());
    twin.publish(cast.nir);
    s.world.publish(cast.nir);
    show(&s, &twin.files);
    let uri = s.world[cast.nir].manifest_uri();
    s.scan([opened(KIND, "manifest", &uri).critical().at_risk(&cast.bystander_roa.vrps)]);
}

#[test]
fn unsigned_bytes_of_the_wrapper_make_no_fork() {
    let (mut s, cast) = mirrored();
    let (mut files, uri) = (s.world.files.clone(), s.world[cast.acme].manifest_uri());
    // The last mention of rsaEncryption names the signature's algorithm, and sha256WithRSAEncryption may stand there.
    let (mut bytes, rsa) = (files[&uri].to_vec(), b"\x2a\x86\x48\x86\xf7\x0d\x01\x01\x01");
    let at = bytes.windows(rsa.len()).rposition(|window| window == rsa).unwrap();
    bytes[at + rsa.len() - 1] = 11;
    files.insert(uri, bytes.into());
    show(&s, &files);
    s.scan([]);
    s.world.now += 2 * HOUR;
    s.scan([]);
    let report = vantage_report(&mut s);
    assert_eq!([&report["compared"], &report["behind"], &report["forked"]], [s.world.cas().len(), 0, 0]);
}

#[test]
fn lag_opens_after_an_hour_and_stands_while_the_vantage_is_down() {
    let (mut s, cast) = mirrored();
    let uri = leave_behind(&mut s, &cast);
    assert_eq!(verdict(&s.witness), "supported");
    unplug(&s);
    s.scan([ongoing(KIND, "manifest", &uri).critical()]);
    assert_fails(&mut s, "No such file");
    show(&s, &s.world.files);
    s.scan([resolved(KIND, "manifest", &uri)]);
}

#[test]
fn a_fork_takes_the_place_of_lag_with_its_own_proof() {
    let (mut s, cast) = mirrored();
    let uri = leave_behind(&mut s, &cast);
    let twin = fork(&mut s, &cast);
    show(&s, &twin.files);
    s.scan([resolved(KIND, "manifest", &uri), forked(&s, &cast)]);
    assert_eq!(verdict(&s.witness), "proven");
}

#[test]
fn this_witness_can_be_the_one_behind_and_takes_nothing_from_the_vantage() {
    let (mut s, cast) = mirrored();
    let mut ahead = s.world.clone();
    ahead.withdraw(&cast.bystander_roa);
    ahead.issue(cast.bystander, Spec::roa(["10.2.4.0/24 AS64505"]));
    ahead.publish(cast.bystander);
    show(&s, &ahead.files);
    s.scan([]);
    s.world.now += HOUR;
    let uri = s.world[cast.bystander].manifest_uri();
    let report = s.scan([opened(KIND, "manifest", &uri).warning().at_risk(&cast.bystander_roa.vrps)]);
    assert!(report.the(KIND).summary.starts_with("This witness has been behind vantage far"));
}

#[test]
fn a_view_that_is_always_one_step_late_is_not_behind() {
    let (mut s, cast) = mirrored();
    for _ in 0..5 {
        show(&s, &s.world.files);
        s.world.now += 30 * MINUTE;
        s.world.publish(cast.acme);
        s.scan([]);
    }
    assert_eq!(vantage_report(&mut s)["behind"], 1);
}

#[test]
fn a_lagging_repository_is_one_finding() {
    let (mut s, cast) = mirrored();
    let cas = Vec::from_iter((0..12).map(|n| s.world.child(cast.acme, &format!("c{n}"), &format!("10.1.{n}.0/24"))));
    s.wait(0);
    show(&s, &s.world.files);
    s.scan_anything().alarms().for_each(|finding| s.accept(finding));
    cas.iter().for_each(|&ca| s.world.publish(ca));
    s.scan([]);
    s.world.now += HOUR;
    let module = s.world.hosts.rsync("acme");
    let report = s.scan([opened(KIND, "repository", &module).critical()]);
    assert!(report.the(KIND).summary.contains("12 CAs"), "{report}");
}

#[test]
fn what_a_mirror_lacks_is_nothing() {
    let (mut s, cast) = mirrored();
    let mut files = s.world.files.clone();
    files.retain(|uri, _| !uri.starts_with(&s.world[cast.acme].directory));
    show(&s, &files);
    s.scan([]);
    s.world.now += 2 * HOUR;
    s.scan([]);
}

#[test]
fn a_mirror_that_has_stopped_is_a_failing_vantage() {
    let (mut s, _) = mirrored();
    s.wait(0);
    s.scan([]);
    s.world.now += 2 * HOUR;
    s.scan([]);
    assert_fails(&mut s, "seems to have stopped");
}

#[test]
fn a_repository_that_this_witness_cannot_reach_is_nothing() {
    let (mut s, cast) = Story::standard_via(Via::Rrdp);
    let directory = s.witness.home().join("far");
    add_vantage(&mut s, directory.display());
    s.rrdp().reply(&s.rrdp().notification_path("acme"), Reply::status(503));
    s.world.publish(cast.acme);
    show(&s, &s.world.files);
    s.scan_vrps();
    s.world.now += 2 * HOUR;
    assert!(s.scan([]).findings.iter().all(|finding| finding.kind != KIND));
}
