//! Another validator's VRPs, as JSON and over RTR.

use std::io::{Read, Write};
use std::net::IpAddr;
use std::sync::{Arc, Mutex};

use serde_json::json;

use super::*;

/// The address, length, maximum length and AS number.
fn parts(vrp: &str) -> (IpAddr, u8, u8, u32) {
    let words = Vec::from_iter(vrp.split(['/', '-', ' ']));
    let (longest, asn) = (words[words.len() - 2], &words[words.len() - 1][2..]);
    (words[0].parse().unwrap(), words[1].parse().unwrap(), longest.parse().unwrap(), asn.parse().unwrap())
}

/// As rpki-client writes it.
fn export(vrps: &Vrps, built: i64) -> Value {
    let entry = |(address, length, longest, asn)| json!({"asn": asn, "prefix": format!("{address}/{length}"), "maxLength": longest, "ta": "rir"});
    let roas = Vec::from_iter(vrps.iter().map(|vrp| entry(parts(vrp))));
    json!({"metadata": {"buildtime": rfc3339(built), "roas": vrps.len()}, "roas": roas})
}

fn write(s: &Story, export: impl ToString) {
    std::fs::write(s.witness.home().join("far.json"), export.to_string()).unwrap();
}

fn exported() -> (Story, Cast, String) {
    let (mut s, cast) = Story::unscanned(Via::default());
    let path = s.witness.home().join("far.json").display().to_string();
    add_vantage(&mut s, &path);
    (s, cast, path)
}

fn tampered(s: &Story, cast: &Cast) -> Vrps {
    &(&s.vrps - &set(&cast.roa.vrps)) | &set([ROGUE])
}

#[test]
fn exports_with_ever_new_differences_raise_nothing() {
    let (mut s, _, _) = exported();
    for (step, lacking) in s.vrps.clone().iter().filter(|vrp| vrp.starts_with("10.")).enumerate() {
        let vrps = &(&s.vrps - &set([lacking])) | &set([format!("10.1.{step}.0/24 AS64501")]);
        write(&s, export(&vrps, s.world.now));
        s.scan([]);
        s.world.now += 20 * MINUTE;
    }
    let report = vantage_report(&mut s);
    assert_eq!([&report["behind"], &report["ahead"]], [1, 1]);
}

#[test]
fn a_difference_ages_by_the_exports_own_time() {
    let (mut s, cast, path) = exported();
    let vrps = tampered(&s, &cast);
    write(&s, export(&vrps, s.world.now));
    s.scan([]);
    s.world.now += 2 * HOUR;
    s.scan([]);
    write(&s, export(&vrps, s.world.now));
    s.scan([opened(KIND, "repository", &path).warning().at_risk(&cast.roa.vrps)]);
    assert_eq!(the_mirror_world(&s.witness)["views"]["vrps_only_theirs"][0]["asn"], 64666);

    let impossible = json!({"roas": [{"asn": 1, "prefix": "10.0.0.0/8", "maxLength": 33}]});
    for (text, cause) in [
        ("<html>".into(), "not a validator's JSON"),
        (impossible.to_string(), "maximum length"),
        (export(&Vrps::new(), s.world.now).to_string(), "nothing in common"),
        (export(&s.vrps, s.world.now - DAY).to_string(), "seems to have stopped"),
    ] {
        write(&s, text);
        s.scan([ongoing(KIND, "repository", &path).any_vrps()]);
        assert_fails(&mut s, cause);
    }
    write(&s, export(&s.vrps, s.world.now));
    s.scan([resolved(KIND, "repository", &path).any_vrps()]);
}

#[test]
fn trust_anchors_that_only_one_side_uses_are_left_out() {
    let (mut s, cast, _) = exported();
    for _ in 0..2 {
        let mut export = export(&s.under(cast.rir), s.world.now);
        let foreign = json!({"asn": "AS64496", "prefix": "192.0.2.0/24", "maxLength": 24, "ta": "lab"});
        export["roas"].as_array_mut().unwrap().push(foreign);
        write(&s, export);
        s.scan([]);
        s.world.now += 2 * HOUR;
    }
    assert_eq!(vantage_report(&mut s)["compared"], s.under(cast.rir).len());
}

