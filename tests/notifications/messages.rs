//! What a message says.

use crate::*;

#[test]
fn an_alert_says_what_happened_and_its_resolution_joins_the_thread() {
    let (mut o, Cast { acme, roa, .. }) = Office::open(&format!("{NO_CONTACTS}\nbase-url = 'https://w.example/'"));
    o.withdraw(&roa);
    let alert = o.expect_one("(revocation of ROA, A-4.5.1)");
    let summary = o.summary(1);
    let start = Vec::from_iter(summary.split(' ').take(3)).join(" ");
    assert!(alert.subject().starts_with(&format!("[RPKI CRITICAL] acme: {start}")), "{}", alert.subject());
    assert!(alert.part("text/plain").starts_with(&format!("CRITICAL: {start}")));
    assert_eq!((alert.to.as_str(), alert.header("In-Reply-To")), (HOLDER, None));
    for part in ["text/plain", "text/html"] {
        let phrases =
            [&summary, "A-4.5.1", "Routes hurt", "What to do", CONTACT, &roa.uri, "https://w.example/findings/1"];
        assert_has(&alert.part(part), &phrases);
    }
    o.expect_silence();

    o.reissue(acme, "10.1.0.0/17-20 AS64501");
    let end = o.expect_one(&format!("[RPKI RESOLVED] acme: {start}"));
    assert_eq!(end.header("In-Reply-To").unwrap(), alert.header("Message-ID").unwrap());
    o.expect_silence();
}

#[test]
fn only_subscribers_are_offered_commands_and_accept_only_for_a_change() {
    let (mut o, Cast { roa, branch_roa, .. }) = Office::open("hold-down = 'off'");
    let mut texts = |change: &dyn Fn(&mut Office)| {
        change(&mut o);
        let mail = o.scan();
        [HOLDER, CONTACT].map(|to| mail.iter().find(|it| it.to == to).unwrap().part("text/plain"))
    };
    let [holder, contact] = texts(&|o| o.withdraw(&roa));
    assert_has(&holder, &["If this was us rpki-witness findings accept 1", "as seen rpki-witness findings ack 1"]);
    assert!(!contact.contains("rpki-witness findings"), "{contact}");
    let [holder, _] = texts(&|o| drop(o.story.world.delete(&branch_roa.uri)));
    assert!(holder.contains("findings ack 2") && !holder.contains("findings accept 2"), "{holder}");
}

#[test]
fn findings_that_are_told_in_brief_have_their_links_too() {
    let (mut o, Cast { acme, .. }) = Office::open(&format!("{NO_CONTACTS}\nbase-url = 'https://w.example'"));
    for number in 200..212 {
        o.reissue(acme, &format!("10.1.{number}.0/24 AS64501"));
    }
    let mail = o.expect_one("11 more findings");
    for part in ["text/plain", "text/html"].map(|part| mail.part(part)) {
        assert_eq!(part.matches("What to do").count(), 10);
        (1..=12).for_each(|id| assert_has(&part, &[&format!("https://w.example/findings/{id}")]));
    }
}

#[test]
fn a_resolution_is_no_all_clear_while_something_else_is_open() {
    let (mut o, Cast { acme, roa, roa6, .. }) = Office::open(NO_CONTACTS);
    o.withdraw(&roa);
    o.withdraw(&roa6);
    o.expect_one("CRITICAL");
    o.reissue(acme, "10.1.0.0/17-20 AS64501");
    assert_has(&o.expect_one("RESOLVED").subject(), &["; 1 other finding still open"]);
}

#[test]
fn an_acknowledgement_joins_the_thread() {
    let (mut o, Cast { roa, .. }) = Office::open(NO_CONTACTS);
    o.withdraw(&roa);
    let alert = o.expect_one("CRITICAL");
    assert_has(&alert.part("text/plain"), &["rpki-witness findings show 1"]);
    o.story.witness.run(&["findings", "ack", "1"]);
    assert_eq!(o.expect_one("ACKNOWLEDGED").header("References").unwrap(), alert.header("Message-ID").unwrap());
}

#[test]
fn consequences_follow_their_cause_in_one_message() {
    let (mut o, Cast { nir, acme, .. }) = Office::open(NO_CONTACTS);
    o.story.world[acme].resources = "10.1.0.0/17 2001:db8:100::/40 AS64501-AS64502".into();
    o.story.world.certify(acme);
    o.story.world.publish(nir);
    let text = o.expect_one("modification of CA certificate").part("text/plain");
    assert!(text.find("modification of CA").unwrap() < text.find("over-claim by").unwrap());
    assert_has(&text, &["Caused by finding #"]);
}

