//! `serve` follows edits of the watch file without being told.

use std::fs;

use super::*;

const BYSTANDER: &str = "[[holder]]\nname = 'bystander'\nresources = ['10.2.0.0/16']\n";

fn holder(service: &Service) -> Value {
    service.api("status")["holders"][0]["name"].clone()
}

/// Waits until the API's `reload_error` has these causes and no more.
#[track_caller]
fn refuses(service: &Service, causes: &[&str]) {
    service.until(&format!("it refuses {causes:?}"), || {
        let status = service.api("status");
        let error = status["scanner"]["reload_error"].as_str().unwrap_or_default();
        let files = error.matches(".toml").count();
        (files == causes.len() && causes.iter().all(|cause| error.contains(cause))).then_some(())
    });
}

/// What another process can learn from the state directory.
fn recorded(story: &Story) -> Option<String> {
    let database = rusqlite::Connection::open(story.witness.state().join("witness.sqlite")).unwrap();
    let query = "SELECT CAST(record AS TEXT) FROM latest WHERE name = 'refused-watch-file'";
    rusqlite::OptionalExtension::optional(database.query_row(query, [], |row| row.get(0))).unwrap()
}

#[test]
fn an_edit_brings_one_scan_and_nothing_else_is_reloaded() {
    let (mut story, _) = Story::live(Via::Mirror);
    let config = file(&story, "witness.toml", "");
    let service = serve_once(&mut story, &["--config", &config]);
    let scanned =
        |scans: u64| service.until("it scans", || (service.api("status")["scanner"]["scans"] == scans).then_some(()));
    file(&story, "witness.toml", "intervall = '1h'");
    let path = file(&story, "watch.toml", BYSTANDER);
    scanned(2);
    assert_eq!(holder(&service), "bystander");

    // As Kubernetes does it: a link is renamed over the old one.
    let link = story.witness.home().join("link");
    std::os::unix::fs::symlink(file(&story, "other.toml", &BYSTANDER.replace("bystander", "other")), &link).unwrap();
    fs::rename(link, path).unwrap();
    scanned(3);
    assert_eq!(holder(&service), "other");
    refuses(&service, &[]);
}

#[test]
fn a_bad_edit_is_refused_until_it_is_mended() {
    let (mut story, _) = Story::live(Via::Mirror);
    let service = serve_once(&mut story, &[]);
    for (text, cause) in [("[[holder]]\nnam = 'a'", "watch.toml, line 2"), ("# all gone", "no [[holder]] left")] {
        file(&story, "watch.toml", text);
        refuses(&service, &[cause]);
        assert_has(&service.get("/").body, cause);
        assert_has(&recorded(&story).unwrap(), cause);
        assert_eq!(holder(&service), "acme");
    }
    file(&story, "watch.toml", BYSTANDER);
    refuses(&service, &[]);
    assert_eq!((holder(&service), recorded(&story)), ("bystander".into(), None));

    file(&story, "watch.toml", "");
    refuses(&service, &["no [[holder]] left"]);
    service.reload();
    refuses(&service, &[]);
    assert_eq!((holder(&service), recorded(&story)), (Value::Null, None));
}

#[test]
fn a_bad_configuration_and_a_bad_watch_file_are_mended_apart() {
    let (mut story, _) = Story::live(Via::Mirror);
    let config = file(&story, "witness.toml", "");
    let service = serve_once(&mut story, &["--config", &config]);
    file(&story, "watch.toml", "[[holder");
    service.reload();
    refuses(&service, &["watch.toml"]);
    file(&story, "witness.toml", "intervall = '1h'");
    service.reload();
    refuses(&service, &["watch.toml", "intervall"]);
    file(&story, "watch.toml", BYSTANDER);
    refuses(&service, &["intervall"]);
    assert_eq!((holder(&service), recorded(&story)), ("bystander".into(), None));
}

#[test]
fn a_scanner_that_starts_with_a_good_file_clears_the_record() {
    let (mut story, _) = Story::live(Via::Mirror);
    for is_service in [true, false] {
        let mut service = serve_once(&mut story, &[]);
        fs::remove_file(story.witness.home().join("watch.toml")).unwrap();
        refuses(&service, &["watch.toml"]);
        service.stop();
        assert!(recorded(&story).is_some());
        if is_service {
            serve_once(&mut story, &[]).stop();
        } else {
            story.world.now = wall_clock() + MINUTE;
            scan_now(&mut story);
        }
        assert_eq!(recorded(&story), None);
    }
}

#[test]
fn an_edit_may_not_take_a_webhooks_holder_away() {
    let (mut story, _) = Story::live(Via::Mirror);
    let (_kept, address) = closed_port();
    let hook = format!("[[notify.webhook]]\nname = 'chat'\nurl = 'http://{address}/'\nholders = ['acme']");
    let config = file(&story, "witness.toml", &hook);
    let service = serve_once(&mut story, &["--config", &config]);
    file(&story, "watch.toml", BYSTANDER);
    assert_has(&service.logged("the watch file has no holder"), "the old watch file stays in force");
    assert_eq!(holder(&service), "acme");
}
