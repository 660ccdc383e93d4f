//! The overview, and the list of holders.

use super::*;

#[test]
fn only_the_present_overview_reloads_itself() {
    let (_s, service, earlier) = attacked();
    shows(&service, "/", &["http-equiv=\"refresh\"", "Pause"]);
    for path in [&format!("/?at={earlier}"), "/findings/1"] {
        assert!(!shows(&service, path, &[]).contains("refresh"), "{path}");
    }
}

#[test]
fn among_2000_holders_the_worst_leads_and_any_can_be_found() {
    let (mut s, Cast { acme, roa, .. }) = Story::live(Via::Mirror);
    let small = |n: u32| format!("name = \"h{n}\"\nresources = [\"100.{}.{}.0/24\"]\n[[holder]]\n", n / 256, n % 256);
    s.holder = Some(String::from_iter((0..1999).map(small)) + s.holder.as_ref().unwrap());
    scan_live(&mut s);
    s.world.replace(&roa, Spec::roa(["10.1.0.0/17-20 AS64666"]));
    s.world.publish(acme);
    let service = serve(&mut s);
    let page = shows(&service, "/", &[]);
    in_order(&page, &["Not fine", "1 critical</a>", "1,999 fine</a>", ">acme<", "<summary>1,999 fine holders", ">h0<"]);
    assert!(page.len() < 20_000, "{}", page.len());
    in_order(&shows(&service, "/holders", &["1 to 100 of 2,000"]), &[">acme<", ">h0<"]);
    shows(&service, "/holders?verdict=fine&page=20", &[">h1998<", "1,901 to 1,999", "?verdict=fine&amp;page=19"]);
    for query in ["H1500", "100.5.220.7"] {
        assert!(!shows(&service, &format!("/holders?q={query}"), &[">h1500<"]).contains(">acme<"));
    }
    shows(&service, "/search?q=h1500", &["/holders/h1500"]);
}

#[test]
fn strangers_findings_are_folded_into_groups_and_are_plotted() {
    let (mut s, Cast { other, .. }) = Story::live(Via::Mirror);
    let mut members = Vec::new();
    for n in 0..48 {
        // The first twelve have a repository each, and the next twelve share one.
        let ca = s.world.child_on(&format!("host{}", n.min(12)), other, &format!("m{n}"), &format!("192.168.{n}.0/24"));
        s.world.issue(ca, Spec::roa([format!("192.168.{n}.0/24 AS65001")]));
        members.push(ca);
    }
    s.world.publish_all();
    let earlier = scan_live(&mut s);
    members[..24].iter().for_each(|&ca| s.world.corrupt(&s.world[ca].manifest_uri()));
    let service = serve(&mut s);
    let page = shows(&service, "/?period=day", &["1 × corruption of repository"]);
    in_order(&page, &["You are fine", "touch no holder", "<details>", "12 × corruption of manifest", "under other"]);
    assert_eq!(page.matches("<details>").count(), 2);
    shows(&service, "/", &["other: 49 VRPs, between 49 and 49", "other: 12 serious findings, between 0 and 12"]);
    shows(&service, "/", &["rir: 0 serious findings, between 0 and 0", "no one trust anchor: 1 serious finding"]);
    shows(&service, &format!("/?at={earlier}"), &["other: 0 serious findings, between 0 and 0"]);
}

#[test]
fn a_total_outage_is_a_doubt_at_the_top_and_no_strangers_finding() {
    let (mut s, _) = Story::live(Via::Rrdp);
    scan_live(&mut s);
    for host in ["rir", "other", "acme"] {
        s.rrdp().reply(&s.rrdp().notification_path(host), Reply::status(503));
    }
    let service = Service::start(s.serve_command(&[]));
    service.rescanned();
    let id = service.api("findings?uri=rpki:")["findings"][0]["id"].clone();
    let link = format!("href=\"/findings/{id}\"");
    let page = shows(&service, "/", &[]);
    in_order(&page, &["Cannot tell", "The verdicts may be wrong", &link, "<h2>Holders"]);
    assert_eq!(page.matches(&link).count(), 1);
}

#[test]
fn trouble_of_the_monitors_own_is_a_doubt_at_the_top_and_no_strangers_finding() {
    let (mut s, Cast { bystander, faraway, .. }) = Story::live(Via::Mirror);
    scan_live(&mut s);
    // CAs under two trust anchors are dated ahead, so the clock is taken to be wrong.
    s.world.now += 4 * HOUR;
    [bystander, faraway].into_iter().for_each(|ca| s.world.publish(ca));
    let service = serve(&mut s);
    let path = format!("/findings/{}", service.api("findings?uri=monitor:clock")["findings"][0]["id"]);
    let link = format!("href=\"{path}\"");
    for (page, next) in [("/", "<h2>Holders"), ("/holders/acme", "<h2>Expected")] {
        let page = shows(&service, page, &[]);
        in_order(&page, &["The verdicts may be wrong", &link, next]);
        assert!(page.matches(&link).count() == 1 && !page.contains("You are fine"), "{page}");
    }
    assert!(!shows(&service, &path, &["What to do"]).contains("Done by"));
}
