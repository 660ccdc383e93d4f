//! The API's findings.

use serde_json::json;

use super::api::command_list;
use super::*;

fn ids(findings: &[Value]) -> Vec<i64> {
    findings.iter().map(|finding| finding["id"].as_i64().unwrap()).collect()
}

/// A past event, and three open findings of which the oldest is the most severe. Gives the time of that one.
fn troubled() -> (Story, Cast, String) {
    let (mut story, cast) = Story::live(Via::Mirror);
    scan_now(&mut story);
    story.world.withdraw(&cast.roa);
    story.world.issue(cast.faraway, Spec::roa(["172.16.9.0/24 AS65000"]));
    [cast.acme, cast.faraway].into_iter().for_each(|ca| story.world.publish(ca));
    let (time, _) = scan_now(&mut story);
    story.world.corrupt(&cast.bystander_roa.uri);
    story.world.delete(&story.world[cast.faraway].manifest_uri());
    (story, cast, time)
}

#[test]
fn the_default_list_is_the_scans_own() {
    let ((mut story, ..), (mut twin, ..)) = (troubled(), troubled());
    let service = serve_once(&mut story, &[]);
    let findings = all_pages(&service, "findings?limit=1", "findings");
    let outline = |findings: &[Value]| {
        let members = |it: &Value| Vec::from_iter(it.as_object().unwrap().keys().cloned());
        Vec::from_iter(
            findings.iter().map(|it| json!([it["id"], it["state"], it["kind"], it["vrps_lost"], members(it)])),
        )
    };
    assert_eq!(outline(&findings), outline(scan_now(&mut twin).1["findings"].as_array().unwrap()));
    assert_eq!(findings.len(), 3);
    for finding in all_pages(&service, "findings?scope=all", "findings") {
        let id = finding["id"].to_string();
        assert_eq!(service.api(&format!("findings/{id}")), finding);
        assert_eq!(story.witness.json::<Value>(&["findings", "show", &id]), finding);
    }
}

#[test]
fn filters_match_the_command_in_every_scope() {
    let (mut story, _, time) = troubled();
    let service = serve_once(&mut story, &[]);
    let (until, since) = (format!("until={time}"), format!("since={}", rfc3339(story.world.now)));
    let filters = ["severity=critical", "kind=corruption,deletion", "object=manifest", "holder=acme", "uri=faraway"];
    let filters = filters.into_iter().chain(["prefix=172.16.0.0/12", "asn=64505", &until, &since]);
    for (scope, command) in [("open", &["findings"][..]), ("all", &["findings", "--all"])] {
        let whole = command_list(&story, command, "", "findings").len();
        for filter in filters.clone() {
            let mut expected = ids(&command_list(&story, command, filter, "findings"));
            assert!((1..whole).contains(&expected.len()), "{filter} gives {expected:?}");
            if scope == "all" {
                expected.sort_by_key(|id| -id);
            }
            let found = all_pages(&service, &format!("findings?scope={scope}&limit=1&{filter}"), "findings");
            assert_eq!(ids(&found), expected, "{scope} {filter}");
        }
    }
    let closed = all_pages(&service, "findings?scope=closed", "findings");
    assert_eq!(Vec::from_iter(closed.iter().map(|it| &it["kind"])), ["injection"]);
}

#[test]
fn an_acknowledgement_shows_before_the_next_scan() {
    let (mut story, ..) = troubled();
    let service = serve_once(&mut story, &[]);
    let id = service.api("findings")["findings"][0]["id"].to_string();
    let acknowledged = story.witness.json::<Value>(&["findings", "ack", &id])["findings"][0].clone();
    assert_eq!(acknowledged["state"], "resolved");
    assert_eq!(service.api("findings")["findings"][2], acknowledged);
    assert_eq!(service.api(&format!("findings/{id}")), acknowledged);
    assert_eq!(all_pages(&service, "findings?scope=open", "findings").len(), 2);
    assert_eq!(service.api("status")["open_findings"], json!({"critical": 0, "warning": 2, "info": 0}));
}

#[test]
fn a_long_list_is_cut_visibly_and_can_be_paged_whole() {
    let (mut story, cast) = Story::live(Via::Mirror);
    let vrps = Vec::from_iter((0..1500).map(|n| format!("10.1.{}.{}/28 AS64501", n / 16, n % 16 * 16)));
    let large = story.world.issue(cast.acme, Spec::roa(&vrps));
    story.world.publish(cast.acme);
    story.declare(&vrps);
    scan_now(&mut story);
    story.world.withdraw(&large);
    story.world.publish(cast.acme);
    let service = serve_once(&mut story, &[]);

    let whole = &command_list(&story, &["findings"], "kind=revocation", "findings")[0];
    let route = format!("findings/{}", whole["id"]);
    let listed = |scope: &str| service.api(&format!("findings?kind=revocation&scope={scope}"))["findings"][0].clone();
    for finding in [listed("latest"), listed("all"), service.api(&route)] {
        assert_eq!(finding["truncated"]["vrps_lost"], 1500);
        assert_eq!(finding["vrps_lost"].as_array().unwrap()[..], whole["vrps_lost"].as_array().unwrap()[..1000]);
    }
    for list in ["vrps_lost", "vrps_gained", "vrps_at_risk", "routes"] {
        assert_eq!(json!(all_pages(&service, &format!("{route}/{list}?limit=400"), list)), whole[list]);
    }
    assert_eq!(service.get(&format!("/api/v1/{route}/evidence")).status, 404);
}