#[test]
fn a_huge_loss_is_a_small_mail_with_the_holders_own_first() {
    let (mut o, Cast { nir, .. }) = Office::open(NO_CONTACTS);
    let crowd = o.story.world.child(nir, "crowd", "10.0.0.0/16");
    o.story.world.issue(crowd, Spec::roa((0..4000).map(|n| format!("10.0.{}.{}/28 AS64510", n / 16, n % 16 * 16))));
    o.story.world.publish_all();
    o.expect_silence();
    let certificate = o.story.world[nir].certificate();
    o.withdraw(&certificate);
    let mail = o.expect_one("revocation of CA certificate");
    assert_has(&mail.part("text/plain"), &["VRPs lost 10.1.0.0/17-20 AS64501", "and 4,001 VRPs of other holders"]);
    assert!(mail.raw.len() < 10_000, "{}", mail.raw.len());
}

#[test]
fn a_hostile_contact_stays_text_and_gets_no_mail() {
    let (mut story, Cast { acme, gbr, roa, .. }) = Story::unscanned(Via::Mirror);
    story.world.replace(&gbr, Spec::gbr("<script>x</script>```<!channel>@a.example\\nBcc: b@b.example"));
    story.world.publish(acme);
    let hook = WebhookCatcher::start().unwrap();
    let mut o = Office { story, smtp: SmtpCatcher::start().unwrap(), log: String::new() };
    o.configure(&format!("[[notify.webhook]]\nname = 'chat'\nformat = 'slack'\nurl = '{}'", hook.url("/")));
    o.expect_silence();
    o.withdraw(&roa);
    let mail = o.expect_one("CRITICAL");
    let html = mail.part("text/html");
    assert!(html.contains("&lt;script&gt;") && !html.contains("<script>") && mail.header("Bcc").is_none());
    let slack = hook.take()[0].json["text"].as_str().unwrap().to_owned();
    assert!(slack.contains("&lt;!channel&gt;") && slack.matches("```").count() == 2, "{slack}");
}

#[test]
fn a_webhook_gets_the_same_events_as_json() {
    let (hook, (mut o, Cast { acme, roa, .. })) = (WebhookCatcher::start().unwrap(), Office::open(""));
    fs::write(o.story.witness.home().join("token"), "\u{feff}sesame\r\n").unwrap();
    o.configure(&format!("[[notify.webhook]]\nname = 'pager'\ntoken-file = 'token'\nurl = '{}'", hook.url("/in")));
    o.withdraw(&roa);
    o.scan();
    o.reissue(acme, "10.1.0.0/17-20 AS64501");
    o.scan();
    let [opened, resolved] = &hook.take()[..] else { panic!("not two posts") };
    assert_eq!(opened.request.headers["authorization"], "Bearer sesame");
    let (first, last) = (&opened.json["events"][0], &resolved.json["events"][0]);
    assert_eq!([&first["event"], &last["event"]], ["opened", "resolved"]);
    assert_eq!(first["finding"]["vrps_lost"][0]["prefix"], "10.1.0.0/17");
    assert_eq!([&first["totals"]["vrps_lost"], &first["case"], &last["case"]], [1, 1, 1]);
}

#[test]
fn names_beyond_ascii_make_a_mail_that_any_server_takes() {
    let (o, _) = Office::open("");
    let mut command = o.story.witness.command(&["notify", "test", "--to", "noc@bücher.example"]);
    let output =
        command.args(["--smtp", &o.smtp.url(), "--mail-from", "Wächter <w@münchen.example>"]).output().unwrap();
    let [mail] = &o.smtp.take()[..] else { panic!("not one message: {}", stderr(&output)) };
    assert_eq!(mail.to, "noc@xn--bcher-kva.example");
    assert!(mail.raw.is_ascii() && mail.raw.lines().all(|line| line.len() <= 998), "{}", mail.raw);
    assert_eq!(mail.header("Auto-Submitted").unwrap(), "auto-generated");
}

#[test]
fn a_subject_names_a_prefix_of_the_recipients_where_the_summary_names_none() {
    let (mut o, Cast { nir, .. }) = Office::open(NO_CONTACTS);
    o.withdraw(&o.story.world[nir].certificate());
    assert_has(&o.expect_one("CRITICAL").subject(), &["; 10.1.0.0/17 and "]);
}
