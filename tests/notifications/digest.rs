//! The daily digest. The stories begin at midnight.

use crate::*;

impl Office {
    /// A change that agrees with the watch file.
    fn cause_notice(&mut self, ca: CaId, vrp: &str) {
        self.story.declare([vrp]);
        self.reissue(ca, vrp);
    }

    fn wait_until(&mut self, time: i64) {
        self.story.wait(time - self.story.world.now);
    }
}

#[test]
fn notices_go_out_once_with_the_first_scan_after_the_hour() {
    let (mut o, Cast { acme, bystander, .. }) = Office::open("digest-at = '06:30'\nbase-url = 'https://w.example'");
    for vrp in ["10.1.200.0/24 AS64501", "10.1.201.0/24 AS64501"] {
        o.cause_notice(acme, vrp);
        o.expect_silence();
    }
    o.reissue(bystander, "10.2.1.0/24 AS64505");
    o.wait_until(EPOCH + 6 * HOUR + 20 * MINUTE);
    o.expect_silence();
    let mail = o.expect_one("[RPKI DIGEST] acme: 2 notices");
    let text = mail.part("text/plain");
    assert_has(&text, &["NOTICE:", "10.1.200.0/24", "10.1.201.0/24", "https://w.example/findings/2"]);
    assert!(mail.to == HOLDER && !text.contains("10.2.1.0") && !text.contains("findings ack"), "{text}");
    o.cause_notice(acme, "10.1.202.0/24 AS64501");
    o.expect_silence();
    o.wait_until(EPOCH + DAY + 7 * HOUR);
    o.expect_one("acme: 1 notice");
    o.wait_until(EPOCH + 2 * DAY + 7 * HOUR);
    o.expect_silence();
}

#[test]
fn what_is_acknowledged_is_in_each_digest_until_it_is_mended() {
    let (mut o, Cast { acme, roa, roa6, .. }) = Office::open(&format!("{NO_CONTACTS}\nremind-after = 'off'"));
    o.withdraw(&roa);
    o.expect_one("CRITICAL");
    o.story.witness.run(&["findings", "ack", "1"]);
    o.withdraw(&roa6);
    o.expect_one("CRITICAL");
    for day in 0..2 {
        o.wait_until(EPOCH + day * DAY + 9 * HOUR);
        let text = o.expect_one("[RPKI DIGEST] acme: 1 unmended finding").part("text/plain");
        assert_has(&text, &["CRITICAL, UNMENDED:", "Still missing ROA 10.1.0.0/17-20 AS64501", "findings accept 1"]);
        assert!(!text.contains("2001:db8"), "{text}");
    }
    o.reissue(acme, "10.1.0.0/17-20 AS64501");
    o.wait_until(EPOCH + 2 * DAY + 9 * HOUR);
    assert!(o.scan().iter().all(|mail| !mail.subject().contains("unmended")));
}

#[test]
fn mail_can_do_without_and_a_webhook_must_ask() {
    let [asks, other] = [(); 2].map(|()| WebhookCatcher::start().unwrap());
    let hooks = webhook("a", &asks, "digest = true\nmin-severity = 'critical'") + &webhook("b", &other, "");
    let (mut o, Cast { acme, .. }) = Office::open(&format!("digest = false\n{hooks}"));
    o.cause_notice(acme, "10.1.200.0/24 AS64501");
    o.wait_until(EPOCH + 9 * HOUR);
    o.expect_silence();
    let [post] = &asks.take()[..] else { panic!("not one post") };
    assert!(post.json["digest"] == true && post.json["events"][0]["event"] == "notice", "{}", post.json);
    assert!(other.take().is_empty());
}

#[test]
fn history_from_before_mail_was_configured_is_in_no_digest() {
    let (story, Cast { acme, .. }) = Story::standard_via(Via::Mirror);
    let mut o = Office { story, smtp: SmtpCatcher::start().unwrap(), log: String::new() };
    o.cause_notice(acme, "10.1.200.0/24 AS64501");
    o.expect_silence();
    o.configure("");
    o.wait_until(EPOCH + 9 * HOUR);
    o.expect_silence();
    o.cause_notice(acme, "10.1.201.0/24 AS64501");
    o.wait_until(EPOCH + DAY + 9 * HOUR);
    assert_has(&o.expect_one("1 notice").part("text/plain"), &["10.1.201.0/24"]);
}

#[test]
fn a_muted_notice_is_left_out() {
    let (mut o, Cast { acme, .. }) = Office::open("");
    let until = rfc3339(EPOCH + DAY);
    *o.story.holder.as_mut().unwrap() +=
        &format!("\nmute = [{{ prefix = '10.1.200.0/24', until = {until}, reason = 'x' }}]");
    o.cause_notice(acme, "10.1.200.0/24 AS64501");
    o.cause_notice(acme, "10.1.201.0/24 AS64501");
    o.wait_until(EPOCH + 9 * HOUR);
    assert!(!o.expect_one("1 notice").part("text/plain").contains("10.1.200.0"));
}

#[test]
fn the_service_sends_it_too() {
    let (mut o, Cast { bystander, .. }, service) = Office::serve(NO_CONTACTS);
    let database = rusqlite::Connection::open(o.story.witness.state().join("witness.sqlite")).unwrap();
    let change = |sql| service.until("it keeps track", || database.execute(sql, []).ok().filter(|&rows| rows == 1));
    change("UPDATE outbox_digest SET time = time");
    o.reissue(bystander, "10.2.1.0/24 AS64501");
    o.story.stage_live();
    service.until("the ROA is seen", || service.vrps("").contains("10.2.1.0/24 AS64501").then_some(()));
    // As if a day had passed.
    change("UPDATE outbox_digest SET time = 0");
    assert_has(&service.until("the digest has come", || o.smtp.take().pop()).subject(), &["DIGEST] acme: 1 notice"]);
}
