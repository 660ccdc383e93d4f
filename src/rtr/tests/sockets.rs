use std::io::{Read, Write};

use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::router::{Router, Table, read_pdu, reset_query};
use super::*;
use crate::rtr::Settings;
use crate::rtr::bridge::relay;

/// More than the buffers of a loopback connection hold.
const FLOOD: u32 = 300_000;

#[tokio::test]
async fn routers_of_every_version_follow_an_update() {
    let before = table(&["10.0.0.0/8 AS1", "2001:db8::/32 AS1", "key AS1 1", "aspa AS1 AS2"]);
    let after = table(&["10.0.0.0/8 AS1", "192.0.2.0/24 AS2", "key AS1 2", "aspa AS1 AS3"]);
    let server = Server::serving(before.clone()).await;
    let mut routers = Vec::new();
    for version in 0..3 {
        let mut stream = server.connect().await;
        let router = Router::load(&mut stream, version).await;
        assert_eq!(router.table, Table::of(&before, version));
        routers.push((stream, router));
    }
    let (cache, update) = (server.cache.clone(), after.clone());
    std::thread::spawn(move || cache.update(update)).join().unwrap();
    for ((stream, router), changes) in routers.iter_mut().zip([2, 4, 5]) {
        assert_eq!(read_pdu(stream).await.unwrap()[..2], [router.version, 0]);
        assert_eq!(router.refresh(stream).await, changes);
        assert_eq!(router.table, Table::of(&after, router.version));
    }

    let stats = server.cache.stats();
    assert_eq!((stats.serial, stats.connections, stats.bytes_received), (Some(1), 3, 60));
    assert_eq!(stats.clients, [("0", 1), ("1", 1), ("2", 1), ("none", 0)].into());
    assert_eq!(stats.queries, [("reset", 3), ("serial", 3)].into());
    drop(routers);
    server.until(|stats| stats.clients.values().all(|&open| open == 0)).await;
}

#[tokio::test]
async fn no_data_is_never_an_empty_table() {
    let server = Server::start(Timers::default(), None).await;
    let mut stream = server.connect().await;
    stream.write_all(&reset_query(1)).await.unwrap();
    let report = read_pdu(&mut stream).await.unwrap();
    assert_eq!((&report[..4], &report[12..20]), (&[1, 10, 0, 2][..], &reset_query(1)[..]));

    server.cache.update(table(&["10.0.0.0/8 AS1"]));
    assert_eq!(read_pdu(&mut stream).await.unwrap()[1], 0);
    let mut router = Router::load(&mut stream, 1).await;

    server.cache.clear();
    stream.write_all(&reset_query(1)).await.unwrap();
    assert_eq!(read_pdu(&mut stream).await.unwrap()[..4], [1, 10, 0, 2]);
    assert_eq!((server.cache.stats().serial, server.cache.stats().errors_sent["no_data"]), (None, 2));
    server.cache.update(table(&["10.0.0.0/8 AS1", "11.0.0.0/8 AS1"]));
    assert_eq!(router.refresh(&mut stream).await, 1);
}

#[test]
fn an_equal_table_keeps_the_serial_and_frees_the_old_one() {
    let (cache, first) = (Cache::new(Timers::default()), table(&["10.0.0.0/8 AS1"]));
    cache.update(first.clone());
    cache.update(first.clone());
    cache.update(table(&["10.0.0.0/8 AS1"]));
    assert_eq!((cache.stats().serial, Arc::strong_count(&first)), (Some(0), 1));
}

#[tokio::test]
async fn new_timers_reach_connected_routers() {
    let server = Server::serving(table(&[])).await;
    let mut stream = server.connect().await;
    assert_eq!(Router::load(&mut stream, 1).await.timers, [3_600, 600, 7_200]);
    server.cache.configure(&Settings { timers: Timers::new(5, 6, 700).unwrap(), ..Settings::default() });
    assert_eq!(Router::load(&mut stream, 1).await.timers, [5, 6, 700]);
}

#[tokio::test]
async fn rude_and_slow_clients_hold_up_nobody() {
    let server = Server::serving(large_table(FLOOD, 1)).await;
    let _silent = server.connect().await;
    let mut deaf = server.connect().await;
    deaf.write_all(&reset_query(1).repeat(100)).await.unwrap();
    for _ in 0..20 {
        let abrupt = server.connect().await;
        socket2::SockRef::from(&abrupt).set_linger(Some(Duration::ZERO)).unwrap();
    }
    let mut lost = server.connect().await;
    lost.write_all(&b"GET / HTTP/1.1\r\n".repeat(100)).await.unwrap();
    assert_eq!(read_pdu(&mut lost).await.unwrap()[..4], [2, 10, 0, 4]);
    assert_eq!(read_pdu(&mut lost).await, None);
    server.until(|stats| stats.bytes_sent > 10_000).await;

    let small = table(&["10.0.0.0/8 AS1"]);
    server.cache.update(small.clone());
    assert_eq!(Router::load(&mut server.connect().await, 1).await.table, Table::of(&small, 1));
    assert_eq!(server.cache.stats().queries["reset"], 2);
}

