use std::time::Instant;

use proptest::prelude::*;

use super::router::{number, reset_query, serial_query};
use super::*;
use crate::rtr::history::History;
use crate::rtr::pdu::{self, Code, Version};
use crate::rtr::session::{Notify, Reply, Session, SessionIds, Step};

/// The session IDs of versions 0, 1 and 2 are 100, 101 and 102.
fn session() -> Session {
    Session::new(SessionIds(100), Version::V2)
}

/// Reaches serials 6 and 7.
fn history() -> History {
    History::new(table(&[]), 6).followed_by(table(&["10.0.0.0/8 AS1"]))
}

/// What a new session does about each PDU.
fn dialogue(history: Option<&History>, pdus: &[Vec<u8>]) -> Vec<String> {
    let (mut session, mut input) = (session(), pdus.concat());
    let error = |bytes: Vec<u8>| format!("v{} error {}", bytes[0], bytes[3]);
    let steps = std::iter::from_fn(|| session.receive(&mut input, history)).map(|step| match step {
        Step::Query { reply: Reply::NoData(report), .. } | Step::Downgrade(report) => error(report.encode()),
        Step::Query { version, reply, .. } => format!("v{} {reply:?}", version as u8),
        Step::Refuse(report) => error(report.encode()) + ", close",
        Step::Reported { code, text, close } => format!("{} {text}{}", code.name(), if close { ", close" } else { "" }),
    });
    steps.collect()
}

fn answers(pdus: &[Vec<u8>]) -> Vec<String> {
    dialogue(Some(&history()), pdus)
}

#[test]
fn the_first_query_fixes_the_version() {
    assert_eq!(answers(&[reset_query(1), reset_query(2)]), ["v1 Data", "v1 error 8, close"]);
    assert_eq!(answers(&[reset_query(2), reset_query(3)]), ["v2 Data", "v2 error 8, close"]);
    assert_eq!(answers(&[reset_query(0), reset_query(1)]), ["v0 Data", "v0 error 4, close"]);
}

#[test]
fn a_later_version_is_offered_ours() {
    assert_eq!(answers(&[serial_query(3, 1, 1), reset_query(2)]), ["v2 error 4", "v2 Data"]);
    assert_eq!(answers(&[b"GET / HTTP/1.1\r\n".to_vec()]), ["v2 error 4, close"]);
}

#[test]
fn a_capped_cache_refuses_in_its_own_highest_version() {
    let step =
        |version| Session::new(SessionIds(100), Version::V1).receive(&mut reset_query(version), Some(&history()));
    assert!(matches!(step(2), Some(Step::Refuse(report)) if report.encode()[..4] == [1, 10, 0, 4]));
    assert!(matches!(step(1), Some(Step::Query { reply: Reply::Data, .. })));
}

#[test]
fn an_unknown_serial_or_session_gets_a_cache_reset() {
    let serials = [5, 6, 7, 8].map(|serial| serial_query(1, 101, serial));
    assert_eq!(answers(&serials), ["v1 CacheReset", "v1 Data", "v1 Data", "v1 CacheReset"]);
    assert_eq!(answers(&[serial_query(2, 101, 7), reset_query(2)]), ["v2 CacheReset", "v2 Data"]);
}

#[test]
fn a_wrong_session_once_established_is_corrupt() {
    assert_eq!(answers(&[reset_query(1), serial_query(1, 9, 7)]), ["v1 Data", "v1 error 0, close"]);
    assert_eq!(answers(&[serial_query(1, 101, 7), serial_query(1, 9, 7)]), ["v1 Data", "v1 error 0, close"]);
}

#[test]
fn without_data_no_router_is_made_to_flush() {
    let queries = [serial_query(1, 9, 7), serial_query(1, 9, 7), reset_query(1), serial_query(1, 9, 7)];
    assert_eq!(dialogue(None, &queries), ["v1 error 2"; 4]);
}

#[test]
fn other_pdus_are_refused_on_their_header() {
    let refusal = |version, kind, length: u32| answers(&[[[version, kind, 0, 0], length.to_be_bytes()].concat()]);
    for length in [0, 7, 12, u32::MAX] {
        assert_eq!(refusal(1, 2, length), ["v1 error 0, close"]);
    }
    assert_eq!(refusal(0, 1, 8), ["v0 error 0, close"]);
    for (version, kind, code) in [(0, 4, 3), (0, 9, 5), (1, 9, 3), (1, 11, 5), (2, 11, 3), (2, 5, 5), (2, 255, 5)] {
        assert_eq!(refusal(version, kind, 20), [format!("v{version} error {code}, close")]);
    }
}

