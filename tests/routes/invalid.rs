//! Invalid routes as findings.

use crate::*;

const TOO_LONG: &str = "10.1.4.0/24 AS64501";

#[test]
fn an_own_route_is_critical_for_as_long_as_it_is_invalid_and_names_its_roa() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    announce(&mut s, format!("10.1.0.0/17 AS64501\n{TOO_LONG}\n10.2.4.0/24 AS64505"));
    let [finding] = &loud(&mut s)[..] else { panic!("one finding") };
    assert_eq!(
        rows(&json!([finding]), &["kind", "object", "severity", "holders"]),
        [r#"invalid-route route critical ["acme"]"#]
    );
    assert_eq!(
        finding["summary"],
        "Route 10.1.4.0/24 from AS64501 is invalid. Routers that validate drop it: 10.1.0.0/17-20 AS64501 allows this \
         origin, but nothing longer than /20. The ROA 10.1.4.0/24 AS64501 would mend it."
    );
    assert_eq!(
        s.witness.json::<Value>(&["findings", "--prefix", "10.1.4.0/24", "--kind", "invalid-route"])["findings"][0]["id"],
        finding["id"]
    );

    for verb in ["ack", "accept"] {
        s.witness.run(&["findings", verb, &finding["id"].to_string()]);
        assert_eq!((loud(&mut s), s.verdict()), (vec![], "critical".into()));
        assert_eq!(discrepancies(&s), ["invalid route route 10.1.4.0/24 from AS64501"]);
    }
    announce(&mut s, format!("{TOO_LONG}\n10.1.5.0/24 AS64501"));
    assert_eq!(invalid(&loud(&mut s)[0]), ["10.1.4.0/24 64501 false", "10.1.5.0/24 64501 false"]);

    s.declare(["10.1.4.0/23-24 AS64501"]);
    issue(&mut s, acme, "10.1.4.0/23-24 AS64501");
    assert_eq!((loud(&mut s), s.verdict()), (vec![], "fine".into()));
}

#[test]
fn the_origin_decides_between_critical_and_warning() {
    for (extra, route, severity) in [
        ("", "10.1.4.0/24 AS64666", "warning"),
        ("", "{64501,64666} 10.1.0.0/17 300", "warning"),
        ("", "10.1.4.0/24 AS64502", "critical"),
        ("allow = ['10.1.0.0/16-24 AS65100']", "10.1.4.0/24 AS65100", "critical"),
        ("routes = ['10.1.4.0/24 AS65100']", "10.1.0.0/17 AS64501", "critical"),
    ] {
        let (mut s, _) = Story::unscanned(Via::Mirror);
        s.holder = s.holder.map(|holder| format!("{holder}\n{extra}"));
        announce(&mut s, route);
        assert_eq!(rows(&loud(&mut s).into(), &["kind", "severity"]), [format!("invalid-route {severity}")], "{route}");
        assert_eq!(s.verdict(), severity);
    }
}

#[test]
fn a_holder_who_names_only_an_as_has_its_routes_watched() {
    let (mut s, _) = Story::unscanned(Via::Mirror);
    (s.holder, s.declared) = (Some("name = 'acme'\nresources = ['AS64501']".into()), None);
    announce(&mut s, format!("{TOO_LONG}\n10.2.4.0/24 AS64501"));
    assert_eq!(Vec::from_iter(loud(&mut s).iter().flat_map(invalid)), ["10.1.4.0/24 64501 false"]);
}

