//! Starting, scanning and stopping.

use rustix::process::Signal;

use super::routers::{NO_DATA, reset};
use super::*;

const SHORT_LIVED: &str = "10.2.7.0/24 AS64505";

/// Starts `serve`, and waits until its first scan hangs on a repository that never answers.
fn serve_stalled(story: &mut Story) -> Service {
    let config = file(story, "witness.toml", "[limits]\npatience = '1h'\nstall-time = '1h'");
    let command = story.serve_command(&["--config", &config]);
    let path = story.rrdp().notification_path("rir");
    story.rrdp().reply(&path, Reply::status(200).delivered(Delivery::Stall));
    story.rrdp().take_requests();
    let service = Service::start(command);
    service.until("it asks", || story.rrdp().take_requests().into_iter().find(|request| request.path == path));
    service
}

#[test]
fn a_change_is_found_and_served_by_a_later_scan() {
    let (mut story, cast) = Story::live(Via::Rrdp);
    let service = story.serve(&[]);
    assert_eq!(reset(&mut service.connect("rtr")), Ok(story.vrps.clone()));
    service.rescanned();
    assert_eq!(service.api("findings")["findings"], serde_json::json!([]));

    story.world.withdraw(&cast.roa);
    story.world.publish(cast.acme);
    story.stage_live();
    let line: Value = serde_json::from_str(&service.logged("revocation")).unwrap();
    assert_eq!([&line["level"], &line["severity"], &line["uri"]], ["WARN", "critical", &cast.roa.uri]);
    assert_eq!(reset(&mut service.connect("rtr")), Ok(&story.vrps - &set(&cast.roa.vrps)));
}

#[test]
fn what_expires_leaves_the_feed_without_a_scan() {
    // On a slow machine the ROA is gone before the first scan, which proves nothing; it then gets a longer life.
    for life in [3, 15, 60] {
        let (mut story, cast) = Story::live(Via::Mirror);
        let life = wall_clock() + life - story.world.now;
        story.world.issue(cast.bystander, Spec::roa([SHORT_LIVED]).lasting(life));
        story.world.publish(cast.bystander);
        let service = serve_once(&mut story, &[]);
        if service.vrps("").contains(SHORT_LIVED) {
            service.until("the VRP is gone", || (service.vrps("") == story.vrps).then_some(()));
            assert_eq!(reset(&mut service.connect("rtr")), Ok(story.vrps));
            return assert_eq!(service.api("status")["scan"]["id"], 1);
        }
    }
    panic!("no first scan saw the ROA");
}

#[test]
fn a_restart_serves_the_last_scan_less_what_has_expired() {
    let (mut story, cast) = Story::live(Via::Rrdp);
    story.world.issue(cast.bystander, Spec::roa([SHORT_LIVED]).lasting(10 * MINUTE));
    story.world.publish(cast.bystander);
    scan_now(&mut story);
    let service = serve_stalled(&mut story);
    assert_eq!(service.get("/readyz").status, 200);
    assert_eq!(reset(&mut service.connect("rtr")), Ok(story.vrps.clone()));
    assert_eq!(service.vrps(""), story.vrps);
    assert_eq!(&service.vrps("view=validated") - &story.vrps, set([SHORT_LIVED]));
    let scanner = &service.api("status")["scanner"];
    assert!(scanner["scans"] == 0 && scanner["scanning_since"].is_string(), "{scanner}");
}

#[test]
fn a_restart_after_everything_has_expired_has_no_data() {
    let (mut story, _) = Story::live(Via::Rrdp);
    story.world.cas().into_iter().for_each(|ca| story.world[ca].manifest_life = 10 * MINUTE);
    story.world.publish_all();
    scan_now(&mut story);
    let service = serve_stalled(&mut story);
    assert_eq!(reset(&mut service.connect("rtr")), Err(NO_DATA));
    assert_has(&service.get("/readyz").body, "has only expired VRPs");
    assert_eq!(service.get("/api/v1/vrps").status, 503);
}

#[test]
fn a_stop_does_not_wait_for_a_scan_and_the_next_start_recovers() {
    let (mut story, _) = Story::live(Via::Rrdp);
    let mut service = serve_stalled(&mut story);
    assert_eq!(reset(&mut service.connect("rtr")), Err(NO_DATA));
    assert_eq!(service.get("/healthz").status, 200);
    for path in ["/readyz", "/api/v1/vrps", "/api/v1/findings", "/api/v1/objects", "/api/v1/repositories"] {
        let response = service.get(path);
        assert_eq!(response.status, 503, "{path}");
        assert_has(&response.body, "no scan has finished yet");
    }
    assert_eq!(service.api("status")["ready"], false);
    service.stop();
    service.logged("stopped");

    story.rrdp().restore(&story.rrdp().notification_path("rir"));
    let service = story.serve(&[]);
    assert_eq!(service.vrps(""), story.vrps);
}

