//! Servers that fail, and `notify test`.

use crate::*;

#[test]
fn mail_outlasts_a_server_that_is_down_and_keeps_its_order() {
    let (mut o, Cast { acme, roa, .. }) = Office::open(NO_CONTACTS);
    o.smtp.answer("EHLO", "421 4.3.2 closed for the night");
    o.withdraw(&roa);
    o.expect_silence();
    assert_has(&o.log, &["closed for the night"]);
    o.reissue(acme, "10.1.0.0/17-20 AS64501");
    o.expect_silence();
    o.smtp.recover();
    let [alert, end] = &o.scan()[..] else { panic!("not two messages") };
    assert!(alert.subject().contains("CRITICAL") && end.subject().contains("RESOLVED"));
    o.expect_silence();
}

#[test]
fn a_message_whose_receipt_is_lost_is_repeated_unchanged() {
    let (mut o, Cast { roa, .. }) = Office::open(&format!("{NO_CONTACTS}\ntimeout = '2s'"));
    o.smtp.answer(".", "");
    o.withdraw(&roa);
    let first = o.expect_one("CRITICAL");
    o.smtp.recover();
    assert_eq!(o.expect_one("CRITICAL").raw, first.raw);
}

#[test]
fn a_refused_recipient_blocks_nobody_and_is_retried_only_if_there_is_hope() {
    for (reply, is_retried) in [
        ("550 5.1.1 no such user", false),
        ("450 4.2.0 greylisted", true),
        ("552 too many recipients", true),
        ("554 5.7.1 relay access denied", true),
    ] {
        let (mut o, Cast { roa, .. }) = Office::open("");
        o.smtp.answer(&format!("RCPT TO:<{CONTACT}>"), reply);
        o.withdraw(&roa);
        assert_eq!(o.recipients(), [HOLDER]);
        assert_has(&o.log, &[&reply[4..]]);
        o.smtp.recover();
        assert_eq!(o.recipients(), Vec::from_iter(is_retried.then_some(CONTACT)), "{reply}");
    }
}

#[test]
fn a_subscriber_whose_message_was_given_up_is_told_again_after_an_hour() {
    let (mut o, Cast { roa, .. }) = Office::open(NO_CONTACTS);
    o.smtp.answer(&format!("RCPT TO:<{HOLDER}>"), "550 5.1.1 no such user");
    o.withdraw(&roa);
    o.expect_silence();
    o.smtp.recover();
    (0..5).for_each(|_| o.expect_silence());
    o.expect_one("revocation of ROA");
    o.expect_silence();
}

#[test]
fn dead_webhooks_block_nothing_and_their_secrets_stay_out_of_the_log() {
    let [silent, broken, sound] = [(); 3].map(|()| WebhookCatcher::start().unwrap());
    silent.answer(Reply::ok("").delivered(Delivery::Stall));
    broken.answer(Reply { status: 404, ..Reply::ok("nothing at /hook/opensesame") });
    let hooks = [("a", &silent), ("b", &broken), ("c", &sound)]
        .map(|(name, hook)| format!("[[notify.webhook]]\nname = '{name}'\nurl = '{}'\n", hook.url("/hook/opensesame")));
    let (mut o, Cast { roa, .. }) = Office::open(&format!("{NO_CONTACTS}\ntimeout = '2s'\n{}", hooks.concat()));
    o.withdraw(&roa);
    o.expect_one("CRITICAL");
    assert_has(&o.log, &["webhook to a failed", "HTTP 404 Not Found nothing at [secret]"]);
    assert!(!o.log.contains("opensesame"), "{}", o.log);
    for hook in [&silent, &broken] {
        hook.answer(Reply::status(204));
    }
    o.expect_silence();
    assert_eq!([&silent, &broken, &sound].map(|hook| hook.take().len()), [2, 2, 1]);
}

fn notify_test(o: &Office, flags: &[&str]) -> Output {
    o.story.witness.command(&["notify", "test"]).args(&o.story.flags).args(flags).output().unwrap()
}

