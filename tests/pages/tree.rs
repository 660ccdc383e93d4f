//! Browsing from a trust anchor down to a file.

use super::*;

/// The target of the first link in the content whose text ends so.
#[track_caller]
pub fn link(page: &str, end: &str) -> String {
    let (before, _) = page.split_once("<main").unwrap().1.split_once(&format!("{end}</a>")).expect(end);
    before.rsplit_once("href=\"").unwrap().1.split('"').next().unwrap().replace("&amp;", "&")
}

#[track_caller]
pub fn follow(service: &Service, start: &str, ends: &[&str]) -> String {
    ends.iter().fold(start.into(), |path, end| link(&shows(service, &path, &[]), end))
}

#[test]
fn links_lead_from_a_trust_anchor_to_a_file_and_its_earlier_version() {
    let (s, service, earlier) = attacked();
    let acme = follow(&service, "/tree", &[">rir", "/nir", "/acme/acme"]);
    shows(&service, &acme, &["/branch</a>", "10.1.0.0/17-20 AS64666", "AS64501 with AS64496, AS64497", "&lt;script"]);
    let roa = follow(&service, &format!("{acme}?q=AS64666"), &[".roa"]);
    let page = shows(&service, &roa, &[]);
    in_order(&page, &[">valid<", "AS64666", "version before", "<del>10.1.0.0/17-20 AS64501", "Versions", "#1 modif"]);
    let old =
        page.rsplit_once("<th scope=\"row\">").unwrap().1.split("href=\"").nth(1).unwrap().split('"').next().unwrap();
    shows(&service, &old.replace("&amp;", "&"), &["not served now", "<div>10.1.0.0/17-20 AS64501"]);

    let uri = service.api("findings/1")["uri"].as_str().unwrap().to_owned();
    let from_finding = follow(&service, "/findings/1", &[&uri]);
    shows(&service, &from_finding, &["<div>10.1.0.0/17-20 AS64666"]);
    assert!(!shows(&service, &format!("{from_finding}&at={earlier}"), &["AS64501"]).contains("AS64666"));
    shows(&service, &follow(&service, "/repositories", &["/acme/notification.xml"]), &["/branch</a>"]);
    let anchor = &s.world[s.world.cas()[0]].uri;
    shows(&service, &format!("/object?uri={anchor}"), &["self signed", "It certifies the CA"]);
    for path in ["/tree/00", "/object?uri=rsync://h/m/none.roa", "/object?uri=%3Cscript%3E"] {
        assert_eq!(service.get(path).status, 404, "{path}");
    }
}

#[test]
fn many_children_and_long_lists_are_paged() {
    let (mut s, Cast { other, .. }) = Story::live(Via::Mirror);
    for n in 100..205 {
        s.world.child(other, &format!("member{n}"), &format!("192.168.{n}.0/24"));
    }
    s.world.publish_all();
    let service = serve(&mut s);
    let registry = follow(&service, "/", &[">other"]);
    assert!(!shows(&service, &registry, &["1 to 100 of 106", "member100<"]).contains("member204"));
    shows(&service, &follow(&service, &registry, &["Next"]), &["101 to 106 of 106", "member204<"]);
    assert!(!shows(&service, &format!("{registry}?q=192.168.204.1"), &["member204<"]).contains("member100"));
    shows(&service, &follow(&service, &registry, &[".mft", "Last"]), &["101 to 107 of 107"]);
    shows(&service, &format!("{registry}?cas={}", usize::MAX), &["member204<"]);
    assert_eq!(service.get(&format!("{registry}?cas=0")).status, 400);
}