#[test]
fn a_declared_withdrawal_carries_the_routes_that_it_breaks_in_one_message() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let hook = WebhookCatcher::start().unwrap();
    let config = s.witness.home().join("config.toml");
    std::fs::write(&config, format!("[[notify.webhook]]\nname = 'chat'\nurl = '{}'", hook.url("/"))).unwrap();
    s.declare(["10.1.4.0/23-24 AS64501"]);
    let roa = issue(&mut s, acme, "10.1.4.0/23-24 AS64501");
    let routes = announce(&mut s, format!("{TOO_LONG}\n10.1.5.0/24 AS64501"));
    s.flags.extend(["--config".into(), config.display().to_string()]);
    assert!(loud(&mut s).is_empty());

    s.undeclare(["10.1.4.0/23-24 AS64501"]);
    withdraw(&mut s, &roa);
    let found = loud(&mut s);
    assert_eq!(rows(&found.clone().into(), &["kind", "severity", "uri"]), [format!("revocation critical {}", roa.uri)]);
    let subjects = Vec::from_iter(hook.take().iter().map(|post| post.json["subject"].as_str().unwrap().to_owned()));
    assert!(
        subjects.len() == 1
            && subjects[0].contains("acme: Route 10.1.4.0/24 from AS64501 and 1 more route are invalid"),
        "{subjects:?}"
    );

    std::fs::write(&routes, "10.1.5.0/24 AS64501").unwrap();
    let later = loud(&mut s);
    let summary = later[0]["summary"].as_str().unwrap();
    assert_eq!((later.len(), &later[0]["id"]), (1, &found[0]["id"]));
    assert!(
        summary.starts_with("Route 10.1.5.0/24 from AS64501 is invalid. Your CA")
            && summary.matches("mend").count() == 1,
        "{summary}"
    );
    std::fs::write(&routes, "10.1.0.0/17 AS64501").unwrap();
    assert_eq!((loud(&mut s), s.verdict()), (vec![], "fine".into()));
}

#[test]
fn a_new_roa_carries_the_customers_route_that_it_breaks_but_not_one_that_was_invalid_before() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    announce(&mut s, "10.1.200.0/24 AS65010\n10.1.4.0/24 AS64666");
    assert_eq!(loud(&mut s).len(), 1);
    s.declare(["10.1.0.0/16 AS64501"]);
    let roa = issue(&mut s, acme, "10.1.0.0/16 AS64501");
    let found = loud(&mut s);
    assert_eq!(rows(&found.clone().into(), &["kind", "severity"]), ["injection warning", "invalid-route warning"]);
    assert_eq!(invalid(about(&found, &roa)), ["10.1.200.0/24 65010 true"]);
}

#[test]
fn stand_ins_are_labelled_and_open_nothing() {
    let (mut s, Cast { acme, pair, .. }) = Story::standard();
    s.declare(["10.1.0.0/16 AS0"]);
    issue(&mut s, acme, "10.1.0.0/16 AS0");
    assert!(loud(&mut s).is_empty());
    withdraw(&mut s, &pair);
    let [finding] = &loud(&mut s)[..] else { panic!("one finding") };
    assert_eq!((&finding["stand_ins"], &finding["invalid_routes"]), (&json!(true), &Value::Null));
    assert!(s.witness.run(&["findings"]).contains("declared ROAs stand in for routes"));
}

#[test]
fn a_list_that_cannot_be_had_withdraws_nothing() {
    let (mut s, _) = Story::standard_via(Via::Rrdp);
    announce(&mut s, TOO_LONG);
    let id = loud(&mut s)[0]["id"].clone();
    s.flags = vec!["--routes".into(), s.rrdp().url("/absent")];
    assert_eq!(rows(&loud(&mut s).into(), &["id", "uri"])[0], format!("{id} route:10.1.0.0/16:AS64501"));
    assert_eq!(s.witness.json::<Value>(&["findings", "--kind", "monitor"])["findings"][0]["uri"], "monitor:routes");
}

