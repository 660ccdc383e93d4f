//! The API's status, payloads and tree, held against the commands that show the same.

use serde_json::json;

use super::*;

/// The command line that says the same as a query.
fn as_flags(query: &str) -> Vec<String> {
    query.split('&').filter(|pair| !pair.is_empty()).map(|pair| format!("--{pair}")).collect()
}

pub fn command_list(story: &Story, command: &[&str], query: &str, name: &str) -> Vec<Value> {
    let flags = as_flags(query);
    let arguments = Vec::from_iter(command.iter().copied().chain(flags.iter().map(String::as_str)));
    story.witness.json::<Value>(&arguments)[name].as_array().unwrap().clone()
}

#[test]
fn status_sums_up_the_service() {
    let (mut story, cast) = Story::live(Via::Mirror);
    scan_now(&mut story);
    story.world.delete(&cast.roa.uri);
    story.world.delete(&cast.bystander_roa.uri);
    let service = serve_once(&mut story, &[]);
    let status =
        service.until("the scan is counted", || Some(service.api("status")).filter(|it| it["scanner"]["scans"] == 1));
    assert_eq!([&status["ready"], &status["reason"], &status["scan"]["id"]], [&json!(true), &json!(null), &json!(2)]);
    assert_eq!(status["served"], json!({"vrps": story.vrps.len(), "router_keys": 1, "aspas": 1}));
    assert_eq!(status["open_findings"], json!({"critical": 1, "warning": 1, "info": 0}));
    assert_eq!(status["holders"][0]["open_findings"], json!({"critical": 1, "warning": 0, "info": 0}));
    assert!(!status["protection"].is_null() && !status.to_string().contains("routing@acme.example"));
}

#[test]
fn payloads_match_the_export_now_and_in_the_past() {
    let (mut story, cast) = Story::live(Via::Mirror);
    story.world.issue(cast.nir, Spec::roa(["10.0.0.0/8 AS64496", "2001:db8::/32 AS64496"]));
    story.world.issue(cast.bystander, Spec::aspa(64505, &[64496]));
    story.world.issue(cast.bystander, Spec::router("AS64505", 2));
    story.world.publish_all();
    let (first, _) = scan_now(&mut story);
    [&cast.pair, &cast.aspa, &cast.router].into_iter().for_each(|object| story.world.withdraw(object));
    story.world.issue(cast.acme, Spec::roa(["10.1.5.0/24 AS64502"]));
    story.world.publish(cast.acme);
    let (second, _) = scan_now(&mut story);
    let service = serve_once(&mut story, &[]);

    let prefixes =
        ["prefix=10.1.192.0/22", "prefix=10.1.0.0/16,10.1.0.0/17&prefix=::/0", "prefix=10.1.0.0/16&asn=AS64502"];
    for at in [String::new(), format!("at={first}"), format!("at={second}"), "at=2999-01-01T00:00:00Z".into()] {
        for (route, name, filters) in
            [("vrps", "roas", &prefixes[..]), ("router-keys", "bgpsec_keys", &[]), ("aspas", "aspas", &[])]
        {
            for filter in ["", "asn=64505,64496"].iter().chain(filters) {
                let query = format!("{at}&{filter}");
                let mut expected = command_list(&story, &["vrps"], &query, name);
                expected.iter_mut().for_each(|entry| drop(entry.as_object_mut().unwrap().remove("expires")));
                assert!(!expected.is_empty(), "{route}?{query}");
                assert_eq!(all_pages(&service, &format!("{route}?limit=1&{query}"), name), expected, "{route}?{query}");
            }
        }
    }
    let past = service.api(&format!("vrps?at={first}"));
    assert_eq!([&past["scan"], &past["view"]], [&json!({"id": 1, "time": first}), &json!("validated")]);
}

#[test]
fn objects_match_the_command_at_any_page_size() {
    let (mut story, cast) = Story::live(Via::Mirror);
    let stray = story.world.draft(cast.bystander, Spec::roa(["10.2.1.0/24 AS64505"])).sign();
    story.world.serve(&stray);
    let over_claiming = story.world.issue(cast.nir, Spec::roa(["203.0.113.0/24 AS64505"]));
    story.world.publish(cast.nir);
    scan_now(&mut story);
    story.world.corrupt(&cast.roa.uri);
    story.world.delete(&cast.branch_roa.uri);
    let service = serve_once(&mut story, &[]);

    let across = format!("uri=acme/{}", &cast.roa.name[..6]);
    let uris = ["uri=bystander", "uri=.mft", "uri=repo/rir.cer", &across];
    for query in ["", "problems", "status=unlisted,missing", "type=ca", "type=roa&status=cached"].iter().chain(&uris) {
        let expected = command_list(&story, &["objects"], query, "objects");
        assert!(!expected.is_empty(), "{query}");
        for limit in [1, 7] {
            assert_eq!(all_pages(&service, &format!("objects?limit={limit}&{query}"), "objects"), expected, "{query}");
        }
    }
    for (object, status) in [(&stray, "unlisted"), (&cast.branch_roa, "missing"), (&cast.gbr, "cached")] {
        let found = all_pages(&service, &format!("objects?limit=7&uri={}", &object.name[1..]), "objects");
        assert!(found.iter().any(|it| it["uri"] == object.uri && it["status"] == status), "{status}: {found:?}");
    }
    assert!(all_pages(&service, "objects?limit=7&problems", "objects").iter().any(|it| it["uri"] == over_claiming.uri));
    let twice = all_pages(&service, &format!("objects?limit=1&uri={}", cast.roa.uri), "objects");
    assert_eq!(Vec::from_iter(twice.iter().map(|entry| &entry["status"])), ["cached", "invalid"]);
}

#[test]
fn repositories_come_with_their_cas() {
    for via in [Via::Rrdp, Via::Mirror] {
        let (mut story, _) = Story::live(via);
        let service = serve_once(&mut story, &[]);
        let repositories = all_pages(&service, "repositories?limit=1", "repositories");
        assert_eq!(Vec::from_iter(repositories.iter().map(|it| &it["cas"])), [2, 2, 3], "{repositories:?}");
        assert_eq!(service.api("repositories?failing")["repositories"], json!([]));
    }
    let (mut story, _) = Story::live(Via::Rrdp);
    let path = story.rrdp().notification_path("acme");
    story.rrdp().reply(&path, Reply::status(503));
    let failing = all_pages(&serve_once(&mut story, &[]), "repositories?failing=true", "repositories");
    assert_eq!(Vec::from_iter(failing.iter().map(|it| &it["source"]["repository"])), [&story.rrdp().url(&path)]);
}
