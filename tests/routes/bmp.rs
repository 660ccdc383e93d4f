//! Routes live from routers.

use std::io::{Read, Write};
use std::net::TcpStream;

use crate::*;

/// A customer's router, as its provider's sees it.
const PEER: BmpPeer = BmpPeer { local_asn: 64496, asn: 64501, flags: 0, add_path: false };

/// It scans once, so all that follows is found without a fetch.
pub fn serve(story: &mut Story, settings: &str) -> Service {
    let config = story.witness.home().join("config.toml");
    std::fs::write(&config, settings).unwrap();
    let service = story.serve(&["--bmp", ANY_PORT, "--interval", "1h", "--config", config.to_str().unwrap()]);
    service.logged("scanned");
    service
}

fn router(service: &Service, name: &str, messages: &[Vec<u8>]) -> TcpStream {
    let mut stream = service.connect("bmp");
    stream.write_all(&[bmp_initiation(name), messages.concat()].concat()).unwrap();
    stream
}

#[track_caller]
pub fn await_invalid(service: &Service, expected: &[&str]) {
    service.until(&format!("the invalid routes are {expected:?}"), || {
        let listed = rows(&service.api("status")["holders"][0]["discrepancies"], &["fact"]);
        let mut routes = Vec::from_iter(listed.iter().map(|it| it.trim_start_matches("route ")));
        routes.sort_unstable();
        (routes == expected).then_some(())
    });
}

#[track_caller]
fn await_metric(service: &Service, line: &str) {
    service.until(line, || service.get("/metrics").body.contains(&format!("rpki_witness_{line}\n")).then_some(()));
}

fn is_closed(mut stream: TcpStream) -> bool {
    stream.read(&mut [0]).map_or_else(|error| error.kind() == std::io::ErrorKind::ConnectionReset, |count| count == 0)
}

#[test]
fn announcements_withdrawals_and_a_peer_that_goes_down_reach_findings_without_a_scan() {
    let (mut s, _) = Story::live(Via::Rrdp);
    let hook = WebhookCatcher::start().unwrap();
    let service = serve(&mut s, &format!("[[notify.webhook]]\nname = 'chat'\nurl = '{}'", hook.url("/")));
    s.rrdp().take_requests();
    let first = PEER.announce("0.0.0.0/0 10.1.4.0/24 10.1.0.0/17 10.2.4.0/24", "64501");
    let mut stream = router(&service, "edge", &[PEER.up(), first, PEER.announce("2001:db8:100::/49", "64501 64666")]);
    await_invalid(&service, &["10.1.4.0/24 from AS64501", "2001:db8:100::/49 from AS64666"]);
    service.until("it is sent", || {
        hook.take().into_iter().find(|post| post.json.to_string().contains("10.1.4.0/24 from AS64501 is invalid"))
    });
    assert_eq!(rows(&service.api("findings?kind=invalid-route")["findings"], &["kind"]).len(), 2);
    let plan = s.witness.json::<Value>(&["plan", "--add", "10.1.4.0/24 AS64501"]);
    assert_eq!(rows(&plan["routes"], &["prefix", "after", "source"]), ["10.1.4.0/24 valid router"]);

    stream
        .write_all(&[PEER.withdraw("2001:db8:100::/49"), PEER.announce("10.1.4.0/24", "64501 64666")].concat())
        .unwrap();
    await_invalid(&service, &["10.1.4.0/24 from AS64666"]);
    stream.write_all(&PEER.down()).unwrap();
    await_invalid(&service, &[]);
    assert_eq!((s.verdict(), &service.api("status")["scan"]["id"]), ("fine".into(), &json!(1)));
    assert!(s.rrdp().take_requests().is_empty());
}

