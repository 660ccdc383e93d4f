//! Certificates that claim what their issuer lacks.

use crate::support::*;

#[test]
fn a_child_claims_too_much() {
    let (mut s, Cast { acme, branch, branch_roa, .. }) = Story::standard();
    let honest = s.world[branch].resources.clone();
    s.world[branch].resources += " 10.77.0.0/24";
    let uri = s.world.certify(branch).uri;
    s.world.publish(acme);
    let report = s.scan([opened("over-claim", "ca", &uri).no_code().critical().lost(&branch_roa.vrps)]);
    let summary = &report.the("over-claim").summary;
    assert!(summary.contains("10.77.0.0/24"), "{summary}");

    s.world[branch].resources = honest;
    s.world.certify(branch);
    s.world.publish(acme);
    s.appear(&branch_roa.vrps);
    s.scan([resolved("over-claim", "ca", &uri)]);
}

#[test]
fn a_shrunk_certificate_is_the_cause_of_its_childrens_over_claims() {
    let (mut s, Cast { nir, acme, branch, roa6, branch_roa, .. }) = Story::standard();
    s.world[acme].resources = "10.1.0.0/17 10.1.192.0/18 AS64501-AS64502".into();
    let uri = s.world.certify(acme).uri;
    s.world.publish(nir);
    let lost = roa6.vrps.iter().chain(&branch_roa.vrps);
    let report = s.scan([
        opened("modification", "ca", &uri).code("A-1.4.1").by("issuer").critical().lost(lost),
        opened("over-claim", "ca", &s.world[branch].uri).no_code().critical().any_vrps(),
        opened("over-claim", "roa", &roa6.uri).no_code().critical().any_vrps(),
    ]);
    for finding in report.findings.iter().filter(|finding| finding.kind == "over-claim") {
        assert_eq!(finding.cause.as_ref(), Some(&report.the("modification").id));
    }
}

#[test]
fn a_stranger_claims_too_much() {
    let (mut s, Cast { nir, bystander, bystander_roa, .. }) = Story::standard();
    s.world[bystander].resources += " 192.0.2.0/24";
    let uri = s.world.certify(bystander).uri;
    s.world.publish(nir);
    s.scan([opened("over-claim", "ca", &uri).warning().lost(&bystander_roa.vrps)]);
}

const HELD: &str = "192.0.2.0/24 AS64496";

/// The tree of RFC 8360, section 5: the lower CA claims 198.51.100.0/24, which the upper one lacks.
fn first_scan_of_example(policy: Policy, flags: &[&str], valid: &[&str]) {
    let mut s = Story::empty(Via::default());
    let anchor = s.world.trust_anchor("rir");
    let upper = s.world.child(anchor, "upper", "192.0.2.0/24 2001:db8::/32 AS64496");
    let lower = s.world.uncertified(Some(upper), "lower", "192.0.2.0/24 198.51.100.0/24 AS64496", "rir");
    s.world[lower].policy = policy;
    let uri = s.world.certify(lower).uri;
    s.world.issue(lower, Spec::roa([HELD]).under(policy));
    s.world.issue(lower, Spec::roa(["198.51.100.0/24 AS64496"]).under(policy));
    s.world.publish_all();
    s.flags.extend(flags.iter().map(|flag| flag.to_string()));
    s.appear(valid);
    let report = s.scan_vrps();
    let finding =
        report.alarms().find(|finding| finding.uri == uri).unwrap_or_else(|| panic!("{uri} is not in{report}"));
    assert_eq!((&*finding.kind, &*finding.object, &*finding.severity), ("over-claim", "ca", "warning"));
}

#[test]
fn under_the_original_oids_it_voids_the_certificate() {
    first_scan_of_example(Policy::Strict, &[], &[]);
}

#[test]
fn under_the_reconsidered_oids_it_is_trimmed() {
    first_scan_of_example(Policy::Reconsidered, &[], &[HELD]);
}

#[test]
fn reconsidered_validation_trims_it_under_the_original_oids_too() {
    first_scan_of_example(Policy::Strict, &["--validation", "reconsidered"], &[HELD]);
}
