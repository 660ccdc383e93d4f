//! Interoperability. The drivers block, so these tests have a runtime with several threads.

use super::*;
use crate::rtr::Settings;
use crate::rtr::pdu::Version;
use crate::testbed::routers::{Bird, rtrclient};

const VRPS: [&str; 4] = ["0.0.0.0/0 AS0", "10.0.0.0/8-24 AS4294967295", "192.0.2.0/24 AS64500", "2001:db8::/32-48 AS1"];

fn with_key_and_aspa(vrps: &[&str]) -> Arc<Payloads> {
    table(&[vrps, &["key AS64500 171", "aspa AS64500 AS1"]].concat())
}

fn assert_no_complaint(stats: &Stats) {
    assert!(stats.errors_received.values().all(|&count| count == 0), "{stats:?}");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs rtr-tools"]
async fn rtrclient_loads_vrps_and_router_keys() {
    let server = Server::serving(with_key_and_aspa(&VRPS)).await;
    let loaded = rtrclient(server.address).unwrap();
    assert_eq!(loaded.vrps, VRPS.map(String::from).into());
    assert_eq!(loaded.router_keys, ["AB".repeat(20)].into());
    assert_no_complaint(&server.cache.stats());
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs bird2"]
async fn a_withdrawn_vrp_leaves_a_running_bird() {
    let server = Server::start(Timers::default(), None).await;
    let bird = Bird::following(server.address).unwrap();
    server.until(|stats| stats.errors_sent["no_data"] > 0).await;
    server.cache.update(with_key_and_aspa(&VRPS));
    bird.wait_for(&VRPS).unwrap();

    let loaded = server.cache.stats();
    let later = [VRPS[0], VRPS[1], "2001:db8::/32 AS2"];
    server.cache.update(table(&later));
    bird.wait_for(&later).unwrap();
    let stats = server.cache.stats();
    assert_eq!((stats.connections, stats.queries["reset"]), (loaded.connections, loaded.queries["reset"]));
    assert_no_complaint(&stats);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs bird2"]
async fn bird_keeps_its_table_while_the_cache_restarts() {
    let server = Server::serving(table(&VRPS)).await;
    let bird = Bird::following(server.address).unwrap();
    bird.wait_for(&VRPS).unwrap();
    server.stop.send(Stop::default()).unwrap();
    server.task.await.unwrap();

    let server = Server::on(server.address, Timers::default(), None).await;
    server.until(|stats| stats.errors_sent["no_data"] > 1).await;
    assert_eq!(bird.vrps().unwrap(), VRPS.map(String::from).into());
    server.cache.update(table(&VRPS[1..]));
    bird.wait_for(&VRPS[1..]).unwrap();
    assert_no_complaint(&server.cache.stats());
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs bird2 and rtr-tools"]
async fn both_clients_negotiate_down_to_version_0() {
    let server = Server::serving(with_key_and_aspa(&VRPS)).await;
    server.cache.configure(&Settings { max_version: Version::V0, ..Settings::default() });
    let bird = Bird::following(server.address).unwrap();
    bird.wait_for(&VRPS).unwrap();
    assert_eq!(server.cache.stats().clients["0"], 1);
    let loaded = rtrclient(server.address).unwrap();
    assert_eq!((loaded.vrps, loaded.router_keys.len()), (VRPS.map(String::from).into(), 0));
}
