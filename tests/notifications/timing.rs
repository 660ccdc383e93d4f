//! When they are told.

use crate::*;

#[test]
fn trouble_without_loss_waits_out_the_hold_down_and_is_told_again_when_it_costs_vrps() {
    let (mut o, Cast { roa, .. }) = Office::open(NO_CONTACTS);
    o.story.world.delete(&roa.uri);
    o.expect_silence();
    let first = o.expect_one("deletion of ROA");
    assert_has(&first.part("text/plain"), &["Deadline", &rfc3339(EPOCH + DAY)]);
    o.story.world.now = EPOCH + 23 * HOUR;
    o.story.wait(0);
    o.story.world.files.remove(&roa.uri);
    o.story.world.now = EPOCH + DAY;
    let mail = o.scan();
    assert_has(&mail[0].part("text/plain"), &["CRITICAL, WORSE:", "What is worse 10.1.0.0/17-20 AS64501 is lost"]);
    assert_eq!(mail[0].header("In-Reply-To").unwrap(), first.header("Message-ID").unwrap());
}

#[test]
fn a_blip_is_never_told() {
    let (mut o, Cast { roa, .. }) = Office::open("");
    o.story.world.delete(&roa.uri);
    o.expect_silence();
    o.story.world.serve(&roa);
    (0..3).for_each(|_| o.expect_silence());
}

#[test]
fn held_trouble_rides_along_with_a_loss() {
    let (mut o, Cast { roa, branch_roa, .. }) = Office::open(NO_CONTACTS);
    o.story.world.delete(&branch_roa.uri);
    o.withdraw(&roa);
    assert_has(
        &o.expect_one("(revocation of ROA, A-4.5.1); 1 more finding").part("text/plain"),
        &["revocation of ROA", "deletion of ROA"],
    );
    o.expect_silence();
}

#[test]
fn flapping_is_one_alert_and_one_resolution() {
    let (mut o, Cast { roa, .. }) = Office::open(&format!("{NO_CONTACTS}\nhold-down = '25m'"));
    let mut mail = Vec::new();
    for _ in 0..6 {
        o.story.world.delete(&roa.uri);
        mail.extend(o.scan());
        o.story.world.serve(&roa);
        mail.extend(o.scan());
    }
    assert_eq!(mail.len(), 1);
    o.story.wait(2 * HOUR);
    let end = o.expect_one("RESOLVED");
    assert_has(&end.part("text/plain"), &["It has come back 5 times."]);
    assert_eq!(end.header("In-Reply-To").unwrap(), mail[0].header("Message-ID").unwrap());
}

#[test]
fn holders_are_reminded_and_contacts_are_not() {
    let (mut o, Cast { roa, .. }) = Office::open("remind-after = '20m'");
    o.withdraw(&roa);
    assert_eq!(o.recipients(), [CONTACT, HOLDER]);
    o.expect_silence();
    assert_eq!(o.expect_one("CRITICAL, STILL OPEN").to, HOLDER);
    o.configure("remind-after = 'off'");
    (0..2).for_each(|_| o.expect_silence());
}
