//! The web page, over HTTP and in a browser.

#![cfg(unix)]

#[path = "../support/mod.rs"]
pub mod support;

mod browser;
mod finding;
mod holder;
mod overview;
mod tree;

use browser::Browser;
use serde_json::json;
use support::*;

const HOSTILE: &str = "<script>alert(1)</script>";

/// Scans the world as it is, some time ago, and gives that time.
fn scan_live(s: &mut Story) -> String {
    let mut flags = s.stage_live();
    let time = rfc3339(s.world.now + 10 * MINUTE);
    flags.extend(["--time".into(), time.clone()]);
    s.witness.scan(&flags);
    time
}

/// A service that has scanned the world as it is.
fn serve(s: &mut Story) -> Service {
    let service = s.serve(&[]);
    service.rescanned();
    service
}

/// Findings 1 and 2 are the modifications of a ROA and of a contact. Gives a time before them too.
fn attacked() -> (Story, Service, String) {
    let (mut s, Cast { acme, roa, gbr, .. }) = Story::live(Via::Rrdp);
    let earlier = scan_live(&mut s);
    s.world.replace(&roa, Spec::roa(["10.1.0.0/17-20 AS64666"]));
    s.world.replace(&gbr, Spec::gbr(&format!("{HOSTILE}@example.net")));
    s.world.publish(acme);
    let service = s.serve(&[]);
    service.until("the attack shows", || service.get("/").body.contains("Not fine").then_some(()));
    (s, service, earlier)
}

const PAGES: [&str; 12] = [
    "/",
    "/findings",
    "/findings/1",
    "/findings/2",
    "/holders",
    "/holders/acme",
    "/tree",
    "/tree?q=acme",
    "/repositories",
    "/search?q=10.1.0.0%2F17",
    "/search?q=AS64501",
    "/search?q=acme",
];

#[track_caller]
fn shows(service: &Service, path: &str, texts: &[&str]) -> String {
    let page = service.get(path);
    assert_eq!(page.status, 200, "{path}: {}", page.body);
    texts.iter().for_each(|text| assert!(page.body.contains(text), "{path} lacks {text:?}: {}", page.body));
    page.body
}

#[track_caller]
fn in_order(page: &str, texts: &[&str]) {
    let mut rest = page;
    for text in texts {
        rest = rest.split_once(text).unwrap_or_else(|| panic!("{text:?} is missing or too early: {page}")).1;
    }
}

fn plain(markup: &str) -> String {
    markup.split('<').map(|part| part.split_once('>').map_or(part, |(_, text)| text)).collect()
}

/// With a CA's page and that of a stranger's file.
fn every_page(service: &Service) -> Vec<String> {
    let ca = tree::follow(service, "/tree?q=acme", &["/acme/acme"]);
    let file = tree::follow(service, &ca, &[".gbr"]);
    PAGES.map(String::from).into_iter().chain([ca, file]).collect()
}

#[test]
fn the_overview_is_fine_only_when_someone_is_watched() {
    let (mut s, _) = Story::live(Via::Mirror);
    shows(&s.serve(&[]), "/", &["You are fine", ">fine<"]);
    (s.holder, s.declared) = (None, None);
    shows(&s.serve(&[]), "/", &["Nobody is watched yet"]);
}

#[test]
fn a_blind_monitor_does_not_say_fine() {
    let (mut s, _) = Story::live(Via::Mirror);
    s.world.files.clear();
    let service = Service::start(s.serve_command(&[]));
    service.until("it has scanned", || (service.get("/").status == 200).then_some(()));
    shows(&service, "/", &["Cannot tell whether you are fine", "trust anchor rir cannot be validated"]);
}

#[test]
fn an_attack_shows_on_every_page_that_it_concerns() {
    let (_s, service, _) = attacked();
    shows(&service, "/", &["Not fine: 1 critical finding", "modification of ROA", "1 stand-in route hurt"]);
    shows(&service, "/holders/acme", &["<svg", "Chain from trust anchor rir"]);
    shows(&service, "/search?q=10.1.0.0/17", &["invalid", "Who is in a position to harm it"]);
    shows(&service, "/search?q=.gbr", &["modification of Ghostbusters record", "Files in the latest scan"]);
    shows(&service, "/repositories", &["/acme/notification.xml"]);
    let critical = shows(&service, "/findings?severity=critical&kind=&holder=acme", &["modification of ROA"]);
    assert!(!critical.contains("Ghostbusters"));
}

