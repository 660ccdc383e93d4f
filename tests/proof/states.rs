//! Objects that are a finding merely by being there: unwanted ones, and those that have yet to take effect.

use serde_json::json;

use super::doctoring::{doctor, genuine, hash};
use super::*;

fn issue_for_later(s: &mut Story, ca: CaId, spec: Spec) -> Issued {
    let mut draft = s.world.draft(ca, spec);
    draft.certificate.not_before = s.world.now + 2 * DAY;
    let object = draft.sign();
    s.world.list(&object);
    object
}

fn blame(dossier: &mut Dossier, object: &Issued) {
    dossier.finding()["uri"] = object.uri.as_str().into();
    dossier.index["case"]["exhibits"] = json!([{ "role": "object", "uri": object.uri, "after": hash(&object.data) }]);
}

#[test]
fn a_roa_that_is_not_yet_valid() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    let waiting = issue_for_later(&mut s, acme, Spec::roa(["10.1.6.0/24 AS64666"]));
    s.world.publish(acme);
    s.scan_anything();
    let renewal = issue_for_later(&mut s, acme, Spec::roa(&roa.vrps));
    let revoked = issue_for_later(&mut s, acme, Spec::roa(["10.1.5.0/24 AS64666"]));
    s.world.revoke(&revoked);
    let forged = issue_for_later(&mut s, acme, Spec::roa(["10.1.4.0/24 AS64666"]));
    s.wait(MINUTE);
    let scan = s.scan_anything();
    let dossier = Dossier::of(&export(&s, scan.findings.iter().find(|it| it.uri == forged.uri).unwrap()));
    let report = verify(&s, &dossier.pack());
    assert_eq!(report["verdict"], "proven", "{report:#}");
    assert!(report["proven"][0].as_str().unwrap().contains("is valid from"), "{report:#}");
    doctor(&s, &dossier, "routine operation", |it| blame(it, &renewal));
    doctor(&s, &dossier, "the new object is valid", |it| blame(it, &revoked));
    doctor(&s, &dossier, "the object is new", |it| blame(it, &waiting));
}

#[test]
fn a_vrp_that_is_no_longer_declared() {
    let (mut s, Cast { acme, roa, roa6, .. }) = Story::standard();
    s.undeclare(&roa6.vrps);
    let revoked = s.world.issue(acme, Spec::roa(&roa.vrps));
    s.world.revoke(&revoked);
    s.world.publish(acme);
    s.scan_anything();
    s.wait(2 * HOUR);
    let dossier = genuine(&mut s, "suppression", "roa", "supported");
    assert_eq!(dossier.index["case"]["before"]["cas"], json!([]));
    doctor(&s, &dossier, "leave it supported", |it| it.index["verdict"] = "proven".into());
    doctor(&s, &dossier, "the new object is valid", |it| blame(it, &revoked));
    doctor(&s, &dossier, "rule out", |it| blame(it, &roa));
    doctor(&s, &dossier, "is a ROA, not", |it| it.finding()["object"] = "aspa".into());
    doctor(&s, &dossier, "rule out", |it| it.finding()["vrps"]["lost"] = it.finding()["vrps"]["gained"].clone());
}

#[test]
fn a_provider_that_is_not_declared() {
    let (mut s, _) = Story::unscanned(Via::default());
    *s.holder.as_mut().unwrap() += "\naspas.AS64501 = [\"AS64496\"]";
    let dossier = genuine(&mut s, "modification", "aspa", "supported");
    doctor(&s, &dossier, "the resources concerned", |it| it.finding()["resources"] = "AS64502".into());
}

#[test]
fn a_second_key_that_stays() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    s.world.stage_successor(acme);
    s.wait(MINUTE);
    s.scan_anything();
    s.wait(15 * DAY);
    let dossier = genuine(&mut s, "injection", "ca", "supported");
    doctor(&s, &dossier, "the resources concerned", |it| it.finding()["resources"] = "10.2.0.0/16".into());
}

#[test]
fn a_new_key_with_more_resources() {
    let (mut s, Cast { bystander, .. }) = Story::standard();
    let successor = s.world.roll_key(bystander);
    s.world[successor].resources += " 10.1.4.0/24";
    s.world.certify(successor);
    s.wait(MINUTE);
    let dossier = genuine(&mut s, "modification", "ca", "supported");
    assert!(verify(&s, &dossier.pack())["proven"].to_string().contains("adds 10.1.4.0/24"));
    doctor(&s, &dossier, "the resources concerned", |it| it.finding()["resources"] = "10.1.5.0/24".into());
}

#[test]
fn growth_that_is_not_yet_valid() {
    let (mut s, Cast { nir, bystander, .. }) = Story::standard();
    let twin = s.world.twin(bystander, nir);
    s.world[twin].resources += " 10.1.4.0/24";
    let starts = s.world.now + 2 * DAY;
    s.world.certify_with(twin, |it| it.certificate.not_before = starts);
    s.world.publish(nir);
    let dossier = genuine(&mut s, "injection", "ca", "supported");
    doctor(&s, &dossier, "leave it supported", |it| it.index["verdict"] = "proven".into());
    doctor(&s, &dossier, "the resources concerned", |it| it.finding()["resources"] = "10.1.5.0/24".into());
}

#[test]
fn an_over_claiming_roa_that_comes_into_effect() {
    let (mut s, Cast { nir, bystander, .. }) = Story::standard();
    s.world.issue(bystander, Spec::roa(["10.1.4.0/24 AS64666"]));
    s.world.publish(bystander);
    s.scan_anything();
    s.world[bystander].resources += " 10.1.4.0/24";
    s.world.certify(bystander);
    s.world.publish(nir);
    let dossier = genuine(&mut s, "injection", "roa", "supported");
    doctor(&s, &dossier, "leave it supported", |it| it.index["verdict"] = "proven".into());
}