#[test]
fn a_scan_that_waits_for_a_repository_does_not_hold_routes_up() {
    let (mut s, _) = Story::live(Via::Rrdp);
    let service = serve(&mut s, "limits = {patience = '1h', stall-time = '1h'}");
    s.rrdp().reply(&s.rrdp().notification_path("rir"), Reply::status(200).delivered(Delivery::Stall));
    service.reload();
    service.until("a scan runs", || service.api("status")["scanner"]["scanning_since"].as_str().map(drop));
    let _stream = router(&service, "edge", &[PEER.up(), PEER.announce("10.1.4.0/24", "64501")]);
    await_invalid(&service, &["10.1.4.0/24 from AS64501"]);
    assert_eq!(service.api("status")["scanner"]["scans"], 1);
}

#[test]
fn a_feed_that_goes_away_is_unknown_also_across_a_restart_until_its_table_is_back() {
    let (mut s, _) = Story::live(Via::Mirror);
    let mut service = serve(&mut s, "");
    let valid = [PEER.up(), PEER.announce("10.1.0.0/17", "64501")];
    let mut stream = router(&service, "edge", &valid);
    stream.write_all(&PEER.announce("10.1.4.0/24", "64501")).unwrap();
    await_invalid(&service, &["10.1.4.0/24 from AS64501"]);
    drop(stream);
    await_metric(&service, "bmp_routers{state=\"away\"} 1");
    service.stop();

    let service = serve(&mut s, "");
    let mut stream = router(&service, "edge", &valid);
    await_metric(&service, "bmp_routers{state=\"connected\"} 1");
    await_invalid(&service, &["10.1.4.0/24 from AS64501"]);
    stream.write_all(&PEER.end_of_rib()).unwrap();
    await_invalid(&service, &[]);
    assert_eq!(
        s.witness.json::<Value>(&["findings", "--all", "--kind", "invalid-route"])["findings"]
            .as_array()
            .unwrap()
            .len(),
        1
    );
    assert_eq!(s.verdict(), "fine");
    drop(stream);
    service.until("the verdict is unknown", || (s.verdict() == "unknown").then_some(()));
}

#[test]
fn each_path_of_add_path_comes_and_goes_alone() {
    let (mut s, _) = Story::live(Via::Mirror);
    let (service, peer) = (serve(&mut s, ""), BmpPeer { add_path: true, ..PEER });
    let paths = [peer.announce("10.1.4.0/24#1", "64501"), peer.announce("10.1.4.0/24#2", "64501 64666")];
    // Some routers leave the identifiers out of BMP.
    let mut stream =
        router(&service, "edge", &[peer.up(), paths.concat(), peer.announce("2001:db8:100::/49", "64501")]);
    await_invalid(
        &service,
        &["10.1.4.0/24 from AS64501", "10.1.4.0/24 from AS64666", "2001:db8:100::/49 from AS64501"],
    );
    stream.write_all(&peer.withdraw("10.1.4.0/24#1")).unwrap();
    await_invalid(&service, &["10.1.4.0/24 from AS64666", "2001:db8:100::/49 from AS64501"]);
}

#[test]
fn what_stays_inside_the_as_is_no_route_and_exports_replace_the_guess() {
    let (mut s, _) = Story::live(Via::Mirror);
    let service = serve(&mut s, "");
    let inside = BmpPeer { local_asn: 64501, ..PEER };
    let routes =
        [("10.1.1.0/29", ""), ("10.1.2.0/24", "65535:65281"), ("10.1.3.0/24", "65535:666"), ("10.1.4.0/24", "")];
    let mut stream =
        router(&service, "core", &[inside.up(), routes.map(|(route, path)| inside.announce(route, path)).concat()]);
    await_invalid(&service, &["10.1.4.0/24 from AS64501"]);

    let exports = BmpPeer { local_asn: 64501, asn: 64496, flags: 0x50, add_path: false };
    let candidates = BmpPeer { flags: 0x10, ..exports };
    let messages =
        [exports.up(), candidates.announce("10.1.6.0/24", ""), exports.announce("10.1.5.0/24 10.1.5.1/32", "")];
    stream.write_all(&messages.concat()).unwrap();
    await_invalid(&service, &["10.1.5.0/24 from AS64501"]);
}