#[test]
fn any_page_can_be_seen_as_it_stood_before() {
    let (_s, service, earlier) = attacked();
    let kept = format!("/holders/acme?at={earlier}");
    shows(&service, &format!("/?at={earlier}"), &["You are fine", "The past", &kept]);
    assert!(!shows(&service, &kept, &["10.1.0.0/17-20 AS64501"]).contains("AS64666"));
    shows(&service, &format!("/findings?at={}", earlier.trim_end_matches('Z')), &["No finding matches"]);
    assert_eq!(service.get("/?at=2001-01-01T00:00").status, 404);
}

#[test]
fn strangers_text_stays_text_and_mistakes_are_named() {
    let (_s, service, _) = attacked();
    shows(&service, "/findings/2", &["&lt;script&gt;"]);
    let asked = ["/search?q=", "/holders/", "/holders?q=", "/tree?q=", "/object?uri="];
    let asked = asked.map(|start| format!("{start}%22%3E%3Cscript%3E"));
    for path in every_page(&service).into_iter().chain(asked) {
        let page = service.get(&path);
        assert!(!page.body.contains("<script") && !page.body.contains("href=\"rsync"), "{path}");
        assert!(page.headers["content-security-policy"].starts_with("default-src 'none'"), "{path}");
    }
    for (path, status, text) in [("/findings/99", 404, "no finding"), ("/search?q=10.1.0.1/16", 400, "host bits")] {
        let page = service.get(path);
        assert!(page.status == status && page.body.contains(text), "{path}: {}", page.body);
    }
}

#[test]
#[ignore = "needs chromium"]
fn pages_fit_a_phone_follow_the_theme_and_break_no_policy() {
    let (_s, service, _) = attacked();
    let (site, mut browser) = (format!("http://{}", service.address("http")), Browser::start());
    browser.call(
        "Emulation.setDeviceMetricsOverride",
        json!({ "width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": false }),
    );
    for (scheme, background) in [("light", "rgb(246, 247, 249)"), ("dark", "rgb(18, 22, 28)")] {
        browser.call(
            "Emulation.setEmulatedMedia",
            json!({ "features": [{ "name": "prefers-color-scheme", "value": scheme }] }),
        );
        for path in every_page(&service) {
            browser.open(&format!("{site}{path}"));
            assert_eq!(browser.value("getComputedStyle(document.body).backgroundColor"), background, "{path}");
            browser.value("document.querySelectorAll('details').forEach(it => it.open = true)");
            let clipped = "[...document.querySelectorAll('html, table, th, td, dd, pre')] \
                .filter(it => it.scrollWidth > it.clientWidth + 1 || it.getBoundingClientRect().right > innerWidth).length";
            assert_eq!(browser.value(clipped), 0, "{path} overflows");
        }
    }
    assert_eq!(browser.events("Log.entryAdded").collect::<Vec<_>>(), [&json!(null); 0]);
    let mut requests = browser.events("Network.requestWillBeSent").map(|it| it["request"]["url"].as_str().unwrap());
    assert_eq!(requests.find(|url| !url.starts_with(&site) && !url.starts_with("data:")), None);
}

#[test]
#[ignore = "needs chromium"]
fn the_keyboard_reaches_the_content_and_the_search() {
    let (_s, service, _) = attacked();
    let mut browser = Browser::start();
    browser.open(&format!("http://{}/", service.address("http")));
    browser.press("Tab", 9, "");
    assert_eq!(browser.value("document.activeElement.textContent"), "Skip to the content");
    (0..7).for_each(|_| browser.press("Tab", 9, ""));
    browser.call("Input.insertText", json!({ "text": "AS64501" }));
    browser.loading(|browser| browser.press("Enter", 13, "\r"));
    assert_eq!(browser.value("document.querySelector('h1').textContent"), "AS64501");
}
