use proptest::prelude::*;

use super::router::{Router, Table};
use super::*;
use crate::rtr::history::{History, MAX_DELTA_BYTES, MAX_SERIALS};
use crate::rtr::pdu::{self, Envelope, Version};

fn answer(history: &History, version: Version, since: Option<u32>) -> Vec<u8> {
    history.answer(Envelope { version, session: 0xabcd, serial: history.serial, timers: Timers::default() }, since)
}

#[test]
fn an_answer_has_the_specified_bytes() {
    let payloads = table(&["192.0.2.0/24-25 AS64500", "2001:db8::/32-48 AS1", "key AS2 7", "aspa AS3 AS4 AS5"]);
    let expected = [
        "0203abcd 00000008",
        "02040000 00000014 01181900 c0000200 0000fbf4",
        "02060000 00000020 01203000 20010db8 00000000 00000000 00000000 00000001",
        &format!("02090100 0000007b {} 00000002", "07".repeat(20)),
        &format!("3059301306072a8648ce3d020106082a8648ce3d03010703420004 {}", "07".repeat(64)),
        "020b0100 00000014 00000003 00000004 00000005",
        "0207abcd 00000018 00000009 00000e10 00000258 00001c20",
    ];
    let bytes = answer(&History::new(payloads.clone(), 9), Version::V2, None);
    assert_eq!(hex::encode(&bytes), expected.concat().replace(' ', ""));
    assert_eq!(bytes.len(), 32 + pdu::size(&payloads));
}

#[test]
fn a_new_trust_anchor_is_no_change() {
    let before = table(&["10.0.0.0/8 AS1"]);
    let mut after = Payloads::clone(&before);
    after.vrps[0].anchor = after.anchor_index("other");
    assert_eq!(History::new(before, 5).followed_by(after.into()).serial, 5);
}

#[test]
fn only_so_many_serials_are_kept() {
    let tables = [table(&[]), table(&["10.0.0.0/8 AS1"])];
    let history = (1..=MAX_SERIALS + 1)
        .fold(History::new(tables[0].clone(), 0), |history, step| history.followed_by(tables[step % 2].clone()));
    let last = history.serial;
    assert_eq!([0, 1, last, last + 1].map(|serial| history.reaches(serial)), [false, true, true, false]);
}

#[test]
fn only_so_many_changes_are_kept() {
    let half = (MAX_DELTA_BYTES / 64) as u32;
    let history = History::new(table(&[]), 0).followed_by(large_table(half, 1)).followed_by(table(&[]));
    assert!(history.reaches(0));
    let history = history.followed_by(large_table(1, 1));
    assert!(!history.reaches(0) && history.reaches(1));
    let history = history.followed_by(large_table(2 * half, 2));
    assert!(!history.reaches(3) && history.reaches(4));
}

/// Drawn from so few that payloads come and go repeatedly, and many share an address.
fn payload() -> impl Strategy<Value = String> {
    let block = prop::sample::select(&["10.0.0.0", "11.0.0.0", "2000::", "2100::"][..]);
    prop_oneof![
        3 => (block, 8..10, 9..11, 1..3).prop_map(|(block, len, max, asn)| format!("{block}/{len}-{max} AS{asn}")),
        1 => (1..3, 1..3).prop_map(|(asn, seed)| format!("key AS{asn} {seed}")),
        1 => (1..4, 5..7).prop_map(|(customer, provider)| format!("aspa AS{customer} AS{provider}")),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 100,
        rng_seed: proptest::test_runner::RngSeed::Fixed(8210),
        ..Default::default()
    })]

    #[test]
    fn every_retained_serial_gets_a_minimal_ordered_delta(
        tables in prop::collection::vec(prop::collection::vec(payload(), 0..24), 1..10),
        start in prop_oneof![Just(0), u32::MAX - 8..],
        version in prop::sample::select(&Version::ALL[..]),
    ) {
        let mut history = History::new(table(&[]), start);
        let mut routers: Vec<Router> = Vec::new();
        for lines in tables {
            let next = history.followed_by(Arc::new(sample::table(&lines)));
            let changed = Table::of(&history.payloads, 2) != Table::of(&next.payloads, 2);
            prop_assert_eq!(next.serial, history.serial.wrapping_add(changed.into()));
            history = next;

            let expected = Table::of(&history.payloads, version as u8);
            let mut fresh = Router::new(version as u8);
            fresh.take(&answer(&history, version, None));
            prop_assert_eq!(&fresh.table, &expected);
            routers.push(fresh);
            for mut router in routers.iter().cloned() {
                prop_assert!(history.reaches(router.serial));
                let fewest = router.table.distance(&expected);
                prop_assert_eq!(router.take(&answer(&history, version, Some(router.serial))), fewest);
                prop_assert_eq!((&router.table, router.serial), (&expected, history.serial));
            }
        }
    }
}
