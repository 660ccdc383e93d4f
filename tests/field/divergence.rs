//! Files that other validators refuse, as findings.

use rpki_witness::testbed::encode::{der, oid};

use crate::*;

fn without_signing_time(draft: &mut Draft) {
    draft.wrapper.as_mut().unwrap().attributes.clear();
}

fn issue_flawed(s: &mut Story, ca: CaId, vrp: &str) -> Issued {
    let mut draft = s.world.draft(ca, Spec::roa([vrp]));
    without_signing_time(&mut draft);
    let roa = draft.sign();
    s.world.list(&roa);
    s.world.publish(ca);
    roa
}

#[test]
fn a_manifest_above_the_holder_is_one_finding_until_it_is_issued_without_the_flaw() {
    let (mut s, Cast { nir, acme, .. }) = Story::standard();
    let (uri, vrps) = (s.world[nir].manifest_uri(), s.under(acme));
    s.world.publish_with(nir, |it| without_signing_time(&mut it.envelope));
    s.scan([opened("divergence", "manifest", &uri).warning().at_risk(&vrps)]);
    let finding = &s.witness.json::<Value>(&["findings", "--kind", "divergence"])["findings"][0];
    let validators = ["Routinator 0.15.3", "rpki-client 9.8"];
    assert_eq!(finding["divergence"], json!({"problem": "signing-time-missing", "validators": validators}));
    assert_eq!((&finding["holders"], s.verdict()), (&json!(["acme"]), "warning".into()));
    let summary = finding["summary"].as_str().unwrap();
    assert!(
        summary.contains("rpki-client 9.8, routers lose 10.1.") && summary.contains("signing-time attribute"),
        "{summary}"
    );

    s.world.publish_with(nir, |it| without_signing_time(&mut it.envelope));
    s.scan([ongoing("divergence", "manifest", &uri).at_risk(&vrps)]);
    s.world.publish(nir);
    s.scan([resolved("divergence", "manifest", &uri)]);
}

#[test]
fn a_roa_counts_only_if_no_other_has_its_vrp() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    let flawed = issue_flawed(&mut s, acme, &roa.vrps[0]);
    s.scan([]);
    s.world.withdraw(&roa);
    s.world.publish(acme);
    s.scan([opened("divergence", "roa", &flawed.uri).warning().at_risk(&roa.vrps)]);
}

#[test]
fn a_strangers_flaw_and_a_habit_that_no_validator_minds_are_silent() {
    let (mut s, Cast { acme, bystander, bystander_roa, .. }) = Story::standard();
    s.world.withdraw(&bystander_roa);
    issue_flawed(&mut s, bystander, &bystander_roa.vrps[0]);
    s.world.publish_with(acme, |it| {
        let attribute = der::sequence([der::oid(oid::COMMON_NAME), der::value(0x0c, b"acme")]);
        it.envelope.certificate.subject = der::sequence([der::set([attribute])]);
    });
    s.scan([]);
    assert!(Value::from(s.witness.objects()).to_string().contains("name-not-printable"));
}
