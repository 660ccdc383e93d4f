//! RTR through `serve`: over TCP, TLS and the SSH subsystem, and to other people's routers.

use std::io::{Read, Write};
use std::net::IpAddr;
use std::process::Stdio;
use std::sync::Arc;

use rpki_witness::testbed::routers::{Bird, rtrclient};
use rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};

use super::*;

pub const NO_DATA: u16 = 2;
const RESET_QUERY: [u8; 8] = [1, 2, 0, 0, 0, 0, 0, 8];

/// The table that a Reset Query brings, or the code of the Error Report (RFC 8210).
pub fn reset(stream: &mut (impl Read + Write)) -> Result<Vrps, u16> {
    stream.write_all(&RESET_QUERY).unwrap();
    table(stream)
}

fn table(stream: &mut impl Read) -> Result<Vrps, u16> {
    let mut vrps = Vrps::new();
    loop {
        let mut header = [0; 8];
        stream.read_exact(&mut header).unwrap();
        let mut body = vec![0; u32::from_be_bytes(*header.last_chunk().unwrap()) as usize - header.len()];
        stream.read_exact(&mut body).unwrap();
        let address = match header[1] {
            4 => IpAddr::from(*body[4..].first_chunk::<4>().unwrap()),
            6 => IpAddr::from(*body[4..].first_chunk::<16>().unwrap()),
            7 => return Ok(vrps),
            10 => return Err(u16::from_be_bytes([header[2], header[3]])),
            _ => continue,
        };
        let range = if body[1] == body[2] { String::new() } else { format!("-{}", body[2]) };
        vrps.insert(format!("{address}/{}{range} AS{}", body[1], u32::from_be_bytes(*body.last_chunk().unwrap())));
    }
}

#[test]
#[expect(deprecated, reason = "ring has no post-quantum key exchange, which a test does not need")]
fn tls_serves_the_same_table_as_tcp() {
    let (mut story, _) = Story::live(Via::Mirror);
    let identity = rcgen::generate_simple_self_signed(["cache.example".to_owned()]).unwrap();
    file(&story, "cache.pem", &identity.cert.pem());
    file(&story, "cache.key", &identity.signing_key.serialize_pem());
    let config = file(&story, "witness.toml", "[rtr]\ncertificate = 'cache.pem'\nkey = 'cache.key'");
    let service = story.serve(&["--config", &config, "--rtr-tls", ANY_PORT]);

    let mut roots = RootCertStore::empty();
    roots.add(identity.cert.der().clone()).unwrap();
    let tls = ClientConfig::builder_with_provider(Arc::new(rustls::crypto::ring::default_provider()));
    let tls = tls.with_safe_default_protocol_versions().unwrap().with_root_certificates(roots).with_no_client_auth();
    let tls = ClientConnection::new(tls.into(), "cache.example".try_into().unwrap()).unwrap();
    assert_eq!(reset(&mut StreamOwned::new(tls, service.connect("rtr-tls"))), Ok(story.vrps.clone()));
    assert_eq!(reset(&mut service.connect("rtr")), Ok(story.vrps));
}

#[test]
fn the_bridge_carries_a_session_and_ends_with_the_router() {
    let (mut story, _) = Story::live(Via::Mirror);
    let service = story.serve(&[]);
    let mut command = story.witness.command(&["rtr-bridge", &service.address("rtr").to_string()]);
    let mut bridge = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    bridge.stdin.as_mut().unwrap().write_all(&RESET_QUERY).unwrap();
    assert_eq!(table(bridge.stdout.as_mut().unwrap()), Ok(story.vrps));
    assert!(bridge.wait().unwrap().success());
}

#[test]
fn the_bridge_says_when_nothing_listens() {
    let (_kept, address) = closed_port();
    let output = Witness::default().command(&["rtr-bridge", &address.to_string()]).output().unwrap();
    assert_eq!((output.status.code(), output.stdout.len()), (Some(1), 0));
    let error = String::from_utf8_lossy(&output.stderr);
    assert_has(&error, "cannot reach");
    assert_has(&error, &address.to_string());
}

#[test]
#[ignore = "needs rtrclient, from rtr-tools"]
fn rtrclient_gets_the_vrps_and_the_router_key() {
    let (mut story, _) = Story::live(Via::Rrdp);
    let service = story.serve(&[]);
    let synchronised = rtrclient(service.address("rtr")).unwrap();
    assert_eq!(synchronised.vrps, story.vrps);
    assert_eq!(synchronised.router_keys, set(service.api("router-keys")["bgpsec_keys"][0]["ski"].as_str()));
}

#[test]
#[ignore = "needs BIRD 2"]
fn a_revoked_roa_leaves_a_running_bird() {
    let (mut story, cast) = Story::live(Via::Rrdp);
    let service = story.serve(&[]);
    let bird = Bird::following(service.address("rtr")).unwrap();
    let holds = |vrps: &Vrps| bird.wait_for(&Vec::from_iter(vrps.iter().map(String::as_str))).unwrap();
    holds(&story.vrps);

    story.world.withdraw(&cast.roa);
    story.world.publish(cast.acme);
    story.stage_live();
    holds(&(&story.vrps - &set(&cast.roa.vrps)));
    service.logged("revocation");
}
