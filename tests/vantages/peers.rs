//! Other witnesses: real ones, and ones that lie or hang.

use std::io::{Read, Write};
use std::sync::{Arc, Mutex};

use base64::Engine;
use serde_json::json;

use super::*;

#[derive(Default)]
struct Tale {
    time: i64,
    /// Each with its place.
    manifests: Vec<(String, Vec<u8>)>,
    files: Files,
}

/// A peer that says what it is told to.
#[derive(Clone, Default)]
struct Puppet(Arc<Mutex<Tale>>);

impl Puppet {
    fn start(s: &mut Story) -> Puppet {
        let puppet = Puppet::default();
        let served = puppet.clone();
        add_vantage(s, format!("http://{}", listen(move |stream| served.answer(stream))));
        puppet
    }

    fn tell(&self, time: i64, world: &World) {
        let manifest = |ca: CaId| {
            let uri = world[ca].manifest_uri();
            let place = sha256(&[&world[ca].key.public.id[..], uri.as_bytes()].concat());
            (hex::encode(place), sha256(&world.files[&uri]))
        };
        let manifests = world.cas().into_iter().map(manifest).collect();
        *self.0.lock().unwrap() = Tale { time, manifests, files: world.files.clone() };
    }

    fn answer(&self, mut stream: TcpStream) -> std::io::Result<()> {
        let (head, tale) = (read_head(&stream), self.0.lock().unwrap());
        let body = if head.starts_with("GET /api/v1/peer/digest ") {
            let sums = base64::engine::general_purpose::STANDARD.encode([0; 65_536]);
            json!({"time": rfc3339(tale.time), "sums": sums}).to_string().into_bytes()
        } else if head.starts_with("GET /api/v1/peer/manifests?") {
            let manifests = Vec::from_iter(tale.manifests.iter().map(|(place, hash)| (place, hex::encode(hash))));
            json!({"manifests": manifests}).to_string().into_bytes()
        } else {
            tale.files.values().find(|file| head.contains(&hex::encode(sha256(file)))).unwrap().to_vec()
        };
        write!(stream, "HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: {}\r\n\r\n", body.len())?;
        stream.write_all(&body)
    }
}

#[test]
fn a_lying_peer_cannot_frame_a_ca() {
    let (mut s, cast) = Story::standard();
    let (peer, uri) = (Puppet::start(&mut s), s.world[cast.acme].manifest_uri());
    let mut forger = s.world.clone();
    let twin = fork(&mut s, &cast);

    let key = forger.new_key();
    forger.publish_with(cast.acme, |publication| {
        publication.manifest.next_update -= 1;
        publication.envelope.issuer_key = key;
    });
    let (mut damaged, mut borrowed) = (twin.clone(), s.world.clone());
    damaged.corrupt(&uri);
    borrowed.files.insert(uri, s.world.files[&s.world[cast.branch].manifest_uri()].clone());
    for lie in [forger, damaged, borrowed] {
        peer.tell(s.world.now, &lie);
        s.scan([]);
        assert_eq!(vantage_report(&mut s)["compared"], s.world.cas().len() - 1);
        s.world.now += HOUR;
    }
    peer.tell(s.world.now, &twin);
    s.scan([forked(&s, &cast)]);
}

#[test]
fn a_peer_is_behind_only_if_it_keeps_scanning() {
    let (mut s, cast) = Story::standard();
    let (peer, old) = (Puppet::start(&mut s), s.world.clone());
    peer.tell(s.world.now, &old);
    s.world.publish(cast.acme);
    s.scan([]);
    s.world.now += 2 * HOUR;
    s.scan([]);
    assert_fails(&mut s, "seems to have stopped");
    peer.tell(s.world.now, &old);
    s.scan([opened(KIND, "manifest", &s.world[cast.acme].manifest_uri()).critical()]);
}

#[test]
fn a_peer_that_never_answers_does_not_stop_the_scans() {
    let (mut s, _) = Story::live(Via::Mirror);
    let connections = Arc::new(Mutex::new((0, 0)));
    let counts = connections.clone();
    let silent = listen(move |mut stream| {
        counts.lock().unwrap().0 += 1;
        let ended = stream.read_to_end(&mut Vec::new());
        counts.lock().unwrap().1 += 1;
        ended.map(drop)
    });
    add_vantage(&mut s, format!("http://{silent}"));
    let service = s.serve(&["--http", ANY_PORT]);
    service.rescanned();
    service.until("the one request is still open", || (*connections.lock().unwrap() == (1, 0)).then_some(()));
}

#[test]
fn two_services_that_are_fed_different_views_both_prove_the_fork() {
    let (mut one, cast) = Story::live(Via::Mirror);
    let mut other = Story::empty(Via::Mirror);
    other.world = fork(&mut one, &cast);

    // The second service's port is not known yet, so the first reaches it through a relay.
    let target = Arc::new(std::sync::OnceLock::<SocketAddr>::new());
    let known = target.clone();
    let detour = listen(move |client| relay(client, *known.get().ok_or(std::io::ErrorKind::NotConnected)?));
    add_vantage(&mut one, format!("http://{detour}"));
    let first = one.serve(&["--http", ANY_PORT]);
    add_vantage(&mut other, format!("http://{}", first.address("http")));
    let second = other.serve(&["--http", ANY_PORT]);
    target.set(second.address("http")).unwrap();

    for (story, service, only_here) in [(&one, &first, 64501), (&other, &second, 64666)] {
        service.until("it reports the fork", || mirror_worlds(&story.witness).pop());
        let finding = the_mirror_world(&story.witness);
        assert_eq!(finding["severity"], "critical");
        assert_eq!(finding["views"]["vrps_only_ours"][0]["asn"], only_here);
        assert_eq!(finding["views"]["vrps_only_theirs"][0]["asn"], 64501 + 64666 - only_here);
        assert_eq!(verdict(&story.witness), "proven");
    }
    for (query, status) in [("manifests?buckets=zz", 400), ("object?uri=rsync://a/b/c.roa", 400), ("digest?x=1", 400)] {
        assert_eq!(first.get(&format!("/api/v1/peer/{query}")).status, status, "{query}");
    }
    assert_eq!(first.get(&format!("/api/v1/peer/object?uri=rsync://a/b/c.roa&hash={}", "0".repeat(64))).status, 404);
}

#[test]
fn a_real_peer_with_the_same_view_raises_nothing() {
    let (mut s, _) = Story::live(Via::Mirror);
    let service = s.serve(&["--http", ANY_PORT]);
    let (source, flags) = (format!("far=http://{}", service.address("http")), s.stage_live());
    let arguments = Vec::from_iter(["scan", "--vantage", &source].into_iter().chain(flags.iter().map(String::as_str)));
    let witness = Witness::default();
    assert_eq!(witness.json::<Value>(&arguments)["vantages"][0]["compared"], s.world.cas().len());
    assert_eq!(mirror_worlds(&witness), [Value::Null; 0]);
}