#[test]
fn an_export_is_downloaded_and_its_password_is_shown_nowhere() {
    let (mut s, cast) = Story::unscanned(Via::Rrdp);
    let url = s.rrdp().url("/json");
    add_vantage(&mut s, url.replace("://", "://me:hunter2@"));
    let serve = |s: &Story| {
        let mut export = export(&tampered(s, &cast), 0);
        export["metadata"] = json!({"generated": s.world.now});
        s.rrdp().reply("/json", Reply::ok(export.to_string()));
    };
    serve(&s);
    s.scan([]);
    s.world.now += 2 * HOUR;
    serve(&s);
    s.scan([opened(KIND, "repository", &url).warning().at_risk(&cast.roa.vrps)]);
    s.rrdp().reply("/json", Reply::ok(r#"{"roas": "hunter2"}"#));
    let (output, log) = raw_scan(&mut s);
    assert!(log.contains("***") && !format!("{output}{log}").contains("hunter2"), "{log}");
}

/// A cache that speaks only version 0.
fn answer(mut router: TcpStream, vrps: &Vrps) -> std::io::Result<()> {
    let mut query = [0; 8];
    router.read_exact(&mut query)?;
    if query[0] != 0 {
        return router.write_all(&[0, 10, 0, 4, 0, 0, 0, 16, 0, 0, 0, 0, 0, 0, 0, 0]);
    }
    router.write_all(&[0, 3, 0, 1, 0, 0, 0, 8])?;
    for (address, length, longest, asn) in vrps.iter().map(|vrp| parts(vrp)) {
        let (kind, octets) = match address {
            IpAddr::V4(address) => (4, address.octets().to_vec()),
            IpAddr::V6(address) => (6, address.octets().to_vec()),
        };
        let start = [0, kind, 0, 0, 0, 0, 0, 16 + octets.len() as u8, 1, length, longest, 0];
        router.write_all(&[&start[..], &octets, &asn.to_be_bytes()].concat())?;
    }
    router.write_all(&[0, 7, 0, 1, 0, 0, 0, 12, 0, 0, 0, 1])
}

#[test]
fn an_rtr_cache_is_compared_like_an_export() {
    let (mut s, cast) = Story::unscanned(Via::default());
    let table = Arc::new(Mutex::new(s.vrps.clone()));
    let served = table.clone();
    let source = format!("rtr://{}", listen(move |router| answer(router, &served.lock().unwrap())));
    add_vantage(&mut s, &source);
    s.scan([]);
    s.world.now += 2 * HOUR;
    *table.lock().unwrap() = tampered(&s, &cast);
    s.scan([]);
    s.world.now += HOUR;
    s.scan([opened(KIND, "repository", &source).warning().at_risk(&cast.roa.vrps)]);
}

#[test]
fn the_products_own_rtr_port_and_export_agree_with_it() {
    let (mut s, _) = Story::live(Via::Mirror);
    let service = Service::start(s.serve_command(&["--rtr", ANY_PORT, "--http", ANY_PORT]));
    service.rescanned();
    let (witness, path) = (Witness::default(), s.witness.home().join("far.json"));
    write(&s, s.witness.run(&["vrps", "--format", "json"]));
    let sources = [format!("a=rtr://{}", service.address("rtr")), format!("b={}", path.display())];
    let flags = s.stage_live();
    let mut arguments = vec!["scan", "--vantage", &sources[0], "--vantage", &sources[1]];
    arguments.extend(flags.iter().map(String::as_str));
    let output: Value = witness.json(&arguments);
    for report in [&output["vantages"][0], &output["vantages"][1]] {
        assert_eq!([&report["compared"], &report["behind"], &report["ahead"]], [s.vrps.len(), 0, 0], "{report}");
    }
}
