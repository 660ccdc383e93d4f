//! A finding's page, and its line in a list.

use super::*;

#[test]
fn the_summary_leads_and_the_difference_comes_before_all_else() {
    let (_s, service, _) = attacked();
    let summary = service.api("findings/1")["summary"].as_str().unwrap().to_owned();
    in_order(
        &plain(&shows(&service, "/findings?severity=critical", &[])),
        &[&summary, "#1 modification of ROA", "A-4.4.1"],
    );
    let page = shows(&service, "/findings/1", &[&format!("<h1 class=\"summary\">{summary}</h1>")]);
    let changed =
        ["<del>10.1.0.0/17-20 AS64501", "<ins>10.1.0.0/17-20 AS64666", "<details>", "serial", "unchanged fields"];
    in_order(&page, &[&["A-4.4.1", "valid to invalid"][..], &changed, &["authority key", "What to do"]].concat());
}

#[test]
fn a_renamed_file_is_compared_with_its_successor() {
    let (mut s, Cast { acme, aspa, .. }) = Story::live(Via::Mirror);
    scan_live(&mut s);
    s.world.withdraw(&aspa);
    s.world.issue(acme, Spec::aspa(64501, &[64496, 64666]).named("next.asa"));
    s.world.publish(acme);
    let page = shows(&serve(&mut s), "/findings/1", &[]);
    let old = aspa.uri.rsplit('/').next().unwrap();
    in_order(&page, &[&format!(">{old}<"), ">next.asa<", "renamed", "<del>AS64497", "<ins>AS64666", "1 unchanged"]);
    assert_eq!(page.matches("<h3>").count(), 1);
}

#[test]
fn only_commands_that_would_help_are_offered() {
    let (mut s, service, _) = attacked();
    let offers = |id: u32| {
        let page = shows(&service, &format!("/findings/{id}"), &[]);
        ["accept", "ack"].map(|verb| page.contains(&format!("<pre><code>rpki-witness findings {verb} {id}<")))
    };
    assert_eq!(offers(1), [true, true]);
    s.witness.run(&["findings", "ack", "1"]);
    assert_eq!(offers(1), [true, false]);

    let manifest = s.world.files.keys().find(|uri| uri.contains("/branch/") && uri.ends_with(".mft")).unwrap().clone();
    s.world.corrupt(&manifest);
    s.stage_live();
    service.until("the damage shows", || (service.get("/findings/3").status == 200).then_some(()));
    assert_eq!(offers(3), [false, true]);
}
