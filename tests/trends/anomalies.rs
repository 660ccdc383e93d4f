use crate::*;

fn learn(s: &mut Story) {
    for _ in 0..9 {
        s.wait(HOUR);
        let flags = s.stage();
        assert!(open(&s.witness.scan(&flags), "anomaly").is_empty());
    }
}

#[test]
fn a_mass_withdrawal_is_one_anomaly_with_its_main_cause_and_ends_by_itself() {
    let (mut s, Cast { acme, .. }) = Story::unscanned(Via::Mirror);
    let large = s.world.issue(acme, many_prefixes("2001:db8:1", 150));
    let small = s.world.issue(acme, Spec::roa((0..120).map(|n| format!("10.1.{n}.0/24 AS64502"))));
    for roa in [&large, &small] {
        s.declare(&roa.vrps);
        s.appear(&roa.vrps);
    }
    learn(&mut s);
    s.world.withdraw(&large);
    s.world.withdraw(&small);
    s.world.publish(acme);
    let report = s.scan([
        opened("revocation", "roa", &large.uri).lost(&large.vrps),
        opened("revocation", "roa", &small.uri).lost(&small.vrps),
        opened("anomaly", "ca", &s.world[acme].uri).warning(),
    ]);
    let cause = report.findings.iter().find(|it| it.uri == large.uri).map(|it| &it.id);
    assert_eq!(report.the("anomaly").cause.as_ref(), cause);
    assert!(report.the("anomaly").summary.contains("270 VRPs withdrawn"));

    // What returns is no mass issuance.
    for roa in [&large, &small] {
        s.world.renew(roa);
        s.appear(&roa.vrps);
    }
    s.wait(HOUR);
    s.scan([
        resolved("revocation", "roa", &large.uri),
        resolved("revocation", "roa", &small.uri),
        resolved("anomaly", "ca", ""),
    ]);
}

#[test]
fn revoking_and_restoring_a_large_branch_is_one_finding_each() {
    let (mut s, Cast { rir, nir, .. }) = Story::unscanned(Via::Mirror);
    let reseller = s.world.child(nir, "reseller", "10.9.0.0/16");
    tenants(&mut s, reseller, 101);
    s.appear(s.under(reseller));
    learn(&mut s);
    // The holder is below the one, and has nothing to do with the other.
    for (ca, parent) in [(nir, rir), (reseller, nir)] {
        let (certificate, vrps) = (s.world[ca].certificate(), s.under(ca));
        s.world.withdraw(&certificate);
        s.world.publish(parent);
        s.scan([opened("revocation", "ca", &certificate.uri).lost(&vrps)]);
        s.world.certify(ca);
        s.world.publish(parent);
        s.appear(&vrps);
        s.scan([match ca == nir {
            true => resolved("revocation", "ca", &certificate.uri),
            false => opened("injection", "ca", &certificate.uri).info().gained(&vrps),
        }]);
    }
}

#[test]
fn a_mass_issuance_needs_history_and_a_hundred_vrps() {
    let (mut s, Cast { nir, .. }) = Story::standard();
    let issue = |s: &mut Story, within, count| {
        for n in 0..count {
            s.world.issue(nir, Spec::roa([format!("{within}{n:02x}::/48 AS64501")]));
        }
        s.wait(HOUR);
        open(&s.scan_anything(), "anomaly").len()
    };
    assert_eq!(issue(&mut s, "2001:db8:2", 120), 0);
    learn(&mut s);
    assert_eq!(issue(&mut s, "2001:db8:3", 99), 0);
    assert_eq!(issue(&mut s, "2001:db8:4", 120), 1);
    // By now, this is what the CA does.
    assert_eq!(issue(&mut s, "2001:db8:5", 120), 0);
}

#[test]
fn rolling_the_key_of_a_large_ca_is_quiet() {
    let (mut s, Cast { bystander, nir, .. }) = Story::unscanned(Via::Mirror);
    let roa = s.world.issue(bystander, Spec::roa((0..150).map(|n| format!("10.2.{n}.0/24 AS64505"))));
    s.appear(&roa.vrps);
    learn(&mut s);
    s.world.roll_key(bystander);
    s.world.publish(nir);
    s.scan([]);
}

#[test]
fn sudden_growth_is_one_anomaly() {
    let (mut s, Cast { nir, .. }) = Story::standard();
    learn(&mut s);
    for n in 0..102 {
        s.world.child(nir, &format!("member{n}"), &format!("10.9.{n}.0/24"));
    }
    s.wait(HOUR);
    let report = s.scan_anything();
    assert_eq!(open(&report, "anomaly").len(), 1, "{report}");
    assert!(report.the("anomaly").summary.contains("102 CAs added"));
}

#[test]
fn a_third_session_reset_in_a_day_is_an_anomaly() {
    let (mut s, _) = Story::standard_via(Via::Rrdp);
    learn(&mut s);
    let uri = s.world.hosts.notification("acme");
    for expected in [None, None, Some(opened("anomaly", "repository", &uri).warning())] {
        s.rrdp().reset_session("acme");
        s.scan(expected);
    }
    for _ in 0..3 {
        s.wait(HOUR);
        s.scan([]);
    }
    s.wait(DAY);
    s.scan([resolved("anomaly", "repository", &uri)]);
}

#[test]
fn a_missed_rhythm_is_reported_for_a_watched_ca_and_not_for_a_small_stranger() {
    let (mut s, Cast { acme, bystander, .. }) = Story::standard();
    learn(&mut s);
    s.wait_without(HOUR, &[acme, bystander]);
    s.scan([]);
    s.wait_without(2 * HOUR, &[acme, bystander]);
    s.scan([opened("anomaly", "manifest", &s.world[acme].manifest_uri()).warning()]);
    s.wait(HOUR);
    s.scan([resolved("anomaly", "manifest", "")]);
}