#[test]
fn reserved_fields_are_ignored() {
    assert_eq!(answers(&[vec![1, 2, 0xff, 0xff, 0, 0, 0, 8]]), ["v1 Data"]);
}

#[test]
fn an_error_is_never_answered() {
    let report = |code| pdu::error_report(Version::V2, code, &reset_query(1), "bad\x1b[2J\0");
    for (number, (code, name)) in Code::NAMED.into_iter().enumerate() {
        assert_eq!(code as usize, number);
        let close = if [2, 4, 12].contains(&number) { "" } else { ", close" };
        assert_eq!(answers(&[reset_query(1), report(code)])[1], format!("{name} bad\\u{{1b}}[2J{close}"));
    }
    let mut overlong_quote = report(Code::NoData);
    overlong_quote[8..12].fill(0xff);
    for malformed in [overlong_quote, vec![9, 10, 0, 2, 0, 0, 0, 0], vec![1, 10, 0, 2, 0, 1, 0, 0]] {
        assert_eq!(answers(&[malformed]), ["no_data (the report is malformed), close"]);
    }
}

#[test]
fn a_parting_code_needs_a_version_that_has_it() {
    assert!(session().parting(Code::InternalError, "").is_none());
    for (version, expected) in [(0, [true, false]), (1, [true, false]), (2, [true, true])] {
        let mut session = session();
        session.receive(&mut reset_query(version), None);
        assert_eq!(
            [Code::InternalError, Code::TransportError].map(|code| session.parting(code, "").is_some()),
            expected
        );
    }
}

#[test]
fn notifies_come_at_most_once_a_minute_and_none_is_lost() {
    let (mut session, start) = (session(), Instant::now());
    let at = |seconds| start + Duration::from_secs(seconds);
    let notify = |serial| Notify::Now(vec![1, 0, 0, 101, 0, 0, 0, 12, 0, 0, 0, serial]);
    assert_eq!(session.notify(Some(7), at(0)), Notify::Nothing);
    session.receive(&mut reset_query(1), Some(&history()));
    assert_eq!(session.notify(Some(7), at(0)), Notify::Nothing);
    assert_eq!(session.notify(Some(8), at(1)), notify(8));
    assert_eq!(session.notify(Some(9), at(60)), Notify::Later(at(61)));
    assert_eq!(session.notify(Some(10), at(61)), notify(10));
    assert_eq!(session.notify(Some(10), at(200)), Notify::Nothing);
    assert_eq!(session.notify(None, at(200)), Notify::Nothing);
}

#[test]
fn a_router_of_an_earlier_session_is_not_notified() {
    let mut session = session();
    session.receive(&mut serial_query(1, 9, 3), None);
    assert_eq!(session.notify(Some(0), Instant::now()), Notify::Nothing);
}

#[test]
fn session_ids_are_random() {
    let ids: std::collections::HashSet<_> = (0..20).map(|_| Cache::new(Timers::default()).ids().0).collect();
    assert!(ids.len() > 15);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(6810), ..Default::default() })]

    #[test]
    fn any_input_gets_well_formed_reports_in_the_sessions_version(
        pdus in prop::collection::vec(
            (0..4u8, prop_oneof![1..3u8, 0..13u8], 0..14u8, prop_oneof![Just(8u8), Just(12), 0..30u8], 0..3u8),
            1..6,
        ),
    ) {
        let (mut session, history, mut input) = (session(), history(), Vec::new());
        let bytes = pdus.into_iter().flat_map(|(version, kind, field, length, filler)| {
            [vec![version, kind, 0, field, 0, 0, 0, length], vec![filler; usize::from(length).saturating_sub(8)]].concat()
        });
        for byte in bytes {
            input.push(byte);
            if let Some(Step::Refuse(report) | Step::Downgrade(report)) = session.receive(&mut input, Some(&history)) {
                let bytes = report.encode();
                prop_assert_eq!(number(&bytes[4..8]) as usize, bytes.len());
                prop_assert_eq!(pdu::error_text(&bytes), Some(report.text.as_bytes()));
                prop_assert!(bytes[13] != 10, "an error was answered");
                prop_assert!(bytes[3] <= [7, 8, 13][usize::from(bytes[0])]);
                prop_assert!(session.version().is_none_or(|version| version as u8 == bytes[0]));
            }
        }
    }
}
