//! `serve`, end to end: the built program against signed RPKIs on loopback.

#![cfg(unix)]

#[path = "../support/mod.rs"]
pub mod support;

mod api;
mod blindness;
mod clock;
mod daemon;
mod findings;
mod http;
mod routers;
mod settings;
mod watch_file;

use std::net::SocketAddr;

use serde_json::Value;
use socket2::{Domain, Socket, Type};
use support::*;

/// Writes a file in the story's home, and gives its path.
fn file(story: &Story, name: &str, text: &str) -> String {
    let path = story.witness.home().join(name);
    std::fs::write(&path, text).unwrap();
    path.display().to_string()
}

/// One `scan` at the world's own time, which then moves on by a minute.
fn scan_now(story: &mut Story) -> (String, Value) {
    let flags = story.stage_live();
    let time = rfc3339(story.world.now);
    story.world.now += MINUTE;
    let arguments = Vec::from_iter(["scan", "--time", &time].into_iter().chain(flags.iter().map(String::as_str)));
    let report = story.witness.json(&arguments);
    (time, report)
}

/// Starts `serve` for one scan, and waits for it.
fn serve_once(story: &mut Story, flags: &[&str]) -> Service {
    let service = Service::start(story.serve_command(&[flags, &["--interval", "1h"]].concat()));
    service.logged("scanned");
    service
}

/// Every entry of a paged list. The route must have a query already.
#[track_caller]
fn all_pages(service: &Service, route: &str, name: &str) -> Vec<Value> {
    let mut page = service.api(route);
    let mut entries = Vec::new();
    loop {
        entries.append(page[name].as_array_mut().unwrap());
        let Some(next) = page["next"].as_str() else { return entries };
        page = service.api(&format!("{route}&cursor={next}"));
        assert_ne!(page[name], Value::Array(Vec::new()), "{route} led to an empty page");
    }
}

/// A port that refuses connections for as long as the socket is kept.
fn closed_port() -> (Socket, SocketAddr) {
    let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
    socket.bind(&ANY_PORT.parse::<SocketAddr>().unwrap().into()).unwrap();
    let address = socket.local_addr().unwrap().as_socket().unwrap();
    (socket, address)
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in {text:?}");
}
