//! Every kind of finding is exported, and derived again by a stranger.

use super::*;

/// Scans, and demands that the finding verifies with this verdict and with a signed ROA for each of its VRPs.
#[track_caller]
pub fn check(s: &mut Story, kind: &str, object: &str, verdict: &str) -> Value {
    let scan = s.scan_anything();
    let is_it = |it: &&Finding| it.kind == kind && it.object == object && it.state != "resolved";
    let finding = scan.findings.iter().find(is_it).unwrap_or_else(|| panic!("no {kind} of {object} in{scan}"));
    let report = verify(s, &export(s, finding));
    let stated = [verdict, kind, object, &finding.uri, &finding.actor];
    assert_eq!(["verdict", "kind", "object", "uri", "actor"].map(|key| &report[key]), stated, "{report:#}");
    let part = if verdict == "unproven" { "on_word" } else { "shown" };
    let lists = [("lost", &finding.vrps_lost), ("gained", &finding.vrps_gained), ("at_risk", &finding.vrps_at_risk)];
    for (name, vrps) in lists {
        assert_eq!(report["vrps"][name][part].as_array().unwrap().len(), vrps.len(), "{name} in {report:#}");
    }
    report
}

/// Plays an act on each type of object that a manifest lists, CRLs apart.
fn on_each_object(kind: &str, verdict: &str, act: impl Fn(&mut Story, &Cast, &Issued)) {
    for (position, object) in ["roa", "gbr", "router", "aspa", "ca"].into_iter().enumerate() {
        let (mut s, cast) = Story::standard();
        let certificate = s.world[cast.acme].certificate();
        act(&mut s, &cast, [&cast.roa, &cast.gbr, &cast.router, &cast.aspa, &certificate][position]);
        check(&mut s, kind, object, verdict);
    }
}

#[test]
fn revocations() {
    on_each_object("revocation", "proven", |s, _, object| withdraw(s, object));
}

#[test]
fn deletions_by_the_issuer() {
    on_each_object("deletion", "proven", |s, _, object| {
        s.world.delist(object);
        s.world.publish(object.issuer);
    });
}

#[test]
fn corruptions_by_the_issuer() {
    on_each_object("corruption", "proven", |s, _, object| {
        s.world.list_bytes(object.issuer, &object.name, "garbage");
        s.world.publish(object.issuer);
    });
}

#[test]
fn modifications() {
    on_each_object("modification", "proven", |s, cast, object| {
        let others = [
            (&cast.roa, Spec::roa(["10.1.0.0/17-20 AS64666"])),
            (&cast.gbr, Spec::gbr("nobody@elsewhere.example")),
            (&cast.router, Spec::router("AS64502", 1)),
            (&cast.aspa, Spec::aspa(64501, &[64666])),
        ];
        if let Some((_, spec)) = others.into_iter().find(|(it, _)| it.uri == object.uri) {
            s.world.replace(object, spec);
        } else {
            s.world[cast.acme].resources = "10.1.0.0/17 10.1.192.0/18 AS64501-AS64502".into();
            s.world.certify(cast.acme);
        }
        s.world.publish(object.issuer);
    });
}

#[test]
fn injections() {
    let (mut s, Cast { nir, acme, .. }) = Story::standard();
    for (object, spec) in [
        ("roa", Spec::roa(["10.1.4.0/24 AS64666"])),
        ("gbr", Spec::gbr("nobody@elsewhere.example")),
        ("router", Spec::router("AS64502", 2)),
        ("aspa", Spec::aspa(64502, &[64666])),
    ] {
        s.world.issue(acme, spec);
        s.world.publish(acme);
        check(&mut s, "injection", object, "proven");
    }
    let rival = s.world.child(nir, "rival", "10.1.0.0/18");
    s.world.issue(rival, Spec::roa(["10.1.5.0/24 AS64666"]));
    s.wait(MINUTE);
    check(&mut s, "injection", "ca", "proven");
}

#[test]
fn deletions_by_the_repository() {
    on_each_object("deletion", "supported", |s, _, object| drop(s.world.delete(&object.uri)));
}

#[test]
fn corruptions_by_the_repository() {
    on_each_object("corruption", "supported", |s, _, object| s.world.corrupt(&object.uri));
}

#[test]
fn suppressions() {
    on_each_object("suppression", "supported", |s, cast, object| {
        drop(if object.issuer == cast.nir { s.world.certify(cast.acme) } else { s.world.renew(object) });
        s.world.publish(object.issuer);
        s.world.serve(object);
    });
    let (mut s, Cast { acme, .. }) = Story::standard();
    let new = s.world.issue(acme, Spec::roa(["10.1.200.0/24 AS64501"]));
    s.world.publish(acme);
    s.world.delete(&new.uri);
    assert_eq!(check(&mut s, "suppression", "roa", "supported")["on_word"][0], "That the file was never served.");
}

