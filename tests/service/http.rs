//! The listener: its errors, its headers, and clients that misbehave.

use std::io::{Read, Write};
use std::net::Shutdown;

use super::*;

#[test]
fn errors_are_json_with_their_status_and_cause() {
    let (mut story, _) = Story::live(Via::Mirror);
    let service = story.serve(&[]);
    let many = format!("vrps?asn={}", ["1"; 101].join(","));
    for (route, status, cause) in [
        (
            "vrps?prefx=10.0.0.0/8",
            400,
            r#"no parameter "prefx"; this route takes at, view, prefix, asn, limit, cursor"#,
        ),
        ("status?x", 400, "this route takes none"),
        ("aspas?prefix=10.0.0.0/8", 400, r#"no parameter "prefix""#),
        ("vrps?prefix=10.1.2.3/16", 400, "did you mean 10.1.0.0/16?"),
        ("vrps?asn=%ff", 400, "is not an AS number"),
        (&many, 400, "at most 100 values"),
        ("vrps?limit=0", 400, "from 1 to 10000"),
        ("findings?limit=1001", 400, "from 1 to 1000"),
        ("vrps?limit=1&limit=2", 400, "only once"),
        ("objects?cursor=MQ", 400, "not the `next`"),
        ("objects?problems=perhaps", 400, "problems: "),
        ("findings?severity=dire", 400, "`info`, `warning`, `critical`"),
        ("vrps?at=yesterday", 400, "not an RFC 3339 time"),
        ("vrps?at=2001-01-01T00:00:00Z&view=served", 400, "not what was served"),
        ("vrps?at=2001-01-01T02:00:00+02:00", 404, "at or before 2001-01-01T00:00:00Z"),
        ("findings/99", 404, "no finding"),
        ("findings/x/vrps_lost", 404, "no finding"),
        ("nothing", 404, "nothing at /api/v1/nothing"),
    ] {
        let response = service.get(&format!("/api/v1/{route}"));
        assert_eq!((response.status, &*response.headers["content-type"]), (status, "application/json"), "{route}");
        assert_has(response.json()["error"].as_str().unwrap(), cause);
    }
    let response = service.request("DELETE", "/api/v1/findings/1");
    assert_eq!((response.status, &*response.headers["allow"]), (405, "GET,HEAD"));
    assert_has(response.json()["error"].as_str().unwrap(), "read-only");
}

#[test]
fn every_answer_has_its_type_and_the_security_headers() {
    let (mut story, _) = Story::live(Via::Mirror);
    let service = story.serve(&[]);
    for (path, status, kind) in [
        ("/healthz", 200, "text/plain"),
        ("/readyz", 200, "text/plain"),
        ("/metrics", 200, "text/plain; version=0.0.4"),
        ("/api/v1/status", 200, "application/json"),
        ("/api/v2/status", 404, "application/json"),
    ] {
        let response = service.request("HEAD", path);
        assert_eq!((response.status, &*response.body), (status, ""), "{path}");
        assert_has(&response.headers["content-type"], kind);
        assert_has(&response.headers["content-security-policy"], "default-src 'none'");
        assert_eq!(response.headers["x-content-type-options"], "nosniff");
    }
}

#[test]
fn malformed_requests_are_refused() {
    let (mut story, _) = Story::live(Via::Mirror);
    let service = story.serve(&[]);
    let endless = format!("GET /healthz HTTP/1.1\r\nX: {}\r\n\r\n", "a".repeat(200_000));
    for (request, status) in [
        (&b"\x16\x03\x01\x02\x00\x01\x00\x01\xfc\x03\x03"[..], "400"),
        (b"GET /healthz HTTP/9.9\r\n\r\n", "400"),
        (b"GET /healthz HTTP/1.1\r\nContent-Length: -1\r\n\r\n", "400"),
        (b"POST /healthz HTTP/1.1\r\nContent-Length: 999999999999\r\n\r\n", "405"),
        (endless.as_bytes(), "431"),
    ] {
        let (mut stream, mut start) = (service.connect("http"), [0; 12]);
        // Closing with bytes unread resets the connection, which can overtake the answer.
        match stream.write_all(request).and_then(|()| stream.read_exact(&mut start)) {
            Ok(()) => assert_has(&String::from_utf8_lossy(&start), status),
            Err(error) => assert_eq!(status, "431", "{error}"),
        }
    }
    assert_eq!(service.get("/readyz").status, 200);
}

#[test]
fn a_client_that_shuts_its_side_still_gets_its_answer() {
    let (mut story, _) = Story::live(Via::Mirror);
    let service = story.serve(&[]);
    let mut stream = service.connect("http");
    stream.write_all(b"GET /api/v1/status HTTP/1.0\r\n\r\n").unwrap();
    stream.shutdown(Shutdown::Write).unwrap();
    assert_eq!(Response::read(&mut stream).json()["ready"], true);
}

#[test]
fn more_stalled_clients_than_places_lock_nobody_out() {
    let (mut story, _) = Story::live(Via::Mirror);
    let service = story.serve(&[]);
    let unread = "GET /api/v1/objects HTTP/1.1\r\n\r\n".repeat(5);
    let _stalled = Vec::from_iter(["", "GET /hea", &unread].into_iter().cycle().take(200).map(|start| {
        let mut stream = service.connect("http");
        stream.write_all(start.as_bytes()).unwrap();
        stream
    }));
    assert_eq!(service.get("/metrics").status, 200);
    assert_eq!(routers::reset(&mut service.connect("rtr")), Ok(story.vrps));
}

#[test]
fn a_crowd_of_sound_slow_and_garbled_routers_locks_nobody_out() {
    let (mut story, _) = Story::live(Via::Mirror);
    let service = story.serve(&[]);
    let starts: [&[u8]; 4] = [&[], &[1, 2, 0], &[1, 2, 0, 0, 0xFF, 0xFF, 0xFF, 0xFF], &[0xFF; 64]];
    let mut crowd = Vec::from_iter(starts.into_iter().cycle().take(400).map(|start| {
        let mut stream = service.connect("rtr");
        stream.write_all(start).unwrap();
        stream
    }));
    for router in crowd.iter_mut().step_by(starts.len()) {
        assert_eq!(routers::reset(router).as_ref(), Ok(&story.vrps));
    }
    assert_eq!(routers::reset(&mut service.connect("rtr")), Ok(story.vrps));
    assert_eq!(service.get("/readyz").status, 200);
}