#[test]
fn the_holders_page_the_search_and_the_metrics_show_them() {
    let (mut s, _) = Story::live(Via::Mirror);
    announce(&mut s, format!("10.1.0.0/17 AS64501\n{TOO_LONG}\n10.1.5.0/24 AS64666\n10.1.200.0/24 AS64501"));
    let service = s.serve(&[]);
    assert!(!service.get("/").body.contains("You are fine"));
    let page = service.get("/holders/acme").body;
    let (routes, unused) =
        page.split_once("Announced routes").unwrap().1.split_once("ROAs that no route uses").unwrap();
    let at = |text| routes.find(text).unwrap();
    assert!(
        at("10.1.5.0/24 from AS64666") < at("10.1.200.0/24 from AS64501")
            && at("10.1.200.0/24 from") < at("10.1.0.0/17 from")
    );
    let unused = unused.split("</table>").next().unwrap();
    assert!(unused.contains("10.1.192.0/24 AS64502") && !unused.contains("10.1.0.0/17-20"), "{unused}");

    for query in ["10.1.9.0/24+AS64501", "as64501,10.1.9.0/24"] {
        assert!(service.get(&format!("/search?q={query}")).body.contains("but nothing longer than /20"));
    }
    let metrics = service.get("/metrics").body;
    for state in ["valid", "not-found", "invalid", "foreign"] {
        assert!(
            metrics.contains(&format!("rpki_witness_holder_routes{{holder=\"acme\",state=\"{state}\"}} 1\n")),
            "{state}"
        );
    }
}

#[test]
fn an_own_route_counts_however_few_peers_see_it() {
    let (mut s, _) = Story::standard();
    announce(&mut s, "64501 10.1.4.0/24 1\n64501 10.1.5.0/28 1\n64666 10.1.6.0/24 1");
    assert_eq!(Vec::from_iter(loud(&mut s).iter().flat_map(invalid)), ["10.1.4.0/24 64501 false"]);
}

#[test]
fn a_later_hijack_is_not_put_down_to_an_old_change() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    announce(&mut s, "10.1.200.0/24 AS65010");
    s.declare(["10.1.200.0/21 AS64501"]);
    issue(&mut s, acme, "10.1.200.0/21 AS64501");
    let id = loud(&mut s)[0]["id"].to_string();
    s.witness.run(&["findings", "ack", &id]);
    announce(&mut s, "10.1.200.0/24 AS65010\n10.1.201.0/24 AS64666");
    let [finding] = &loud(&mut s)[..] else { panic!("one finding") };
    assert_eq!(
        (&finding["kind"], invalid(finding)),
        (&json!("invalid-route"), vec!["10.1.201.0/24 64666 true".into()])
    );
}

#[test]
fn an_expiry_keeps_the_route_that_it_broke() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    announce(&mut s, TOO_LONG);
    s.declare([TOO_LONG]);
    s.world.issue(acme, Spec::roa([TOO_LONG]).lasting(HOUR));
    s.world.publish(acme);
    scan(&mut s);
    s.undeclare([TOO_LONG]);
    s.world.now += HOUR;
    let first = rows(&loud(&mut s).into(), &["id", "kind", "severity"]);
    assert!(matches!(&first[..], [only] if only.ends_with("expiry critical")), "{first:?}");
    assert_eq!(rows(&loud(&mut s).into(), &["id", "kind", "severity"]), first);
}

#[test]
fn an_acknowledgement_makes_no_stranger_of_a_baseline_origin() {
    let (mut s, Cast { acme, .. }) = Story::unscanned(Via::Mirror);
    s.declared = None;
    s.world.now += MINUTE;
    let roa = issue(&mut s, acme, "10.1.4.0/24 AS65100");
    announce(&mut s, "10.1.4.0/24 AS65100");
    scan(&mut s);
    withdraw(&mut s, &roa);
    let id = loud(&mut s)[0]["id"].to_string();
    s.witness.run(&["findings", "ack", &id]);
    for _ in 0..2 {
        assert_eq!((loud(&mut s), s.verdict()), (vec![], "critical".into()));
    }
}

#[test]
fn an_acknowledged_route_may_go_and_come_back() {
    let (mut s, _) = Story::standard();
    let both = "10.1.4.0/24 AS64666\n10.1.5.0/24 AS64666";
    announce(&mut s, both);
    let id = loud(&mut s)[0]["id"].to_string();
    s.witness.run(&["findings", "ack", &id]);
    for routes in ["10.1.4.0/24 AS64666", both] {
        announce(&mut s, routes);
        assert!(loud(&mut s).is_empty());
    }
}
