//! The other transport, and proxies.

use std::io::{self, Read, Write};

use super::*;

/// What the repositories serve to another network location.
struct Elsewhere {
    server: RrdpServer,
}

impl Elsewhere {
    fn new(s: &mut Story) -> Elsewhere {
        let (server, root) = (RrdpServer::start().unwrap(), s.witness.home().join("elsewhere.pem"));
        std::fs::write(&root, server.root_pem()).unwrap();
        s.flags.extend(["--root-cert".into(), root.display().to_string()]);
        Elsewhere { server }
    }

    fn show(&self, s: &Story, world: &World) {
        self.server.update(&world.files);
        for path in world.cas().into_iter().map(|ca| self.server.notification_path(&world[ca].host)) {
            let text = String::from_utf8(self.server.body(&path).unwrap().into()).unwrap();
            self.server.reply(&path, Reply::ok(text.replace(&self.server.url("/"), &s.rrdp().url("/"))));
        }
    }

    /// A proxy that leads to this server whatever it is asked for.
    fn proxy(&self, handshake: fn(&mut TcpStream) -> io::Result<()>) -> SocketAddr {
        let port = self.server.port();
        listen(move |mut client| {
            handshake(&mut client)?;
            relay(client, ([127, 0, 0, 1], port).into())
        })
    }
}

/// Demands the user `me` with the password `hunter2`.
fn http(client: &mut TcpStream) -> io::Result<()> {
    let head = read_head(client);
    if !head.starts_with("CONNECT ") || !head.contains("Basic bWU6aHVudGVyMg==") {
        client.write_all(b"HTTP/1.1 407 Proxy Authentication Required\r\n\r\n")?;
        return Err(io::ErrorKind::PermissionDenied.into());
    }
    client.write_all(b"HTTP/1.1 200 OK\r\n\r\n")
}

fn socks(client: &mut TcpStream) -> io::Result<()> {
    let read = |client: &mut TcpStream, length: u8| {
        let mut bytes = vec![0; length.into()];
        client.read_exact(&mut bytes).map(|()| bytes)
    };
    let methods = read(client, 2)?[1];
    read(client, methods)?;
    client.write_all(&[5, 0])?;
    let request = read(client, 5)?;
    read(client, if request[3] == 3 { request[4] + 2 } else { 5 })?;
    client.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0])
}

fn proxied(handshake: fn(&mut TcpStream) -> io::Result<()>, start: &str) -> (Story, Cast, Elsewhere) {
    let (mut s, cast) = Story::unscanned(Via::Rrdp);
    let elsewhere = Elsewhere::new(&mut s);
    add_vantage(&mut s, format!("{start}{}", elsewhere.proxy(handshake)));
    elsewhere.show(&s, &s.world);
    s.scan([]);
    (s, cast, elsewhere)
}

#[test]
fn a_fork_is_seen_through_either_kind_of_proxy() {
    for (mut s, cast, elsewhere) in [proxied(socks, "socks5://"), proxied(http, "proxy:http://me:hunter2@")] {
        assert_eq!(vantage_report(&mut s)["compared"], s.world.cas().len());
        let twin = fork(&mut s, &cast);
        elsewhere.show(&s, &twin);
        s.scan([forked(&s, &cast)]);
        assert_eq!(verdict(&s.witness), "proven");
    }
}

#[test]
fn a_refused_password_is_a_failure_and_is_shown_nowhere() {
    let (mut s, _, _elsewhere) = proxied(http, "proxy:http://me:hunter3@");
    let (output, log) = raw_scan(&mut s);
    assert!(log.contains("vantage far") && output["vantages"][0]["failure"].is_string(), "{log}");
    assert!(!format!("{output}{log}").contains("hunter3"));
}

#[test]
fn an_unreachable_repository_is_nothing_but_a_withheld_manifest_is_lag() {
    let (mut s, cast, elsewhere) = proxied(socks, "socks5://");
    let (mut there, uri) = (s.world.clone(), s.world[cast.bystander].manifest_uri());
    there.delete(&uri);
    elsewhere.show(&s, &there);
    elsewhere.server.reply(&elsewhere.server.notification_path("acme"), Reply::status(503));
    s.world.publish(cast.acme);
    s.scan([]);
    s.world.now += HOUR;
    s.scan([opened(KIND, "manifest", &uri).warning().at_risk(&cast.bystander_roa.vrps)]);
}

#[test]
fn the_sample_rotates_and_keeps_what_is_watched_or_differs() {
    let (mut s, cast, elsewhere) = proxied(socks, "socks5://");
    let mut add = |n| s.world.child_on(&format!("h{n}"), cast.faraway, "ca", &format!("172.16.{n}.0/24"));
    let far = (0..20).map(&mut add).fold(cast.faraway, |_, last| last);
    s.wait(0);
    elsewhere.show(&s, &s.world);
    s.world.now += MINUTE;
    s.world.publish(far);
    let polled = |s: &mut Story| {
        elsewhere.server.take_requests();
        raw_scan(s);
        let paths = elsewhere.server.take_requests().into_iter().map(|request| request.path);
        set(paths.filter_map(|path| Some(path.strip_suffix("/notification.xml")?[1..].to_owned())))
    };
    let samples = [(); 6].map(|()| polled(&mut s));
    assert!(samples.iter().all(|hosts| hosts.len() <= 12 && hosts.contains("acme")), "{samples:?}");
    assert_eq!(set(samples[..3].iter().flatten()).len(), 23);
    assert!(samples[2..].iter().all(|hosts| hosts.contains("h19")), "{samples:?}");
}

#[test]
fn the_transport_in_use_is_no_other_view() {
    let (mut s, _) = Story::unscanned(Via::Rrdp);
    add_vantage(&mut s, "rrdp");
    assert_fails(&mut s, "in the same way");
}

#[test]
fn a_mirror_rules_out_vantages_that_fetch_repositories() {
    let (mut s, _) = Story::unscanned(Via::Mirror);
    let flags = s.stage();
    let output = s.witness.command(&["scan", "--vantage", "far=rrdp"]).args(flags).output().unwrap();
    assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains("--mirror rules out"));
}

#[test]
#[ignore = "needs rsync"]
fn each_transport_is_a_vantage_for_the_other() {
    for (ours, theirs) in [(Via::Rrdp, "rsync"), (Via::Rsync, "rrdp")] {
        let (mut s, cast) = Story::unscanned(Via::Rsync);
        s.via = ours;
        add_vantage(&mut s, theirs);
        s.scan([]);
        assert_eq!(vantage_report(&mut s)["compared"], s.world.cas().len());

        let mut twin = fork(&mut s, &cast);
        if ours == Via::Rrdp {
            std::mem::swap(&mut s.world.files, &mut twin.files);
        }
        let flags = s.stage();
        s.rrdp().update(&twin.files);
        assert_eq!(s.witness.scan(&flags).the(KIND).vrps_at_risk, set(&cast.roa.vrps));
        assert_eq!(verdict(&s.witness), "proven");
    }
}
