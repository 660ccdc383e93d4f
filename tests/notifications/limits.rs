//! The rate limits, and what passes them.

use crate::*;

/// The one message of this hour has been sent.
fn exhausted() -> (Office, Cast) {
    let (mut o, cast) = Office::open(&format!("{NO_CONTACTS}\nmessages-per-hour = 1"));
    o.reissue(cast.acme, "10.1.200.0/24 AS64501");
    o.expect_one("injection of ROA");
    (o, cast)
}

#[test]
fn a_limit_delays_merges_and_logs_but_drops_nothing() {
    let (mut o, Cast { acme, .. }) = exhausted();
    let brief = o.reissue(acme, "10.1.201.0/24 AS64501");
    o.expect_silence();
    assert_has(&o.log, &[HOLDER, "(messages-per-hour) holds back news of 1 finding: #2"]);
    o.expect_silence();
    assert!(!o.log.contains("holds back"), "{}", o.log);
    o.withdraw(&brief);
    o.expect_silence();
    o.reissue(acme, "10.1.202.0/24 AS64501");
    (0..2).for_each(|_| o.expect_silence());
    let text = o.expect_one("CRITICAL").part("text/plain");
    assert_has(&text, &["10.1.202.0/24", "Had gained 10.1.201.0/24", "before a message could be sent"]);
}

#[test]
fn the_loss_of_each_kind_of_payload_passes_and_leads_what_was_held() {
    let (mut o, Cast { acme, roa, aspa, router, .. }) = exhausted();
    o.reissue(acme, "10.1.201.0/24 AS64501");
    o.expect_silence();
    o.withdraw(&roa);
    assert_has(&o.expect_one("revocation of ROA").part("text/plain"), &["VRPs gained 10.1.201.0/24"]);
    o.story.world.replace(&aspa, Spec::aspa(64501, &[64496]));
    o.story.world.publish(acme);
    o.expect_one("of ASPA");
    o.withdraw(&router);
    o.expect_one("of router certificate");
}

#[test]
fn a_route_that_turns_invalid_passes() {
    let (mut o, Cast { nir, .. }) = exhausted();
    let routes = o.story.witness.home().join("routes.txt");
    fs::write(&routes, "10.1.210.0/24 AS64501\n").unwrap();
    o.story.flags.extend(["--routes".into(), routes.display().to_string()]);
    o.reissue(nir, "10.1.211.0/24 AS64510");
    o.expect_silence();
    o.reissue(nir, "10.1.210.0/24 AS64510");
    assert_has(&o.expect_one("CRITICAL").part("text/plain"), &["10.1.210.0/24 from AS64501: not-found to invalid"]);
}

#[test]
fn a_loss_that_flaps_passes_once() {
    let (mut o, Cast { acme, mut roa, .. }) = exhausted();
    let mut mail = Vec::new();
    for _ in 0..5 {
        o.story.world.now -= 9 * MINUTE;
        o.withdraw(&roa);
        mail.extend(o.scan());
        roa = o.reissue(acme, "10.1.0.0/17-20 AS64501");
        o.story.world.now -= 9 * MINUTE;
        mail.extend(o.scan());
    }
    assert_eq!(mail.len(), 1);
}

#[test]
fn a_loss_passes_again_after_an_all_clear() {
    let (mut o, Cast { acme, roa, .. }) =
        Office::open(&format!("{NO_CONTACTS}\nhold-down = 'off'\nmessages-per-hour = 1"));
    o.reissue(acme, "10.1.200.0/24 AS64501");
    o.expect_one("injection of ROA");
    (0..3).for_each(|_| o.expect_silence());
    o.withdraw(&roa);
    o.expect_one("revocation of ROA");
    let roa = o.reissue(acme, "10.1.0.0/17-20 AS64501");
    let all_clear = (0..6).find_map(|_| o.scan().pop()).unwrap();
    assert_has(&all_clear.subject(), &["RESOLVED"]);
    o.withdraw(&roa);
    o.expect_one("revocation of ROA");
}

#[test]
fn losses_get_a_contact_twice_the_daily_limit_at_most() {
    let (mut o, Cast { acme, roa, roa6, pair, .. }) = Office::open("contact-messages-per-day = 1");
    o.withdraw(&roa);
    assert_eq!(o.recipients(), [CONTACT, HOLDER]);
    o.reissue(acme, "10.1.200.0/24 AS64501");
    assert_eq!(o.recipients(), [HOLDER]);
    o.withdraw(&roa6);
    assert_eq!(o.recipients(), [CONTACT, HOLDER]);
    o.withdraw(&pair);
    assert_eq!(o.recipients(), [HOLDER]);
}

#[test]
fn the_service_counts_what_is_held_back() {
    let (mut o, Cast { acme, .. }, service) = Office::serve(&format!("{NO_CONTACTS}\nmessages-per-hour = 1"));
    o.reissue(acme, "10.1.200.0/24 AS64501");
    o.story.stage_live();
    service.until("the first is sent", || o.smtp.take().pop());
    o.reissue(acme, "10.1.201.0/24 AS64501");
    o.story.stage_live();
    service.logged("holds back");
    service.rescanned();
    assert_has(&service.get("/metrics").body, &["rpki_witness_notifications_held_back_total{channel=\"mail\"} 1 "]);
}