#[test]
fn an_interrupt_stops_it_with_clients_connected() {
    let (mut story, _) = Story::live(Via::Mirror);
    let mut service = story.serve(&[]);
    let (mut router, _browser) = (service.connect("rtr"), service.connect("http"));
    reset(&mut router).unwrap();
    service.signal(Signal::INT);
    assert!(service.exit_status().success());
    assert_eq!(story.witness.vrps(&[]), story.vrps);
}

#[test]
fn without_a_network_it_stays_up_and_says_what_it_cannot_reach() {
    let (_kept, address) = closed_port();
    let mut world = World::on(Hosts::Loopback { rsync: address.port(), https: address.port() }, 0);
    world.trust_anchor("registry");
    let witness = Witness::default();
    world.write_tals(&witness.home().join("tals")).unwrap();
    let mut command = witness.command(&["serve", "--allow-private-hosts", "--transport", "rrdp"]);
    command.arg("--tal").arg(witness.home().join("tals"));
    let service = Service::start(command);
    service.rescanned();

    let (words, ready) = ("trust anchor registry cannot be fetched", service.get("/readyz"));
    assert_has(&service.logged(words), "WARN");
    assert_has(&ready.body, words);
    assert_has(service.api("status")["reason"].as_str().unwrap(), words);
    assert_eq!([ready.status, service.get("/api/v1/vrps").status, service.get("/healthz").status], [503, 503, 200]);
    assert_eq!(reset(&mut service.connect("rtr")), Err(NO_DATA));
    assert_eq!(service.api("findings")["findings"][0]["kind"], "unreachable");
    assert_eq!(service.api("findings?kind=monitor")["findings"], serde_json::json!([]));
    service.until("the blackout at /watching", || service.get("/watching").body.find("check this host's network"));
}

#[test]
fn repositories_that_never_answered_give_no_data_until_they_do() {
    let (mut story, _) = Story::live(Via::Rrdp);
    let paths = ["rir", "other"].map(|host| story.rrdp().notification_path(host));
    paths.iter().for_each(|path| story.rrdp().reply(path, Reply::status(503)));
    let service = Service::start(story.serve_command(&[]));
    service.logged("scanned");
    assert_eq!(reset(&mut service.connect("rtr")), Err(NO_DATA));
    assert_has(&service.get("/readyz").body, "/rir/notification.xml cannot be fetched");

    paths.iter().for_each(|path| story.rrdp().restore(path));
    service
        .until("routers get data", || (reset(&mut service.connect("rtr")).as_ref() == Ok(&story.vrps)).then_some(()));
}

#[test]
fn a_failing_scan_leaves_the_last_one_served() {
    let (mut story, _) = Story::live(Via::Mirror);
    story.world.now = wall_clock() + HOUR;
    scan_now(&mut story);
    let service = story.serve(&[]);
    service.until("two scans fail", || {
        (service.api("status")["scanner"]["failed_scans"].as_u64() > Some(1)).then_some(())
    });
    assert_has(service.api("status")["scanner"]["scan_error"].as_str().unwrap(), "history only runs forward");
    assert_eq!(reset(&mut service.connect("rtr")), Ok(story.vrps));
}

#[test]
fn a_second_scanner_is_refused_while_readers_work() {
    let (mut story, _) = Story::live(Via::Rrdp);
    let first = serve_once(&mut story, &[]);
    for name in ["serve", "scan"] {
        let mut command = story.witness.command(&[name]);
        command.args(story.stage_live()).env("RPKI_WITNESS_HTTP", ANY_PORT).env("RPKI_WITNESS_RTR", ANY_PORT);
        let mut second = Service::spawn(command);
        assert_eq!(second.exit_status().code(), Some(1));
        second.logged("another rpki-witness is scanning");
    }
    assert_eq!(story.witness.vrps(&[]), first.vrps(""));
}

#[test]
fn a_port_in_use_is_named_with_its_flag() {
    let (mut story, _) = Story::live(Via::Mirror);
    let taken = std::net::TcpListener::bind(ANY_PORT).unwrap();
    let address = taken.local_addr().unwrap().to_string();
    let mut service = Service::spawn(story.serve_command(&["--rtr", ANY_PORT, "--http", &address]));
    assert_eq!(service.exit_status().code(), Some(1));
    assert_has(&service.logged(&format!("cannot listen on {address}")), "--http");
}