#[test]
fn manifests_and_crls_harmed_by_the_repository() {
    for object in ["manifest", "crl"] {
        let (mut s, Cast { acme, .. }) = Story::standard();
        let uri = if object == "crl" { s.world[acme].crl_uri() } else { s.world[acme].manifest_uri() };
        let old = s.world.files[&uri].clone();
        s.world.publish(acme);
        s.scan([]);
        s.world.corrupt(&uri);
        check(&mut s, "corruption", object, "supported");
        s.world.delete(&uri);
        check(&mut s, "deletion", object, "supported");
        s.world.files.insert(uri, old);
        check(&mut s, "suppression", object, "supported");
    }
}

#[test]
fn manifests_harmed_by_the_issuer() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    s.world[acme].number -= 1;
    s.world.publish(acme);
    check(&mut s, "injection", "manifest", "proven");
    s.world.publish_with(acme, |next| next.crl.revoked.push((next.envelope.certificate.serial, EPOCH)));
    check(&mut s, "revocation", "manifest", "proven");
    s.world.publish_with(acme, |next| next.manifest.next_update = EPOCH - 1);
    check(&mut s, "corruption", "manifest", "proven");
    s.world.delist(&roa);
    s.world.publish(acme);
    s.world.serve(&roa);
    check(&mut s, "modification", "manifest", "proven");
}

#[test]
fn crls_harmed_by_the_issuer() {
    let (mut s, Cast { acme, roa, roa6, .. }) = Story::standard();
    s.world.renew(&roa);
    s.world.publish(acme);
    s.scan([]);
    s.world[acme].revoked.remove(&roa.serial);
    s.world.publish(acme);
    check(&mut s, "modification", "crl", "supported");
    s.world.revoke(&roa6);
    let crl = s.world.draft_crl(acme).sign(&s.world[acme].key);
    s.world.files.insert(s.world[acme].uri_of("second.crl"), crl.into());
    check(&mut s, "injection", "crl", "supported");
    s.world.publish_with(acme, |next| next.crl.extensions.remove(encode::oid::CRL_NUMBER));
    check(&mut s, "corruption", "crl", "proven");
}

#[test]
fn a_ca_that_is_moved_swapped_or_enlarged() {
    let (mut s, Cast { nir, acme, .. }) = Story::standard();
    s.world.point_at(acme, "rir", "elsewhere");
    s.world.certify(acme);
    s.world.publish(nir);
    check(&mut s, "modification", "ca", "proven");

    let (mut s, Cast { nir, acme, .. }) = Story::standard();
    s.world.retire(acme);
    let usurper = s.world.child(nir, "usurper", &s.world[acme].resources.clone());
    s.world.issue(usurper, Spec::roa(["10.1.0.0/17-20 AS64666"]));
    s.wait(MINUTE);
    check(&mut s, "modification", "ca", "supported");

    let (mut s, Cast { nir, bystander, .. }) = Story::standard();
    s.world[bystander].resources += " 10.1.4.0/24";
    s.world.certify(bystander);
    s.world.publish(nir);
    check(&mut s, "modification", "ca", "supported");
}

#[test]
fn an_over_claim_and_a_loop() {
    let (mut s, Cast { nir, acme, branch, .. }) = Story::standard();
    let twin = s.world.twin(nir, acme);
    s.world[twin].resources = "inherit".into();
    s.world.certify(twin);
    s.world.publish(acme);
    check(&mut s, "limit", "ca", "proven");
    s.world[branch].resources += " 10.77.0.0/24";
    s.world.certify(branch);
    s.world.publish(acme);
    assert!(check(&mut s, "over-claim", "ca", "proven")["proven"][0].as_str().unwrap().contains("10.77.0.0/24"));
}

#[test]
fn an_expiry_from_risk_to_loss() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    s.world.replace(&roa, Spec::roa(&roa.vrps).lasting(3 * DAY));
    s.world.publish(acme);
    check(&mut s, "expiry", "roa", "supported");
    s.wait(4 * DAY);
    assert!(check(&mut s, "expiry", "roa", "supported")["vrps"]["lost"]["shown"][0].is_object());
}

