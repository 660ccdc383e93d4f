//! What was signed while a branch was out of sight is shown against its last good copy.

use serde_json::json;

use super::doctoring::{doctor, genuine, hash};
use super::*;

/// Lets a CA's manifest go stale, which hides all below it.
fn darken(s: &mut Story, ca: CaId) {
    s.wait_without(2 * DAY, &[ca]);
    s.scan_anything();
}

#[test]
fn a_revocation_below_a_stale_ancestor() {
    let (mut s, Cast { nir, acme, roa, roa6, .. }) = Story::standard();
    darken(&mut s, nir);
    s.world.withdraw(&roa);
    let renewed = s.world.issue(acme, Spec::roa(&roa.vrps));
    s.world.withdraw(&roa6);
    s.world.certify(acme);
    s.wait(HOUR);
    let dossier = genuine(&mut s, "revocation", "roa", "proven");
    doctor(&s, &dossier, "not a deletion", |it| it.finding()["kind"] = "deletion".into());
    doctor(&s, &dossier, "rsync://", |it| it.index["case"]["before"]["time"] = rfc3339(EPOCH - YEAR).into());
    doctor(&s, &dossier, "routine operation", |it| {
        (it.finding()["kind"], it.finding()["uri"]) = ("injection".into(), renewed.uri.as_str().into());
        it.index["case"]["exhibits"] = json!([{ "role": "object", "uri": renewed.uri, "after": hash(&renewed.data) }]);
    });
}

#[test]
fn a_ca_that_is_revoked_by_a_stale_parent_shows_its_vrps() {
    let (mut s, Cast { nir, acme, .. }) = Story::standard();
    darken(&mut s, nir);
    let certificate = s.world[acme].certificate();
    withdraw(&mut s, &certificate);
    let dossier = genuine(&mut s, "revocation", "ca", "proven");
    assert_ne!(dossier.index["tally"]["lost"]["shown"], 0);
}

#[test]
fn a_revocation_below_an_ancestor_that_was_shrunk_and_mended() {
    let (mut s, Cast { nir, roa6, .. }) = Story::standard();
    let whole = std::mem::replace(&mut s.world[nir].resources, "10.0.0.0/8 AS64496-AS64511".into());
    s.world.certify(nir);
    s.wait(HOUR);
    s.scan_anything();
    s.wait(2 * DAY);
    s.world.withdraw(&roa6);
    s.world[nir].resources = whole;
    s.world.certify(nir);
    s.wait(HOUR);
    genuine(&mut s, "revocation", "roa", "proven");
}

/// Each alarm that the next scan opens must verify.
#[track_caller]
fn all_verify(s: &mut Story, count: usize) -> Report {
    let scan = s.scan_anything();
    let opened = Vec::from_iter(scan.alarms().filter(|it| it.state == "opened"));
    assert!(opened.len() >= count, "{scan}");
    for finding in opened {
        let report = verify(s, &export(s, finding));
        assert!(report["verdict"] == "proven" || report["verdict"] == "supported", "{report:#}");
    }
    scan
}

fn shrink(s: &mut Story, ca: CaId, resources: &str) {
    s.world[ca].resources = resources.into();
    s.world.certify(ca);
    s.wait(HOUR);
}

#[test]
fn a_ca_that_is_stale_when_its_revocation_is_undone() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let certificate = s.world[acme].certificate();
    withdraw(&mut s, &certificate);
    s.scan_anything();
    s.world[acme].resources = "10.1.0.0/16 AS64501-AS64502".into();
    s.world.certify(acme);
    s.wait_without(2 * DAY, &[acme]);
    all_verify(&mut s, 1);
}

#[test]
fn a_ca_that_is_shrunk_after_its_parent_was() {
    let (mut s, Cast { nir, acme, .. }) = Story::standard();
    shrink(&mut s, nir, "10.2.0.0/15 2001:db8::/32 AS64496-AS64511");
    all_verify(&mut s, 2);
    shrink(&mut s, acme, "2001:db8:100::/40 AS64501-AS64502");
    all_verify(&mut s, 2);
}

#[test]
fn an_outage_does_not_take_over_what_a_shrunk_ca_had_lost() {
    let (mut s, Cast { nir, .. }) = Story::standard();
    shrink(&mut s, nir, "10.2.0.0/15 2001:db8::/32 AS64496-AS64511");
    s.scan_anything();
    s.wait_without(2 * DAY, &[nir]);
    let scan = all_verify(&mut s, 1);
    let losers = scan.alarms().filter(|it| it.vrps_lost.contains("10.1.0.0/17-20 AS64501"));
    assert_eq!(Vec::from_iter(losers.map(|it| &*it.kind)), ["modification"], "{scan}");
}

#[test]
fn a_deletion_by_a_ca_that_moved_meanwhile() {
    let (mut s, Cast { acme, roa6, .. }) = Story::standard();
    darken(&mut s, acme);
    s.world.delist(&roa6);
    s.world.relocate(acme, "acme", "elsewhere");
    s.wait(HOUR);
    let scan = s.scan_anything();
    let finding = scan.findings.iter().find(|it| it.object == "roa" && it.vrps_lost.len() == 1).expect("a loss");
    let dossier = Dossier::of(&export(&s, finding));
    let report = verify(&s, &dossier.pack());
    assert_eq!(report["verdict"], "proven", "{report:#}");
    doctor(&s, &dossier, "is not what its issuer's manifest lists", |it| {
        let uri = format!("rsync://other.example/repo/{}", roa6.name);
        (it.finding()["uri"], it.index["case"]["exhibits"][0]["uri"]) = (uri.as_str().into(), uri.as_str().into());
    });
}

#[test]
fn an_undeclared_vrp_that_merely_returns() {
    let (mut s, Cast { acme, roa6, .. }) = Story::unscanned(Via::default());
    s.undeclare(&roa6.vrps);
    s.scan_anything();
    darken(&mut s, acme);
    s.wait(HOUR);
    let dossier = genuine(&mut s, "injection", "roa", "supported");
    doctor(&s, &dossier, "leave it supported", |it| it.index["verdict"] = "proven".into());
}

#[test]
fn a_finding_that_reopens_keeps_its_case() {
    let (mut s, Cast { bystander, nir, .. }) = Story::standard();
    s.world[bystander].resources += " 10.1.4.0/24";
    s.world.certify(bystander);
    s.world.publish(nir);
    s.scan_anything();
    s.world.issue(bystander, Spec::roa(["10.1.4.0/24 AS64666", "10.2.4.0/24 AS64666"]));
    s.world.publish(bystander);
    let first = s.scan_anything().the("injection").clone();
    s.acknowledge(&first);
    s.scan_anything();
    s.holder = s.holder.take().map(|it| it.replace(r#""AS64502""#, r#""AS64502", "10.2.4.0/24""#));
    s.wait(2 * HOUR);
    let scan = s.scan_anything();
    let second = scan.findings.iter().find(|it| it.kind == "injection" && it.state == "opened").expect("it reopens");
    let report = verify(&s, &export(&s, second));
    assert_eq!([&report["verdict"], &report["id"]], [&json!("proven"), &json!(second.id)], "{report:#}");
}
