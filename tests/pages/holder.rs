//! A holder's table of expected against published.

use super::*;

/// Each row's text, with a bar between its cells.
fn rows(page: &str) -> Vec<String> {
    let body = page.split_once("<tbody>").unwrap().1.split_once("</tbody>").unwrap().0;
    body.split_terminator("</tr>").map(|row| plain(&row.replace("<td", "|<td"))).collect()
}

#[track_caller]
fn row<'a>(rows: &'a [String], start: &str) -> &'a str {
    rows.iter().find(|row| row.starts_with(start)).unwrap_or_else(|| panic!("no {start:?} in {rows:#?}"))
}

#[test]
fn discrepancies_come_first_and_every_kind_of_fact_has_a_row() {
    let (_s, service, _) = attacked();
    let page = shows(&service, "/holders/acme", &["href=\"/findings/1\">#1"]);
    assert_eq!(page.matches("<table").count(), 1);
    let rows = rows(&page);
    row(&rows[..1], "ROA 10.1.0.0/17-20 AS64501|missing #1|declared|no|");
    row(&rows[1..2], "ROA 10.1.0.0/17-20 AS64666|unexpected #1|no|");
    row(&rows[2..3], "contact noc@acme.example|missing #2|baseline|no|");
    for start in [
        "ROA 10.1.128.0/20 AS64502|as expected|declared|",
        "ASPA of AS64501 with AS64496, AS64497|as expected|baseline|",
        "router key AS64501 ",
        "CA certificate for 10.1.0.0/16, 2001:db8:100::/40, AS64501-AS64502|as expected|baseline|",
    ] {
        row(&rows[4..], start);
    }
    assert!(rows.iter().all(|row| !row.contains("AS64505")), "{rows:#?}");
}

#[test]
fn what_is_awaited_follows_and_then_what_expires_first() {
    let (mut s, Cast { acme, .. }) = Story::live(Via::Mirror);
    s.world.issue(acme, Spec::roa(["10.1.200.0/24 AS64501"]).named("soon.roa").lasting(60 * DAY));
    s.world.publish(acme);
    s.declare(["10.1.200.0/24 AS64501", "10.1.201.0/24 AS64501"]);
    s.undeclare(["10.1.194.0/24 AS64502"]);
    let page = shows(&serve(&mut s), "/holders/acme", &[]);
    in_order(&page, &["First to expire", "in 59d", ">soon.roa<", "First to go stale"]);
    let rows = rows(&page);
    row(&rows[..2], "ROA 10.1.201.0/24 AS64501|in grace period|declared|no|");
    row(&rows[..2], "ROA 10.1.194.0/24 AS64502|in grace period|no|");
    row(&rows[2..3], "ROA 10.1.200.0/24 AS64501|as expected|declared|soon.roa|in 59d");
}

#[test]
fn what_is_at_risk_expires_with_the_last_good_copy() {
    let (mut s, Cast { branch_roa, .. }) = Story::live(Via::Mirror);
    scan_live(&mut s);
    s.world.delete(&branch_roa.uri);
    let rows = rows(&shows(&serve(&mut s), "/holders/acme", &[]));
    let first = row(&rows[..1], "ROA 10.1.128.0/20 AS64502|at-risk #1|declared|");
    assert!(first.contains("|in 2") && first.ends_with("with a manifest"), "{first}");
}

#[test]
fn a_rival_with_the_same_resources_is_not_taken_for_the_holders_ca() {
    let (mut s, Cast { acme, other, .. }) = Story::live(Via::Mirror);
    scan_live(&mut s);
    s.world.child(other, "rival", &s.world[acme].resources.clone());
    s.world.publish_all();
    let mut rows = rows(&shows(&serve(&mut s), "/holders/acme", &[]));
    rows.retain(|row| row.starts_with("CA certificate for 10.1.0.0/16"));
    assert!(rows.len() == 2 && rows[0].contains("|unexpected #"), "{rows:#?}");
    assert!(rows[1].contains("|as expected|baseline|"), "{rows:#?}");
}
