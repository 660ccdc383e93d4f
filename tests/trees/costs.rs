//! What an over-claim costs under each kind of validation.

use serde_json::json;

use crate::*;

fn counts(cost: &Value) -> Value {
    json!([cost["strict"]["vrps"], cost["reconsidered"]["vrps"], cost["complete"]])
}

/// acme claims 192.0.2.0/24 too, and has a ROA for it beside its five sound VRPs.
fn overreach(policy: Policy) -> (Story, Cast, Vrps) {
    let (mut s, cast) = Story::unscanned(Via::default());
    let sound = s.under(cast.acme);
    (s.holder, s.world[cast.acme].policy) = (None, policy);
    s.world[cast.acme].resources += " 192.0.2.0/24";
    s.world.certify(cast.acme);
    s.world.issue(cast.acme, Spec::roa(["192.0.2.0/24 AS64501"]).under(policy));
    s.world.publish_all();
    (s, cast, sound)
}

#[test]
fn is_the_same_whichever_validation_is_in_force() {
    for (policy, validation) in
        [(Policy::Strict, "policy"), (Policy::Strict, "reconsidered"), (Policy::Reconsidered, "policy")]
    {
        let (mut s, Cast { acme, .. }, sound) = overreach(policy);
        s.flags.extend(["--validation".into(), validation.into()]);
        if (policy, validation) == (Policy::Strict, "policy") {
            s.vanish(&sound);
        }
        let report = s.scan([opened("over-claim", "ca", &s.world[acme].uri)]);
        let cost = &whole(&s, &report, "over-claim")["cost"];
        assert_eq!(counts(cost), json!([6, 1, true]));
        assert_eq!(cost["reconsidered"]["sample"][0]["prefix"], "192.0.2.0/24");
    }
}

#[test]
fn the_look_below_a_void_certificate_reports_nothing_else() {
    let (mut s, Cast { acme, branch, branch_roa, .. }, sound) = overreach(Policy::Strict);
    s.world.corrupt(&branch_roa.uri);
    s.vanish(&sound);
    let report = s.scan([opened("over-claim", "ca", &s.world[acme].uri)]);
    assert_eq!(report.findings.len(), 1);
    assert_eq!(counts(&whole(&s, &report, "over-claim")["cost"]), json!([5, 1, false]));
    let below = [&s.world[acme].directory, &s.world[branch].directory];
    assert!(!s.witness.objects().iter().any(|it| below.iter().any(|at| it["uri"].as_str().unwrap().starts_with(*at))));
}

#[test]
fn a_roa_is_lost_whole_and_the_sample_is_bounded() {
    let (mut s, Cast { bystander, .. }) = Story::standard();
    let vrps = (0..30).map(|third| format!("10.2.{third}.0/24 AS64505")).chain(["192.0.2.0/24 AS64505".into()]);
    let roa = s.world.issue(bystander, Spec::roa(vrps));
    s.world.publish(bystander);
    let report = s.scan([opened("over-claim", "roa", &roa.uri)]);
    let cost = &whole(&s, &report, "over-claim")["cost"];
    assert_eq!(counts(cost), json!([31, 31, true]));
    assert_eq!(cost["strict"]["sample"].as_array().unwrap().len(), 10);
}

#[test]
fn a_surplus_certificate_costs_nothing() {
    let (mut s, Cast { nir, bystander, .. }) = Story::standard();
    let twin = s.world.twin(bystander, nir);
    s.world[twin].resources += " 192.0.2.0/24";
    let uri = s.world.certify(twin).uri;
    s.world.publish(nir);
    let report = s.scan([opened("over-claim", "ca", &uri)]);
    assert_eq!(counts(&whole(&s, &report, "over-claim")["cost"]), json!([0, 0, true]));
}
