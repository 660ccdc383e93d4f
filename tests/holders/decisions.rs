//! `status`, `findings ack` and `findings accept`.

use std::fs;

use serde_json::{Value, json};

use crate::support::*;

fn exit_status(s: &Story, arguments: &[&str]) -> (i32, String) {
    let output = s.witness.command(arguments).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

/// From here on the story leaves the watch file as the program edits it.
fn hand_over_the_file(s: &mut Story) -> String {
    let path = s.witness.home().join("watch.toml").display().to_string();
    (s.holder, s.flags) = (None, vec!["--watch".into(), path.clone()]);
    path
}

#[test]
fn an_acknowledged_loss_stays_in_the_verdict() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    assert_eq!(exit_status(&s, &["status", "--fail-on", "warning"]).0, 0);
    s.world.withdraw(&roa);
    s.world.publish(acme);
    let report = s.scan([opened("revocation", "roa", &roa.uri).critical().lost(&roa.vrps)]);
    let finding = report.the("revocation");
    s.acknowledge(finding);
    s.scan([]);
    let holder = s.witness.json::<Value>(&["status"])["holders"][0].take();
    let fact = "ROA 10.1.0.0/17-20 AS64501";
    let missing =
        json!([{"state": "missing", "type": "vrp", "fact": fact, "finding": finding.id, "severity": "critical"}]);
    assert_eq!((&holder["verdict"], &holder["discrepancies"]), (&json!("critical"), &missing));
    let (status, text) = exit_status(&s, &["status", "--fail-on", "critical"]);
    assert!(status == 3 && text.contains(&format!("missing: {fact} (#{}, acknowledged)", finding.id)), "{text}");
}

#[test]
fn a_holder_that_no_scan_has_watched_is_unknown() {
    let (s, _) = Story::standard();
    let path = s.witness.home().join("other.toml");
    fs::write(&path, "[[holder]]\nname = 'new'\nresources = ['10.2.0.0/16']").unwrap();
    let status = |least| exit_status(&s, &["status", "--watch", path.to_str().unwrap(), "--fail-on", least]);
    assert_eq!((status("warning").0, status("critical").0), (3, 0));
    assert!(status("warning").1.contains("unknown   new"));
}

#[test]
fn accepting_edits_what_is_declared_and_moves_the_baseline_for_the_rest() {
    let (mut s, Cast { acme, roa, aspa, .. }) = Story::standard();
    let path = hand_over_the_file(&mut s);
    fs::write(&path, format!("# Ours.\n{}", fs::read_to_string(&path).unwrap())).unwrap();
    let new = s.world.replace(&roa, Spec::roa(["10.1.0.0/17 AS64502"]));
    s.world.replace(&aspa, Spec::aspa(64501, &[64498]));
    s.world.publish(acme);
    let change = opened("modification", "roa", &roa.uri).lost(&roa.vrps).gained(&new.vrps);
    s.scan([change, opened("modification", "aspa", &aspa.uri).warning()]);

    fs::rename(&path, format!("{path}.away")).unwrap();
    let (status, text) = exit_status(&s, &["findings", "accept", "--all"]);
    fs::rename(format!("{path}.away"), &path).unwrap();
    assert!(status == 1 && text.contains("pass --watch"), "{text}");
    assert_eq!(s.witness.json::<Value>(&["status"])["holders"][0]["findings"].as_array().unwrap().len(), 2);

    let text = s.witness.run(&["findings", "accept", "--all"]);
    assert!(text.contains("no longer declares ROA 10.1.0.0/17-20 AS64501"), "{text}");
    let file = fs::read_to_string(&path).unwrap();
    assert!(file.starts_with("# Ours.") && file.contains(&new.vrps[0]) && !file.contains(&roa.vrps[0]), "{file}");
    assert!(!file.contains("aspas"), "{file}");
    s.wait(2 * HOUR);
    let flags = s.stage();
    assert_eq!((s.witness.scan(&flags).alarms().count(), s.verdict()), (0, "fine".into()));
}

#[test]
fn only_accepting_gives_up_the_holders_ca() {
    let (mut s, Cast { acme, branch, .. }) = Story::unscanned(Via::default());
    s.declared = None;
    s.scan([]);
    let (certificate, lost) = (s.world[branch].certificate(), s.under(branch));
    s.world.withdraw(&certificate);
    s.world.publish(acme);
    let report = s.scan([opened("revocation", "ca", &certificate.uri).lost(lost)]);
    s.acknowledge(report.the("revocation"));
    s.scan([]);
    assert_eq!(s.verdict(), "critical");
    s.witness.run(&["findings", "accept", &report.the("revocation").id_text()]);
    s.scan([]);
    assert_eq!(s.verdict(), "fine");
}

#[test]
fn accepting_all_leaves_an_outage_alone() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    s.wait_without(2 * DAY, &[acme]);
    s.scan([opened("suppression", "manifest", "").lost(s.under(acme))]);
    let path = hand_over_the_file(&mut s);
    let file = fs::read(&path).unwrap();
    assert!(s.witness.run(&["findings", "accept", "--all", "--watch", &path]).contains("nothing to accept"));
    assert_eq!(fs::read(&path).unwrap(), file);
}
