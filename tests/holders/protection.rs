//! `protect = true`, in the RTR feed and as SLURM.

use std::io::{Read, Write};
use std::net::IpAddr;

use crate::support::*;
use crate::{configure, watch};

/// What a validator with the latest scan's VRPs serves under the SLURM file that is written at this time.
fn protected_at(s: &Story, time: i64) -> Vrps {
    let (status, _, said) = watch(s, &["slurm", "--watch", "watch.toml", "--time", &rfc3339(time), "-o", "slurm.json"]);
    assert_eq!(status, 0, "{said}");
    s.witness.vrps(&["--slurm", s.witness.home().join("slurm.json").to_str().unwrap()])
}

fn protected() -> (Story, Cast) {
    let (mut s, cast) = Story::standard();
    configure(&mut s, "protect = true\nprotect-for = '6h'");
    (s, cast)
}

#[test]
fn slurm_undoes_an_attack_exactly_and_for_a_bounded_time() {
    let (mut s, Cast { acme, nir, roa6, .. }) = protected();
    let (mut expected, attacked) = (s.vrps.clone(), s.world.now);
    s.world.withdraw(&roa6);
    // A filter for this also hits three declared VRPs.
    s.world.issue(acme, Spec::roa(["10.1.128.0/17-24 AS64502"]));
    expected.extend(s.world.issue(nir, Spec::roa(["10.0.0.0/8 AS0"])).vrps);
    s.wait(0);
    s.scan_anything();
    assert_eq!(protected_at(&s, s.world.now), expected);
    s.wait(5 * HOUR);
    s.scan_anything();
    assert_eq!(protected_at(&s, attacked + 6 * HOUR), expected);
    assert_eq!(protected_at(&s, attacked + 6 * HOUR + 5 * MINUTE), s.vrps);
    configure(&mut s, "");
    s.stage();
    assert_eq!(protected_at(&s, attacked + HOUR), s.vrps);
}

#[test]
fn it_ends_on_acknowledgement_or_declaration() {
    let (mut s, Cast { acme, roa6, .. }) = protected();
    s.world.withdraw(&roa6);
    let new = s.world.issue(acme, Spec::roa(["10.1.200.0/24 AS64511"]));
    s.world.publish(acme);
    let report = s.scan_anything();
    s.declare(&new.vrps);
    s.stage();
    assert_eq!(protected_at(&s, s.world.now), &s.vrps | &set(&roa6.vrps));
    s.acknowledge(report.the("revocation"));
    assert_eq!(protected_at(&s, s.world.now), s.vrps);
}

#[test]
fn the_time_runs_from_the_loss_whichever_finding_holds_it() {
    let (mut s, Cast { acme, roa, .. }) = protected();
    let all = s.vrps.clone();
    s.world.delete(&roa.uri);
    assert_eq!(s.scan_anything().vrps, all);
    s.wait_without(DAY, &[acme]);
    let lost_at = s.world.now;
    assert!(!s.scan_anything().vrps.is_superset(&set(&roa.vrps)));
    assert_eq!(protected_at(&s, lost_at + 6 * HOUR), all);

    s.world.withdraw(&roa);
    s.wait(3 * HOUR);
    assert!(s.scan_anything().has("revocation", "roa"));
    assert_eq!(protected_at(&s, lost_at + 6 * HOUR), all);
    assert_eq!(protected_at(&s, lost_at + 7 * HOUR), &all - &set(&roa.vrps));
}

#[test]
fn a_vrp_that_was_never_published_is_not_made_up() {
    let (mut s, _) = protected();
    s.declare(["10.1.200.0/24 AS64501"]);
    s.scan([]);
    s.wait(2 * HOUR);
    assert!(s.scan_vrps().has("suppression", "roa"));
    assert_eq!(protected_at(&s, s.world.now), s.vrps);
}

/// The VRPs in the answer to a Reset Query (RFC 8210).
fn feed(service: &Service) -> Vrps {
    let (mut stream, mut vrps) = (service.connect("rtr"), Vrps::new());
    stream.write_all(&[1, 2, 0, 0, 0, 0, 0, 8]).unwrap();
    let number = |bytes: &[u8]| u32::from_be_bytes(*bytes.last_chunk().unwrap());
    loop {
        let mut header = [0; 8];
        stream.read_exact(&mut header).unwrap();
        let mut body = vec![0; number(&header) as usize - 8];
        stream.read_exact(&mut body).unwrap();
        let address = match header[1] {
            4 => IpAddr::from(*body[4..].first_chunk::<4>().unwrap()),
            6 => IpAddr::from(*body[4..].first_chunk::<16>().unwrap()),
            7 | 10 => return vrps,
            _ => continue,
        };
        let longest = if body[1] == body[2] { String::new() } else { format!("-{}", body[2]) };
        vrps.insert(format!("{address}/{}{longest} AS{}", body[1], number(&body)));
    }
}

#[test]
fn routers_are_protected_across_a_restart_until_the_finding_is_acknowledged() {
    let (mut s, Cast { acme, roa, .. }) = Story::live(Via::Mirror);
    configure(&mut s, "protect = true");
    let flags = s.stage_live();
    let before = s.witness.scan(&flags).vrps;
    s.world.replace(&roa, Spec::roa(["10.1.0.0/17-24 AS64511"]));
    s.world.publish(acme);
    for _ in 0..2 {
        let service = Service::start(s.serve_command(&[]));
        service.rescanned();
        assert_eq!(feed(&service), before);
    }
    let published = s.witness.vrps(&[]);
    assert!(published.contains("10.1.0.0/17-24 AS64511"));

    let service = Service::start(s.serve_command(&[]));
    let open: serde_json::Value = s.witness.json(&["findings", "--kind", "modification"]);
    s.witness.run(&["findings", "ack", &open["findings"][0]["id"].to_string()]);
    service.until("the feed is the RPKI's again", || (feed(&service) == published).then_some(()));
}

#[test]
fn it_runs_out_without_waiting_for_the_next_regular_scan() {
    let (mut s, Cast { acme, roa, .. }) = Story::live(Via::Mirror);
    configure(&mut s, "protect = true\nprotect-for = '3s'");
    let flags = s.stage_live();
    let published = &s.witness.scan(&flags).vrps - &set(&roa.vrps);
    s.world.withdraw(&roa);
    s.world.publish(acme);
    let service = Service::start(s.serve_command(&["--interval", "1h"]));
    service.until("the feed is the RPKI's again", || (feed(&service) == published).then_some(()));
}
