//! `explain`, now and in the past.

use crate::*;

#[track_caller]
fn explain(s: &Story, arguments: &[&str]) -> Value {
    s.witness.json(&[&["explain"], arguments].concat())
}

/// The last segment of each name.
fn names(list: &Value) -> Vec<String> {
    rows(list, &["name"]).iter().map(|name| name.rsplit('/').next().unwrap().into()).collect()
}

#[test]
fn every_outcome_is_named_and_the_worst_comes_first() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    issue(&mut s, acme, "10.1.240.0/20 AS0");
    scan(&mut s);
    let routes =
        "10.1.0.0/17 64501\n10.1.16.0/20 64501\n10.1.16.0/24 64501\n10.1.192.0/24 1\n10.1.200.0/24 1\n10.1.241.0/24 1";
    let path = announce(&mut s, routes);
    let answer = explain(&s, &["10.1.0.0/16", "--routes", &path]);
    let expected = [
        "10.1.241.0/24 invalid bogon",
        "10.1.192.0/24 invalid exact-mismatch",
        "10.1.16.0/24 invalid covering-mismatch",
        "10.1.200.0/24 not-found missing",
        "10.1.16.0/20 valid covering-match",
        "10.1.0.0/17 valid exact-match",
    ];
    assert_eq!(rows(&answer["routes"], &["prefix", "state", "outcome"]), expected);
    assert_eq!(answer["routes"][2]["reason"], "10.1.0.0/17-20 AS64501 allows this origin, but nothing longer than /20");

    let routes_of = |arguments: &[&str]| rows(&explain(&s, arguments)["routes"], &["prefix", "origin", "outcome"]);
    assert_eq!(routes_of(&["10.1.192.0/24", "--origin", "AS64502"]), ["10.1.192.0/24 64502 exact-match"]);
    assert_eq!(routes_of(&["10.1.17.9", "--routes", &path]), ["10.1.16.0/20 64501 covering-match"]);
}