#[test]
fn the_test_reaches_holders_and_webhooks_marked_as_a_test() {
    let hook = WebhookCatcher::start().unwrap();
    let (o, _) =
        Office::open(&format!("[[notify.webhook]]\nname = 'a'\nholders = ['acme']\nurl = '{}'", hook.url("/")));
    let watch = o.story.witness.home().join("watch.toml");
    let output = notify_test(&o, &["--watch", watch.to_str().unwrap()]);
    assert!(output.status.success(), "{}", stderr(&output));
    let [mail] = &o.smtp.take()[..] else { panic!("not one message") };
    assert_eq!(mail.to, HOLDER);
    assert_has(&mail.subject(), &["[RPKI TEST CRITICAL]", "modification of ROA"]);
    assert!(mail.part("text/plain").starts_with("THIS IS A TEST."));
    assert_eq!(hook.take()[0].json["test"], true);
    assert_eq!(o.story.witness.json::<serde_json::Value>(&["findings"])["findings"], serde_json::json!([]));
}

#[test]
fn the_test_fails_with_the_servers_words() {
    let (o, _) = Office::open("");
    o.smtp.answer("RCPT", "550 5.1.1 never heard of them");
    let output = notify_test(&o, &["--to", "me@acme.example"]);
    assert!(!output.status.success());
    assert_has(&stderr(&output), &["me@acme.example", "(550): 5.1.1 never heard of them"]);
}

#[test]
fn wrong_settings_are_named_and_secrets_are_not() {
    let hook = "[[notify.webhook]]\nname = 'a'";
    for (settings, smtp, complaint) in [
        ("", "smtp://me:hunter2@127.0.0.1:1?tls=maybe", "smtp://HOST?tls=required"),
        ("smtp-user = 'me'", "smtp://127.0.0.1:1", "smtp-password-file"),
        ("smtp-user = 'me'\nsmtp-password-env = 'hunter2'", "smtp://127.0.0.1:1", "is not set"),
        ("base-url = 'w.example'", "smtp://127.0.0.1:1", "base-url"),
        ("hold-down = 'soon'", "smtp://127.0.0.1:1", "line 3"),
        (&format!("{hook}\nurl = 'hunter2'"), "smtp://127.0.0.1:1", "not an https://"),
    ] {
        let witness = Witness::default();
        let config = witness.home().join("config.toml");
        fs::write(&config, format!("[notify]\nmail-from = 'w@monitor.example'\n{settings}")).unwrap();
        let output = witness.command(&["notify", "test", "--smtp", smtp]).arg("--config").arg(config).output().unwrap();
        assert_has(&stderr(&output), &[complaint]);
        assert!(!output.status.success() && !stderr(&output).contains("hunter2"));
    }
}

#[test]
fn the_service_mails_a_loss_and_its_acknowledgement_once_each() {
    let (smtp, (mut story, Cast { acme, roa, .. })) = (SmtpCatcher::start().unwrap(), Story::live(Via::Rrdp));
    let service =
        Service::start(story.serve_command(&["--smtp", &smtp.url(), "--mail-from", "witness@monitor.example"]));
    let has_scanned = || story.witness.command(&["vrps"]).output().unwrap().status.success();
    service.until("it has scanned", || has_scanned().then_some(()));
    let mut inbox = Vec::new();
    let mut wait_for = |count: usize| {
        service.until("the mail has come", || {
            inbox.extend(smtp.take().into_iter().filter(|mail| mail.to == HOLDER));
            (inbox.len() >= count).then_some(())
        });
    };
    story.world.withdraw(&roa);
    story.world.publish(acme);
    story.stage_live();
    wait_for(1);
    story.witness.run(&["findings", "ack", "1"]);
    wait_for(2);
    let [alert, end] = &inbox[..] else { panic!("not two messages") };
    assert!(alert.subject().contains("CRITICAL") && end.subject().contains("ACKNOWLEDGED"));
}