#[tokio::test]
async fn an_update_does_not_disturb_an_answer_under_way() {
    let large = large_table(FLOOD, 1);
    let server = Server::serving(large.clone()).await;
    let mut stream = server.connect().await;
    stream.write_all(&reset_query(1)).await.unwrap();
    assert_eq!(read_pdu(&mut stream).await.unwrap()[1], 3);
    server.cache.update(table(&[]));
    assert_eq!(Arc::strong_count(&large), 1);

    stream.read_exact(&mut vec![0; 32 * FLOOD as usize]).await.unwrap();
    let (end, notify) = (read_pdu(&mut stream).await.unwrap(), read_pdu(&mut stream).await.unwrap());
    assert_eq!([end[1], end[11], notify[1], notify[11]], [7, 0, 0, 1]);
}

#[tokio::test]
async fn a_stall_in_either_direction_ends_the_connection() {
    let server = Server::start(Timers::new(1, 1, 600).unwrap(), None).await;
    let (mut idle, mut mumbling, mut deaf) = (server.connect().await, server.connect().await, server.connect().await);
    server.cache.update(large_table(FLOOD, 1));
    deaf.write_all(&reset_query(2)).await.unwrap();
    assert_eq!(read_pdu(&mut deaf).await.unwrap()[1], 3);
    server.cache.update(table(&[]));
    let mut router = Router::load(&mut idle, 2).await;
    Router::load(&mut mumbling, 2).await;
    mumbling.write_all(&[2, 1, 0]).await.unwrap();

    assert_eq!(read_pdu(&mut mumbling).await.unwrap()[..4], [2, 10, 0, 10]);
    drop(mumbling);
    server.until(|stats| stats.dropped["stalled"] == 2).await;
    assert_eq!(router.refresh(&mut idle).await, 0);
}

#[tokio::test]
async fn clients_are_bounded() {
    let server = Server::serving(table(&[])).await;
    server.cache.configure(&Settings { max_clients: 2.try_into().unwrap(), ..Settings::default() });
    let (first, mut second) = (server.connect().await, server.connect().await);
    assert_eq!(read_pdu(&mut server.connect().await).await, None);
    Router::load(&mut second, 1).await;
    drop(first);
    server.until(|stats| stats.clients["none"] == 0 && stats.dropped["full"] == 1).await;
    Router::load(&mut server.connect().await, 1).await;
}

#[tokio::test]
async fn a_routers_error_is_counted_and_closes_without_a_word() {
    let server = Server::serving(table(&[])).await;
    let mut stream = server.connect().await;
    stream.write_all(&[1, 10, 0, 7, 0, 0, 0, 16, 0, 0, 0, 0, 0, 0, 0, 0]).await.unwrap();
    assert_eq!(read_pdu(&mut stream).await, None);
    assert_eq!(server.cache.stats().errors_received["duplicate_announcement"], 1);
}

#[tokio::test]
async fn only_version_2_is_told_of_a_stop_and_only_on_request() {
    for (reason, code) in [(Stop::default(), None), (Stop::Restart, Some(12)), (Stop::Shutdown, Some(13))] {
        let server = Server::serving(table(&[])).await;
        let (mut old, mut new) = (server.connect().await, server.connect().await);
        Router::load(&mut old, 1).await;
        Router::load(&mut new, 2).await;
        server.stop.send(reason).unwrap();
        assert_eq!(read_pdu(&mut new).await.map(|pdu| pdu[..4].to_vec()), code.map(|code| vec![2, 10, 0, code]));
        assert_eq!((read_pdu(&mut new).await, read_pdu(&mut old).await), (None, None));
        drop((old, new));
        server.task.await.unwrap();
    }
}

#[tokio::test]
async fn the_bridge_carries_a_session_and_ends_with_either_side() {
    let payloads = table(&["10.0.0.0/8 AS1"]);
    let server = Server::serving(payloads.clone()).await;
    let address = server.address;
    let bridged = move || {
        let ((input, mut queries), (mut answers, output)) = (std::io::pipe().unwrap(), std::io::pipe().unwrap());
        let bridge = std::thread::spawn(move || relay(address, input, std::io::LineWriter::new(output)));
        queries.write_all(&reset_query(1)).unwrap();
        let mut answer = [0; 52];
        answers.read_exact(&mut answer).unwrap();
        (answer, queries, bridge)
    };
    let (answer, queries, left) = tokio::task::spawn_blocking(bridged).await.unwrap();
    let mut router = Router::new(1);
    router.take(&answer);
    assert_eq!(router.table, Table::of(&payloads, 1));
    drop(queries);
    server.until(|stats| stats.clients["1"] == 0).await;
    left.join().unwrap().unwrap();

    let (_, _still_open, stayed) = tokio::task::spawn_blocking(bridged).await.unwrap();
    server.stop.send(Stop::Restart).unwrap();
    server.task.await.unwrap();
    stayed.join().unwrap().unwrap();
}
