//! Filters, templates, and servers that ask for a pause.

use std::time::{Duration, UNIX_EPOCH};

use serde_json::{Value, json};

use crate::*;

fn example(name: &str) -> String {
    format!("template = '{}/deploy/webhooks/{name}.json.j2'", env!("CARGO_MANIFEST_DIR"))
}

fn bodies(hook: &WebhookCatcher) -> Vec<Value> {
    hook.take().into_iter().map(|post| post.json).collect()
}

#[test]
fn a_filter_keeps_warnings_from_one_webhook() {
    let [pager, chat] = [(); 2].map(|()| WebhookCatcher::start().unwrap());
    let hooks = webhook("pager", &pager, "min-severity = 'critical'") + &webhook("chat", &chat, "");
    let (mut o, Cast { acme, roa, aspa, .. }) = Office::open(&hooks);
    let mut scan = |change: &dyn Fn(&mut Office)| {
        change(&mut o);
        o.scan();
        [&pager, &chat].map(|hook| hook.take().len())
    };
    assert_eq!(scan(&|o| o.withdraw(&aspa)), [0, 1]);
    assert_eq!(scan(&|o| o.withdraw(&roa)), [1, 1]);
    assert_eq!(scan(&|o| drop(o.reissue(acme, "10.1.0.0/17-20 AS64501"))), [1, 1]);
}

#[test]
fn teams_and_telegram_get_the_summary_the_commands_and_the_link() {
    let [teams, telegram] = [(); 2].map(|()| WebhookCatcher::start().unwrap());
    let hooks = webhook("a", &teams, &example("teams")) + &webhook("b", &telegram, &example("telegram"));
    let (mut o, Cast { roa, .. }) = Office::open(&format!("base-url = 'https://w.example'\n{hooks}"));
    o.withdraw(&roa);
    o.scan();
    let (teams, telegram, summary) = (bodies(&teams).remove(0), bodies(&telegram).remove(0), o.summary(1));
    let card = &teams["attachments"][0]["content"];
    assert_eq!([&teams["type"], &card["type"]], ["message", "AdaptiveCard"]);
    assert_eq!(card["body"][1]["inlines"][1], json!({"type": "TextRun", "text": summary}));
    assert!(telegram["chat_id"].is_string() && telegram["parse_mode"].is_null());
    for text in [&card.to_string(), telegram["text"].as_str().unwrap()] {
        assert_has(text, &[&summary, "A-4.5.1", "findings accept 1", "findings ack 1", "https://w.example/findings/1"]);
    }
}

#[test]
fn pagerduty_gets_one_alert_for_each_finding_and_its_key_is_not_stored() {
    let (hook, (mut o, Cast { acme, roa, roa6, .. })) = (WebhookCatcher::start().unwrap(), Office::open(""));
    fs::write(o.story.witness.home().join("key"), "opensesame\n").unwrap();
    o.configure(&webhook("a", &hook, &format!("token-file = 'key'\n{}", example("pagerduty"))));
    hook.answer(Reply::status(503));
    o.withdraw(&roa);
    o.withdraw(&roa6);
    o.scan();
    assert!(!hook.take()[0].request.headers.contains_key("authorization"));
    for file in fs::read_dir(o.story.witness.state()).unwrap() {
        let bytes = fs::read(file.unwrap().path()).unwrap_or_default();
        assert!(memchr::memmem::find(&bytes, b"opensesame").is_none());
    }
    hook.answer(Reply::status(202));
    o.reissue(acme, "10.1.0.0/17-20 AS64501");
    o.scan();
    let posts = bodies(&hook);
    assert_eq!(Vec::from_iter(posts.iter().map(|it| &it["event_action"])), ["trigger", "trigger", "resolve"]);
    let mended = posts.iter().find(|it| it["payload"]["source"] == roa.uri).unwrap();
    assert!(posts[0]["dedup_key"] != posts[1]["dedup_key"] && posts[2]["dedup_key"] == mended["dedup_key"]);
    assert_eq!([&mended["routing_key"], &mended["payload"]["severity"]], ["opensesame", "critical"]);
}

#[test]
fn a_wrong_template_or_setting_stops_the_start() {
    let (hook, (mut o, _)) = (WebhookCatcher::start().unwrap(), Office::open(""));
    let template = "{\r\n{% if events[0].event == 'resolved' %}\r\n\"a\": \"{{ subjet }}\"{% endif %}}";
    fs::write(o.story.witness.home().join("t.j2"), format!("\u{feff}{template}")).unwrap();
    for (settings, complaint) in [
        (webhook("a", &hook, "template = 't.j2'"), "t.j2, line 3: undefined value"),
        (webhook("a", &hook, "template = 'none.j2'"), "none.j2: No such file"),
        (webhook("a", &hook, "template = 't.j2'\nformat = 'slack'"), "not both"),
        (webhook("a", &hook, "min-severity = 'info'"), "digest = true"),
        (webhook("a", &hook, &example("pagerduty")), "token-file"),
        ("digest-at = '25:00'".into(), "line 4: \"25:00\" is not a time of day"),
    ] {
        o.configure(&settings);
        let flags = o.story.stage();
        let output = o.story.witness.command(&["scan"]).args(flags).output().unwrap();
        assert!(!output.status.success(), "{settings}");
        assert_has(&stderr(&output), &[complaint]);
    }
}

#[test]
fn retry_after_is_honoured_for_up_to_an_hour_even_by_new_messages() {
    let date = httpdate::fmt_http_date(UNIX_EPOCH + Duration::from_secs((EPOCH + 40 * MINUTE).unsigned_abs()));
    // The refusal comes at 00:15, and scans are ten minutes apart.
    for (value, quiet_scans) in [("1500", 2), (date.as_str(), 2), (&"9".repeat(30), 5), ("soon", 0)] {
        let hook = WebhookCatcher::start().unwrap();
        let (mut o, Cast { roa, roa6, .. }) = Office::open(&webhook("a", &hook, ""));
        hook.answer(Reply::status(429).header("Retry-After", value));
        o.withdraw(&roa);
        o.scan();
        assert_eq!(hook.take().len(), 1);
        hook.answer(Reply::status(204));
        o.withdraw(&roa6);
        for _ in 0..quiet_scans {
            o.scan();
        }
        assert_eq!(hook.take().len(), 0, "{value}");
        o.story.world.now += MINUTE;
        o.scan();
        assert_eq!(hook.take().len(), 2, "{value}");
    }
}

#[test]
fn in_the_service_a_stalled_webhook_holds_up_no_later_mail_and_is_not_posted_to_twice() {
    let hook = WebhookCatcher::start().unwrap();
    hook.answer(Reply::ok("").delivered(Delivery::Stall));
    let settings = format!("{NO_CONTACTS}\ntimeout = '1h'\n{}", webhook("a", &hook, ""));
    let (mut o, Cast { roa, roa6, .. }, service) = Office::serve(&settings);
    o.withdraw(&roa);
    o.story.stage_live();
    service.until("the webhook has stalled", || hook.take().pop());
    service.until("the first mail has come", || o.smtp.take().pop());
    service.reload();
    service.rescanned();
    o.withdraw(&roa6);
    o.story.stage_live();
    service.until("the second mail has come", || o.smtp.take().pop());
    assert!(hook.take().is_empty());
}
