//! A wrong clock is the monitor's own fault.

use super::*;

/// Those above `info` that are open, by their URIs.
fn alarms(report: &Report) -> Vec<&str> {
    report.alarms().map(|finding| finding.uri.as_str()).collect()
}

#[test]
fn cas_dated_ahead_under_one_trust_anchor_are_blamed_and_under_two_the_clock_is() {
    let (mut story, cast) = Story::standard_via(Via::Mirror);
    let publish_ahead = |story: &mut Story, cas: &[CaId]| {
        story.world.now += 2 * HOUR;
        cas.iter().for_each(|&ca| story.world.publish(ca));
        story.world.now -= 2 * HOUR;
        story.scan_anything()
    };
    let report = publish_ahead(&mut story, &[cast.acme, cast.bystander]);
    assert_eq!(Vec::from_iter(report.alarms().map(|it| it.kind.as_str())), ["corruption"; 2], "{report}");

    let report = publish_ahead(&mut story, &[cast.faraway]);
    assert_eq!(alarms(&report), ["monitor:clock"], "{report}");
    assert_eq!(story.verdict(), "unknown");
    let finding = &story.witness.json::<Value>(&["findings", "--kind", "monitor"])["findings"][0];
    assert!(finding["actor"] == "unknown" && finding["contacts"] == serde_json::json!([]), "{finding}");

    story.world.now += 2 * HOUR;
    assert_eq!(alarms(&story.scan_anything()), [""; 0]);
    assert_eq!(story.verdict(), "fine");
}

/// Has these servers say that the time is `lead` from the real one, through a cache that has kept it for `age`.
fn date(story: &Story, hosts: &[&str], lead: i64, age: i64) {
    let date =
        chrono::DateTime::from_timestamp(wall_clock() + lead - age, 0).unwrap().to_rfc2822().replace("+0000", "GMT");
    for path in hosts.iter().map(|host| story.rrdp().notification_path(host)) {
        let reply = Reply::ok(story.rrdp().body(&path).unwrap());
        story.rrdp().reply(&path, reply.header("Date", &date).header("Age", &age.to_string()));
    }
}

#[test]
fn the_registries_date_is_compared_with_the_real_clock_only() {
    let (mut story, _) = Story::live(Via::Rrdp);
    let flags = story.stage_live();
    date(&story, &["rir", "other"], 0, HOUR);
    assert_eq!(alarms(&story.witness.scan(&flags)), [""; 0]);
    date(&story, &["rir", "acme"], HOUR, 0);
    assert_eq!(alarms(&story.witness.scan(&flags)), [""; 0]);

    date(&story, &["other"], HOUR, 0);
    let service = Service::start(story.serve_command(&[]));
    assert_has(&service.logged("monitor:clock"), "behind");
    service.until("the clock at /watching", || service.get("/watching").body.find("clock is wrong"));
    service.until("the verdict", || service.get("/").body.find("Cannot tell"));
    drop(service);

    let fixed = [flags, vec!["--time".into(), rfc3339(wall_clock() + MINUTE)]].concat();
    assert_eq!(alarms(&story.witness.scan(&fixed)), [""; 0]);
}

#[test]
fn a_manifest_that_is_stale_only_by_our_clock_is_not_blamed() {
    let (mut story, cast) = Story::live(Via::Rrdp);
    story.world[cast.bystander].manifest_life = 30 * MINUTE;
    story.world.publish(cast.bystander);
    let flags = story.stage_live();
    date(&story, &["rir", "other"], -HOUR, 0);
    let report = story.witness.scan(&flags);
    assert_eq!(alarms(&report), ["monitor:clock"], "{report}");
    assert_has(&report.the("monitor").summary, "ahead");
}