#[test]
fn a_neighbour_whose_default_route_is_accepted_must_be_in_the_aspa() {
    let (mut s, _) = Story::live(Via::Mirror);
    let service = serve(&mut s, "");
    let transit = |asn: u32| {
        let peer = BmpPeer { local_asn: 64501, asn, flags: 0x40, add_path: false };
        [peer.up(), peer.announce("0.0.0.0/0", &asn.to_string())].concat()
    };
    let _stream = router(&service, "edge", &[transit(64496), transit(64499)]);
    await_invalid(&service, &["paths from AS64501 through AS64499"]);
}

#[test]
fn sessions_are_limited_and_a_bad_one_harms_no_other() {
    let (mut s, _) = Story::live(Via::Mirror);
    let service = serve(&mut s, "bmp = {max-sessions = 2, max-routes = 2}");
    let mut broken = PEER.announce("10.1.9.0/24", "64501");
    *broken.iter_mut().rev().nth(3).unwrap() = 200;
    let good = router(&service, "good", &[PEER.up(), broken, PEER.announce("10.1.4.0/24", "64501")]);
    await_invalid(&service, &["10.1.4.0/24 from AS64501"]);
    let flood = PEER.announce("10.1.0.0/17 10.1.0.0/18 10.1.0.0/19", "64501");
    for (messages, cause) in
        [(b"GET / HTTP/1.0".to_vec(), "not BMP"), (vec![3, 255, 0, 0, 0, 0], "claims to be"), (flood, "max-routes")]
    {
        assert!(is_closed(router(&service, "bad", &[messages])));
        service.logged(cause);
    }
    let ended = || service.log().iter().filter(|line| line.contains("session has ended")).count();
    service.until("those have ended", || (ended() == 3).then_some(()));
    let _second = router(&service, "second", &[PEER.up()]);
    assert!(is_closed(service.connect("bmp")));
    service.logged("max-sessions");

    std::fs::write(s.witness.home().join("config.toml"), "bmp.allow = '192.0.2.0/24'").unwrap();
    service.reload();
    assert!(is_closed(good) && is_closed(service.connect("bmp")));
    await_invalid(&service, &["10.1.4.0/24 from AS64501"]);
    let refused = s.witness.command(&["config", "check", "--bmp", "0.0.0.0:11019"]).output().unwrap();
    assert!(String::from_utf8_lossy(&refused.stderr).contains("--bmp-allow"));
}

#[test]
fn watching_more_makes_routers_send_their_tables_again() {
    let (mut s, _) = Story::live(Via::Mirror);
    let service = serve(&mut s, "");
    let stream = router(&service, "edge", &[PEER.up()]);
    await_metric(&service, "bmp_routers{state=\"connected\"} 1");
    std::fs::write(s.witness.home().join("watch.toml"), "[[holder]]\nname = 'b'\nresources = ['10.2.0.0/16']").unwrap();
    assert!(is_closed(stream));
    let _stream = router(&service, "edge", &[PEER.up(), PEER.announce("10.2.4.0/24", "64505")]);
    await_invalid(&service, &["10.2.4.0/24 from AS64505"]);
}

#[test]
fn a_routers_own_routes_count_until_it_shows_its_exports() {
    let (mut s, _) = Story::live(Via::Mirror);
    let service = serve(&mut s, "");
    let itself = BmpPeer { local_asn: 0, asn: 0, flags: 0x40, add_path: false };
    let exports = BmpPeer { local_asn: 64501, asn: 64496, flags: 0x50, add_path: false };
    let customer = BmpPeer { local_asn: 64501, asn: 65010, ..itself };
    let messages = [
        itself.announce("10.1.4.0/24", ""),
        exports.up(),
        exports.announce("0.0.0.0/0", ""),
        customer.announce("10.1.16.0/20 10.1.5.0/29", "65010"),
    ];
    let mut stream = router(&service, "edge", &messages);
    await_invalid(&service, &["10.1.16.0/20 from AS65010", "10.1.4.0/24 from AS64501", "10.1.5.0/29 from AS65010"]);
    stream.write_all(&exports.announce("10.1.16.0/20", "64501")).unwrap();
    await_invalid(&service, &[]);
}
