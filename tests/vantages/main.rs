//! Mirror worlds, end to end: each kind of vantage, raising findings and staying quiet.

#[path = "../support/mod.rs"]
pub mod support;

mod mirrors;
mod payloads;
mod peers;
mod rrdp;
mod transports;
mod validators;

use std::io::{BufRead, BufReader};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};

use serde_json::Value;
use support::*;

const KIND: &str = "mirror-world";
const ROGUE: &str = "10.1.4.0/24 AS64666";

fn add_vantage(s: &mut Story, source: impl std::fmt::Display) {
    s.flags.extend(["--vantage".into(), format!("far={source}")]);
}

/// Has acme publish twice under one number. The twin, which is returned, has a rogue ROA in place of `roa`.
fn fork(s: &mut Story, cast: &Cast) -> World {
    let mut twin = s.world.clone();
    twin.withdraw(&cast.roa);
    twin.issue(cast.acme, Spec::roa([ROGUE]));
    twin.publish(cast.acme);
    s.world.publish(cast.acme);
    twin
}

fn forked(s: &Story, cast: &Cast) -> Expect {
    opened(KIND, "manifest", &s.world[cast.acme].manifest_uri()).critical().by("issuer").at_risk(&cast.roa.vrps)
}

/// A further scan's whole output, and its log.
fn raw_scan(s: &mut Story) -> (Value, String) {
    let flags = s.stage();
    let output = s.witness.command(&["scan", "--format", "json"]).args(flags).output().unwrap();
    let log = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{log}");
    (serde_json::from_slice(&output.stdout).unwrap(), log)
}

fn vantage_report(s: &mut Story) -> Value {
    raw_scan(s).0["vantages"][0].take()
}

#[track_caller]
fn assert_fails(s: &mut Story, cause: &str) {
    let report = vantage_report(s);
    assert!(report["failure"].as_str().is_some_and(|failure| failure.contains(cause)), "{report:#}");
}

/// The open mirror worlds.
fn mirror_worlds(witness: &Witness) -> Vec<Value> {
    let all = witness.json::<Value>(&["findings"])["findings"].as_array().unwrap().clone();
    all.into_iter().filter(|it| it["kind"] == KIND && it["resolved_at"].is_null()).collect()
}

#[track_caller]
fn the_mirror_world(witness: &Witness) -> Value {
    let [finding] = mirror_worlds(witness).try_into().unwrap();
    finding
}

/// What a stranger makes of the evidence for the one open mirror world.
#[track_caller]
fn verdict(witness: &Witness) -> Value {
    let (id, home) = (the_mirror_world(witness)["id"].to_string(), witness.home().display());
    let (archive, tals) = (format!("{home}/{id}.tar.gz"), format!("{home}/tals"));
    witness.run(&["evidence", "export", &id, "--output", &archive]);
    Witness::default().json::<Value>(&["evidence", "verify", &archive, "--tal", &tals])["verdict"].take()
}

/// Serves each connection on a thread of its own, until the process ends.
fn listen(serve: impl Fn(TcpStream) -> std::io::Result<()> + Clone + Send + 'static) -> SocketAddr {
    let listener = TcpListener::bind(ANY_PORT).unwrap();
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || {
        for (stream, serve) in listener.incoming().flatten().zip(std::iter::repeat(serve)) {
            std::thread::spawn(move || serve(stream));
        }
    });
    address
}

fn relay(mut client: TcpStream, server: SocketAddr) -> std::io::Result<()> {
    let mut server = TcpStream::connect(server)?;
    let (mut from_client, mut to_server) = (client.try_clone()?, server.try_clone()?);
    std::thread::spawn(move || (std::io::copy(&mut from_client, &mut to_server), to_server.shutdown(Shutdown::Both)));
    std::io::copy(&mut server, &mut client).map(drop)
}

/// Of an HTTP request.
fn read_head(stream: &TcpStream) -> String {
    let lines = BufReader::new(stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty());
    lines.collect::<Vec<_>>().join("\n")
}