#[test]
fn stale_manifests_and_crls() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    s.wait_without(22 * HOUR, &[acme]);
    check(&mut s, "expiry", "manifest", "supported");
    s.wait_without(3 * HOUR, &[acme]);
    check(&mut s, "suppression", "manifest", "supported");
    s.world[acme].crl_life = 2 * HOUR;
    s.world.publish(acme);
    s.scan_anything();
    s.wait_without(3 * HOUR, &[acme]);
    check(&mut s, "suppression", "crl", "supported");
}

#[test]
fn faults_of_a_trust_anchor() {
    let (mut s, Cast { rir, .. }) = Story::standard();
    let old = s.world[rir].certificate();
    s.world.certify(rir);
    s.scan([]);
    s.world.corrupt(&old.uri);
    check(&mut s, "corruption", "ca", "supported");
    s.world.delete(&old.uri);
    check(&mut s, "deletion", "ca", "supported");
    s.world.serve(&old);
    check(&mut s, "suppression", "ca", "supported");
    s.wait(2 * YEAR);
    check(&mut s, "expiry", "ca", "supported");
}

#[test]
fn an_unreachable_repository_is_never_proven() {
    let (mut s, _) = Story::standard_via(Via::Rrdp);
    s.rrdp().reply(&s.rrdp().notification_path("acme"), Reply::status(503));
    assert_eq!(check(&mut s, "unreachable", "repository", "unproven")["proven"], serde_json::json!([]));
}

#[test]
fn an_event_keeps_less_and_says_so() {
    let (mut s, Cast { bystander_roa, .. }) = Story::standard();
    withdraw(&mut s, &bystander_roa);
    assert!(check(&mut s, "revocation", "roa", "proven")["on_word"].to_string().contains("CRLs were not kept"));
}

#[test]
fn a_large_ca_is_shown_in_part() {
    let (mut s, Cast { acme, .. }) = Story::unscanned(Via::default());
    for number in 0..600 {
        s.world.issue(acme, Spec::roa([format!("2001:db8:100:{number:x}::/64 AS64501")]));
    }
    s.world.publish(acme);
    s.declared = None;
    s.scan_anything();
    let certificate = s.world[acme].certificate();
    withdraw(&mut s, &certificate);
    let scan = s.scan_anything();
    let archive = export(&s, scan.the("revocation"));
    let report = verify(&s, &archive);
    let [shown, on_word] = ["shown", "on_word"].map(|part| report["vrps"]["lost"][part].as_array().unwrap().len());
    assert_eq!((&report["verdict"], shown + on_word), (&"proven".into(), s.under(acme).len()));
    assert!(shown > 400 && on_word > 0 && Dossier::of(&archive).files.len() < 550, "{shown} and {on_word}");
}

#[test]
fn evidence_outlives_retention_and_overwrites_nothing() {
    let (mut s, Cast { roa, .. }) = Story::standard();
    withdraw(&mut s, &roa);
    let finding = s.scan_anything().the("revocation").clone();
    let fresh = export(&s, &finding);
    for _ in 0..2 {
        s.wait(20 * DAY);
        s.scan_anything();
    }
    let path = s.witness.home().join("proof.tar.gz");
    let arguments = ["evidence", "export", &finding.id_text(), "--output", path.to_str().unwrap()];
    assert!(s.witness.run(&arguments).contains("PROVEN: the signatures show"));
    assert_eq!(std::fs::read(&path).unwrap(), fresh);
    std::fs::write(&path, "precious").unwrap();
    assert!(!s.witness.command(&arguments).output().unwrap().status.success());
    assert_eq!(std::fs::read(&path).unwrap(), b"precious");
}

#[test]
fn an_injection_under_a_new_key_has_no_earlier_manifest() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let successor = s.world.roll_key(acme);
    s.world.issue(successor, Spec::roa(["10.1.4.0/24 AS64666"]));
    s.world.publish(successor);
    assert!(check(&mut s, "injection", "roa", "supported")["on_word"].to_string().contains("no earlier manifest"));
}

#[test]
fn a_further_certificate_that_is_not_followed() {
    let (mut s, Cast { nir, faraway, .. }) = Story::standard();
    let twin = s.world.twin(faraway, nir);
    s.world[twin].resources = "10.1.4.0/24".into();
    s.world.certify(twin);
    s.world.publish(nir);
    check(&mut s, "injection", "ca", "proven");
}

#[test]
fn a_certificate_with_another_subject_name() {
    let (mut s, Cast { nir, acme, .. }) = Story::standard();
    let name = encode::name(&s.world.new_key().public);
    s.world.certify_with(acme, |it| it.certificate.subject = name);
    s.world.publish(nir);
    check(&mut s, "modification", "ca", "proven");
}
