//! The routes that each finding lists.

use crate::*;

#[test]
fn without_a_list_the_declared_roas_stand_in() {
    let (mut s, Cast { pair, .. }) = Story::standard();
    withdraw(&mut s, &pair);
    let hurt = ["10.1.192.0/24 64502 valid not-found", "10.1.194.0/24 64502 valid not-found"];
    assert_eq!(changes(about(&scan(&mut s), &pair)), hurt);
    assert!(s.witness.run(&["findings"]).contains("hurts     10.1.192.0/24 from AS64502: valid to not-found"));
}

#[test]
fn a_covering_roa_invalidates_a_customer_who_has_none_and_the_worst_comes_first() {
    let (mut s, Cast { nir, .. }) = Story::standard();
    let routes =
        "64666\t10.1.0.0/16\t9\n64510\t10.1.200.0/24\t300\n{1,2}\t10.1.201.0/24\t3\n64502\t10.1.192.0/24\t300\n";
    announce(&mut s, routes);
    let roa = issue(&mut s, nir, "10.1.0.0/16 AS64666");
    let expected = [
        "10.1.200.0/24 64510 not-found invalid",
        "10.1.201.0/24 null not-found invalid",
        "10.1.0.0/16 64666 not-found valid",
    ];
    assert_eq!(changes(about(&scan(&mut s), &roa)), expected);
}

#[test]
fn two_roas_that_do_the_same_harm_both_list_it() {
    let (mut s, Cast { nir, acme, .. }) = Story::standard();
    announce(&mut s, "10.1.200.0/24 AS64510\n");
    let roas = [issue(&mut s, nir, "10.1.0.0/16 AS64666"), issue(&mut s, acme, "10.1.200.0/22 AS64667")];
    let findings = scan(&mut s);
    for roa in &roas {
        assert_eq!(changes(about(&findings, roa)), ["10.1.200.0/24 64510 not-found invalid"]);
    }
}

#[test]
fn an_open_finding_follows_the_table_and_a_resolved_one_keeps_its_list() {
    let (mut s, Cast { nir, acme, roa, .. }) = Story::standard();
    announce(&mut s, "10.1.16.0/20 AS64501\n");
    withdraw(&mut s, &roa);
    for state in ["opened", "ongoing"] {
        let findings = scan(&mut s);
        assert_eq!(about(&findings, &roa)["state"], state);
        assert_eq!(changes(about(&findings, &roa)), ["10.1.16.0/20 64501 valid not-found"]);
    }
    issue(&mut s, nir, "10.0.0.0/8 AS64496");
    assert_eq!(changes(about(&scan(&mut s), &roa)), ["10.1.16.0/20 64501 valid invalid"]);

    issue(&mut s, acme, "10.1.0.0/17-20 AS64501");
    let findings = scan(&mut s);
    assert_eq!(about(&findings, &roa)["state"], "resolved");
    assert_eq!(changes(about(&findings, &roa)), ["10.1.16.0/20 64501 valid invalid"]);
}

#[cfg(unix)]
#[test]
fn the_daemon_revises_an_open_finding_when_vrps_move_or_the_list_changes() {
    let (mut s, Cast { nir, pair, .. }) = Story::live(Via::Rrdp);
    announce(&mut s, "10.1.192.0/24 AS64502\n10.1.194.0/24 AS64502\n");
    let service = Service::start(s.serve_command(&[]));
    service.rescanned();
    // Lists are revised, not worked out afresh, once the routes are older than the last scan.
    let first = time_of_latest_scan(&s);
    service.until("a scan in a later second", || (time_of_latest_scan(&s) > first).then_some(()));
    let listed = |s: &Story, expected: &[&str]| {
        service.until("the routes of the finding", || {
            let findings = s.witness.json::<Value>(&["findings"]);
            let finding = findings["findings"].as_array()?.iter().find(|finding| finding["uri"] == pair.uri)?;
            (changes(finding) == expected).then_some(())
        })
    };
    withdraw(&mut s, &pair);
    s.stage_live();
    listed(&s, &["10.1.192.0/24 64502 valid not-found", "10.1.194.0/24 64502 valid not-found"]);

    issue(&mut s, nir, "10.1.194.0/23 AS64666");
    s.stage_live();
    listed(&s, &["10.1.194.0/24 64502 valid invalid", "10.1.192.0/24 64502 valid not-found"]);

    announce(&mut s, "10.1.192.0/24 AS64502\n");
    listed(&s, &["10.1.192.0/24 64502 valid not-found"]);
}
