//! A finding on a whole repository is verified through a few of its CAs.

use super::doctoring::doctor;
use super::*;

/// Twelve more CAs in one repository, each with a ROA.
fn hosted() -> (Story, Vec<CaId>, Vec<Issued>) {
    let (mut s, Cast { nir, .. }) = Story::standard();
    let (mut cas, mut roas) = (Vec::new(), Vec::new());
    for number in 0..12 {
        let ca = s.world.child_on("hosting", nir, &format!("tenant{number}"), &format!("10.9.{number}.0/24"));
        roas.push(s.world.issue(ca, Spec::roa([format!("10.9.{number}.0/24 AS64509")])));
        cas.push(ca);
    }
    s.wait(MINUTE);
    s.scan_anything();
    (s, cas, roas)
}

#[track_caller]
fn sample(s: &mut Story, kind: &str) -> Dossier {
    let scan = s.scan_anything();
    let finding = scan.findings.iter().find(|it| it.kind == kind && it.object == "repository");
    let archive = export(s, finding.unwrap_or_else(|| panic!("no {kind} in{scan}")));
    let report = verify(s, &archive);
    assert_eq!(report["verdict"], "supported", "{report:#}");
    assert!(report["on_word"].to_string().contains("a sample of"), "{report:#}");
    Dossier::of(&archive)
}

#[test]
fn altered_files() {
    let (mut s, _, roas) = hosted();
    roas.iter().for_each(|roa| s.world.corrupt(&roa.uri));
    let dossier = sample(&mut s, "corruption");
    doctor(&s, &dossier, "leave it supported", |it| it.index["verdict"] = "proven".into());
    doctor(&s, &dossier, "not a deletion", |it| it.finding()["kind"] = "deletion".into());
    doctor(&s, &dossier, "this actor", |it| it.finding()["actor"] = "issuer".into());
    doctor(&s, &dossier, "of this repository", |it| it.finding()["uri"] = "rsync://other.example/repo/".into());
    doctor(&s, &dossier, "routine operation", |it| {
        let second = &mut it.index["case"]["exhibits"][2];
        second["after"] = second["before"].clone();
        it.tidy();
    });
}

#[test]
fn deleted_files_and_an_emptied_repository() {
    let (mut s, _, roas) = hosted();
    roas.iter().for_each(|roa| drop(s.world.delete(&roa.uri)));
    sample(&mut s, "deletion");
    let (mut s, cas, _) = hosted();
    cas.iter().for_each(|&ca| s.world.unpublish(ca));
    sample(&mut s, "deletion");
}

#[test]
fn manifests_that_go_stale() {
    let (mut s, cas, _) = hosted();
    s.wait_without(22 * HOUR, &cas);
    let dossier = sample(&mut s, "expiry");
    doctor(&s, &dossier, "the manifest was stale", |it| it.finding()["kind"] = "suppression".into());
    s.wait_without(3 * HOUR, &cas);
    let dossier = sample(&mut s, "suppression");
    assert_ne!(dossier.index["tally"]["lost"]["shown"], 0);
    doctor(&s, &dossier, "this actor did it", |it| it.finding()["actor"] = "repository".into());
}

#[test]
fn older_manifests() {
    let (mut s, cas, _) = hosted();
    let old =
        Vec::from_iter(cas.iter().map(|&ca| s.world[ca].manifest_uri()).map(|it| (s.world.files[&it].clone(), it)));
    s.wait(HOUR);
    s.scan_anything();
    s.world.files.extend(old.into_iter().map(|(bytes, uri)| (uri, bytes)));
    let dossier = sample(&mut s, "suppression");
    doctor(&s, &dossier, "the manifest was stale", |it| it.finding()["actor"] = "unknown".into());
}