#[test]
fn the_chain_shows_what_expires_first_and_who_can_do_harm() {
    let (mut s, Cast { nir, branch_roa, .. }) = Story::standard();
    s.world[nir].crl_life = 20 * HOUR;
    s.world.publish(nir);
    scan(&mut s);
    let answer = explain(&s, &["10.1.128.0/20"]);
    let chain = &answer["chains"][0];
    assert_eq!(names(&chain["cas"]), ["rir", "nir", "acme", "branch"]);
    assert_eq!(rows(&chain["objects"], &["uri"]), [branch_roa.uri]);
    assert_eq!(chain["first_expiry"]["uri"], s.world[nir].crl_uri());
    let roles = ["issuer", "ancestor", "ancestor", "ancestor", "repository", "repository", "other-ca"];
    assert_eq!(rows(&answer["parties"], &["role"]), roles);
    assert_eq!(answer["parties"][4]["can"].to_string(), r#"["deletion","suppression","corruption"]"#);
    assert_eq!(names(&answer["parties"])[6], "other");

    let text = s.witness.run(&["explain", "10.1.128.0/20"]);
    assert!(text.contains(&format!("First to expire: the CRL {}", s.world[nir].crl_uri())), "{text}");
}

#[test]
fn the_scenario_comes_from_hosting_unless_the_holder_states_it() {
    let (mut s, _) = Story::standard();
    let watch = s.witness.home().join("watch.toml").display().to_string();
    s.holder = s.holder.take().map(|holder| holder + "\nscenario = \"C\"");
    s.stage();
    let hosting = |arguments: &[&str]| explain(&s, arguments)["chains"][0]["hosting"]["scenarios"].to_string();
    assert_eq!(hosting(&["10.2.0.0/16"]), r#"["B","D"]"#);
    assert_eq!(hosting(&["10.1.0.0/17"]), r#"["A","B","C"]"#);
    assert_eq!(hosting(&["10.1.0.0/17", "--watch", &watch]), r#"["C"]"#);
}

#[test]
fn a_prefix_without_a_roa_shows_the_ca_that_could_sign_one() {
    let (s, _) = Story::standard();
    let answer = explain(&s, &["10.1.200.0/24"]);
    assert_eq!(answer["summary"], "No ROA covers 10.1.200.0/24, so routers accept it from any origin.");
    assert_eq!(names(&answer["chains"][0]["cas"]), ["rir", "nir", "acme"]);

    let unheld = explain(&s, &["192.0.2.0/24"]);
    assert_eq!(rows(&unheld["parties"], &["role"]), ["other-ca", "other-ca"]);
    assert!(unheld["notes"][0].as_str().unwrap().starts_with("No CA is certified for 192.0.2.0/24"));
}

#[test]
fn an_as_shows_all_that_names_it_and_all_that_did() {
    let (mut s, Cast { nir, roa6, .. }) = Story::standard();
    let first = time_of_latest_scan(&s);
    withdraw(&mut s, &roa6);
    issue(&mut s, nir, "10.9.0.0/16 AS64501");
    scan(&mut s);
    let answer = explain(&s, &["as64501"]);
    assert_eq!(rows(&answer["vrps"], &["prefix"]), ["10.1.0.0/17", "10.9.0.0/16"]);
    assert_eq!(set(rows(&answer["chains"][0]["objects"], &["object"])), set(["aspa", "roa", "router"]));
    assert_eq!(names(&answer["chains"][1]["cas"]), ["rir", "nir"]);
    let gone = format!("2001:db8:100::/40 {first} {}", time_of_latest_scan(&s));
    assert!(rows(&answer["history"]["vrps"], &["prefix", "since", "until"]).contains(&gone));
    assert_eq!(
        set(rows(&answer["history"]["findings"], &["kind", "open"])),
        set(["injection false", "revocation true"])
    );
    assert_eq!(
        rows(&explain(&s, &["AS64501", "--at", &first])["vrps"], &["prefix"]),
        ["10.1.0.0/17", "2001:db8:100::/40"]
    );
}

#[test]
fn the_past_is_told_as_it_was_then() {
    let (mut s, Cast { acme, branch, branch_roa, .. }) = Story::standard();
    let subjects = ["10.1.128.0/20", "10.1.200.0/24", "AS64501"];
    let mut told = Vec::new();
    let mut tell = |s: &mut Story| {
        scan(s);
        told.extend(subjects.map(|subject| (subject, explain(s, &[subject]))));
    };
    tell(&mut s);
    s.world.publish(branch);
    s.world.delete(&branch_roa.uri);
    tell(&mut s);
    s.wait_without(2 * DAY, &[branch]);
    tell(&mut s);
    let certificate = s.world[acme].certificate();
    withdraw(&mut s, &certificate);
    scan(&mut s);

    let health: Vec<_> = told.iter().step_by(3).map(|(_, then)| &then["chains"][0]["cas"][3]["health"]).collect();
    assert_eq!(health, ["sound", "last-good-copy", "failed"]);
    for (subject, then) in &told[..6] {
        let recalled = explain(&s, &[subject, "--at", then["time"].as_str().unwrap()]);
        for part in ["summary", "vrps", "chains", "chains_known", "parties"] {
            assert_eq!(recalled[part], then[part], "{part} of {subject} at {}", then["time"]);
        }
    }
    let stale = explain(&s, &[told[6].0, "--at", told[6].1["time"].as_str().unwrap()]);
    assert_eq!(stale["chains"][0]["cas"][3]["health"], "failed");
}

#[test]
fn a_chain_through_a_ca_with_many_children_is_told_in_full() {
    let (mut s, Cast { nir, .. }) = Story::standard();
    let members =
        Vec::from_iter((0..40).map(|n| s.world.child(nir, &format!("member{n}"), &format!("10.100.{n}.0/24"))));
    s.world.issue(nir, Spec::roa(["10.100.0.0/16 AS64496"]));
    let roa = s.world.issue(members[7], Spec::roa(["10.100.7.0/24 AS64497"]));
    s.world.publish_all();
    scan(&mut s);
    let then = explain(&s, &["10.100.7.0/24"]);
    let chains = then["chains"].as_array().unwrap();
    assert_eq!(set(chains.iter().map(|it| names(&it["cas"]).join(" "))), set(["rir nir", "rir nir member7"]));
    assert_eq!(set(chains.iter().flat_map(|it| rows(&it["objects"], &["object"]))), set(["roa"]));

    withdraw(&mut s, &roa);
    scan(&mut s);
    let recalled = explain(&s, &["10.100.7.0/24", "--at", then["time"].as_str().unwrap()]);
    assert_eq!((&recalled["chains"], &recalled["parties"]), (&then["chains"], &then["parties"]));
}

#[test]
fn past_the_retention_period_the_vrps_are_known_and_the_chain_is_not() {
    let (mut s, _) = Story::standard();
    let first = time_of_latest_scan(&s);
    for _ in 0..2 {
        s.wait(15 * DAY);
        scan(&mut s);
    }
    let answer = explain(&s, &["10.1.0.0/17", "--origin", "64501", "--at", &first]);
    assert_eq!(rows(&answer["routes"], &["state"]), ["valid"]);
    assert_eq!(answer["chains_known"], false);
    assert!(s.witness.run(&["explain", "10.1.0.0/17", "--at", &first]).contains("no longer known"));
}

#[test]
fn a_question_that_makes_no_sense_is_refused_with_the_reason() {
    let (s, _) = Story::standard();
    for (arguments, reason) in [
        (&["acme"][..], "is not a prefix such as"),
        (&["10.1.0.1/16"], "did you mean 10.1.0.0/16"),
        (&["AS1", "--origin", "AS2"], "--origin goes with a prefix"),
        (&["AS1", "--at", "2001-01-01T00:00:00Z"], "there is no scan at or before"),
    ] {
        let output = s.witness.command(&[&["explain"], arguments].concat()).output().unwrap();
        assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains(reason), "{arguments:?}");
    }
}
