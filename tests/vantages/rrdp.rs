//! One RRDP server that contradicts itself.

use super::*;

/// Changes a file that acme's server has published, and its hash in the notification file.
fn rewrite(s: &Story, path: &str, change: impl Fn(&str) -> String) {
    let (server, notification) = (s.rrdp(), s.rrdp().notification_path("acme"));
    let text = |path| String::from_utf8(server.body(path).unwrap().into()).unwrap();
    let hash = |text: &str| hex::encode(sha256(text.as_bytes()));
    let (old, new) = (text(path), change(&text(path)));
    server.reply(&notification, Reply::ok(text(&notification).replace(&hash(&old), &hash(&new))));
    server.reply(path, Reply::ok(new));
}

fn publish(s: &mut Story, cast: &Cast) {
    s.world.publish(cast.acme);
    s.rrdp().update(&s.world.files);
}

/// The standard world, with a delta that comes late enough to be checked against the snapshot.
fn due_for_a_check() -> (Story, Cast) {
    let (mut s, cast) = Story::standard_via(Via::Rrdp);
    s.wait(2 * DAY);
    s.rrdp().update(&s.world.files);
    s.rrdp().take_requests();
    (s, cast)
}

#[test]
fn a_rewritten_delta_is_a_warning_for_a_day() {
    let (mut s, cast) = Story::standard_via(Via::Rrdp);
    publish(&mut s, &cast);
    s.scan([]);
    publish(&mut s, &cast);
    rewrite(&s, &s.rrdp().delta_path("acme", 2), |text| format!("{text}\n"));
    let uri = s.world.hosts.notification("acme");
    let report = s.scan([opened(KIND, "repository", &uri).warning().by("repository")]);
    assert!(report.the(KIND).summary.contains("hash of delta 2"));
    s.rrdp().forget_deltas("acme");
    s.rrdp().restore(&s.rrdp().notification_path("acme"));
    s.wait(DAY);
    s.scan([resolved(KIND, "repository", &uri)]);
}

#[test]
fn a_snapshot_that_is_written_again_with_the_same_files_is_nothing() {
    let (mut s, _) = Story::standard_via(Via::Rrdp);
    rewrite(&s, &s.rrdp().snapshot_path("acme"), |text| format!("{text}\n"));
    s.scan([]);
}

#[test]
fn deltas_that_add_up_are_checked_once_and_quietly() {
    let (mut s, cast) = due_for_a_check();
    let snapshots = |s: &Story| {
        s.rrdp().take_requests().iter().filter(|request| request.path == s.rrdp().snapshot_path("acme")).count()
    };
    s.scan([]);
    assert_eq!(snapshots(&s), 1);
    publish(&mut s, &cast);
    s.scan([]);
    assert_eq!(snapshots(&s), 0);
}

#[test]
fn a_snapshot_that_cannot_be_fetched_leaves_the_deltas_good() {
    let (mut s, _) = due_for_a_check();
    s.rrdp().reply(&s.rrdp().snapshot_path("acme"), Reply::status(404));
    s.scan([]);
}

#[test]
fn deltas_that_do_not_add_up_name_the_files() {
    let (mut s, cast) = due_for_a_check();
    let stray = s.world[cast.acme].uri_of("stray.roa");
    let extra = format!(r#"<publish uri="{stray}">AAAA</publish></delta>"#);
    rewrite(&s, &s.rrdp().delta_path("acme", 2), |text| text.replace("</delta>", &extra));
    s.scan([opened(KIND, "repository", &s.world.hosts.notification("acme")).critical().by("repository")]);
    assert_eq!(the_mirror_world(&s.witness)["views"]["files"], serde_json::json!([stray]));
}
