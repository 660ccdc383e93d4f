//! The monitor says when it cannot scan or cannot tell.

use std::process::Command;

use super::*;

const OPERATOR: &str = "ops@monitor.example";
const HOLDER: &str = "routing@acme.example";
const PING: &str = "/ping/s3cr3t-token";

/// A mail server and a webhook, without a hold-down.
struct Channels {
    smtp: SmtpCatcher,
    hook: WebhookCatcher,
}

impl Channels {
    fn for_story(story: &mut Story, settings: &str) -> Channels {
        let (smtp, hook) = (SmtpCatcher::start().unwrap(), WebhookCatcher::start().unwrap());
        let (server, url) = (smtp.url(), hook.url("/"));
        let text = format!(
            "{settings}\nnotify.smtp = '{server}'\nnotify.mail-from = 'w@monitor.example'\nnotify.hold-down = 'off'\n\
             notify.ghostbusters = 'off'\nnotify.webhook = [{{name = 'chat', url = '{url}'}}]"
        );
        story.flags = vec!["--config".into(), file(story, "witness.toml", &text)];
        Channels { smtp, hook }
    }

    /// Waits for the webhook to be told this, and gives the finding.
    #[track_caller]
    fn posted(&self, service: &Service, event: &str, uri: &str) -> Value {
        service.until(&format!("{uri} is posted as {event}"), || {
            let mut events =
                self.hook.take().into_iter().flat_map(|post| post.json["events"].as_array().unwrap().clone());
            events.find(|it| it["event"] == event && it["finding"]["uri"] == uri).map(|it| it["finding"].clone())
        })
    }

    /// Who has had mail with this text since the last call.
    fn mailed(&self, text: &str) -> Vec<String> {
        self.smtp.take().into_iter().filter(|mail| mail.part("text/plain").contains(text)).map(|mail| mail.to).collect()
    }
}

/// Waits for the words as well as the status, since there is more than one reason for a 503.
#[track_caller]
fn watching(service: &Service, status: u16, words: &str) {
    service.until(&format!("/watching is {status} and says {words:?}"), || {
        Some(service.get("/watching")).filter(|it| it.status == status && it.body.contains(words))
    });
}

fn sql(story: &Story, statement: &str) {
    let database = rusqlite::Connection::open(story.witness.state().join("witness.sqlite")).unwrap();
    database.busy_timeout(PATIENCE).and_then(|()| database.execute_batch(statement)).unwrap();
}

/// Has the database refuse new rows in a table, until [`mend`].
fn refuse(story: &Story, table: &str) {
    sql(
        story,
        &format!("CREATE TRIGGER no_{table} BEFORE INSERT ON {table} BEGIN SELECT raise(ABORT, 'refused'); END"),
    );
}

fn mend(story: &Story, table: &str) {
    sql(story, &format!("DROP TRIGGER no_{table}"));
}

#[test]
fn failing_scans_are_one_finding_for_the_operator_that_shows_everywhere_and_resolves() {
    let (mut story, cast) = Story::live(Via::Rrdp);
    let channels = Channels::for_story(&mut story, &format!("notify.operator = '{OPERATOR}'"));
    let service = story.serve(&[]);
    watching(&service, 200, "watching");
    refuse(&story, "scan");
    let id = channels.posted(&service, "opened", "monitor:scans")["id"].clone();
    assert_eq!(
        service.until("mail comes", || Some(channels.mailed("scans fail")).filter(|it| !it.is_empty())),
        [OPERATOR]
    );
    watching(&service, 503, "refused");
    assert_eq!(service.get("/readyz").status, 200);
    service.until("the API has it", || (service.api("findings")["findings"][0]["id"] == id).then_some(()));
    assert_has(
        &service.get("/metrics").body,
        &format!("monitor_finding_id{{severity=\"critical\",trouble=\"scans\"}} {id}\n"),
    );
    assert_has(&service.get("/findings?kind=monitor").body, &format!("/findings/{id}"));
    assert!(!service.get("/").body.contains("You are fine"));
    assert_eq!(story.verdict(), "unknown");
    let first_seen = service.api(&format!("findings/{id}"))["first_seen"].as_str().unwrap().to_owned();
    assert_eq!(story.witness.json::<Value>(&["findings", "--since", &first_seen])["findings"][0]["id"], id);

    story.world.withdraw(&cast.roa);
    story.world.publish(cast.acme);
    story.stage_live();
    mend(&story, "scan");
    channels.posted(&service, "resolved", "monitor:scans");
    watching(&service, 200, "watching");
    service.logged("revocation");
    let all = story.witness.json::<Value>(&["findings", "--all"]);
    assert_eq!(
        Vec::from_iter(all["findings"].as_array().unwrap().iter().map(|it| &it["kind"])),
        ["revocation", "monitor"]
    );
}

#[test]
fn trouble_that_the_database_will_not_take_is_told_from_memory_and_written_later() {
    let (mut story, _) = Story::live(Via::Mirror);
    let channels = Channels::for_story(&mut story, "");
    let service = story.serve(&[]);
    ["finding", "outbox_message", "scan"].into_iter().for_each(|table| refuse(&story, table));
    let id = channels.posted(&service, "opened", "monitor:scans")["id"].clone();
    assert_eq!(
        service.until("mail comes", || Some(channels.mailed("scans fail")).filter(|it| !it.is_empty())),
        [HOLDER]
    );
    assert_eq!(service.api(&format!("findings/{id}"))["uri"], "monitor:scans");
    assert_has(&service.get("/metrics").body, &format!("trouble=\"scans\"}} {id}\n"));

    mend(&story, "scan");
    channels.posted(&service, "resolved", "monitor:scans");
    mend(&story, "finding");
    let written = || story.witness.json::<Value>(&["findings", "--closed"])["findings"][0]["id"] == id;
    service.until("it is written", || written().then_some(()));
}

#[test]
fn a_scan_that_hangs_is_a_stall() {
    let (mut story, _) = Story::live(Via::Rrdp);
    let channels = Channels::for_story(&mut story, "stall-after = '2s'\nlimits = {patience = '1h', stall-time = '1h'}");
    let service = story.serve(&[]);
    story.rrdp().reply(&story.rrdp().notification_path("rir"), Reply::status(200).delivered(Delivery::Stall));
    channels.posted(&service, "opened", "monitor:stall");
    watching(&service, 503, "has not ended");
}

#[test]
fn stuck_mail_is_told_by_the_webhook_and_not_by_mail() {
    let (mut story, cast) = Story::live(Via::Mirror);
    let channels = Channels::for_story(&mut story, "");
    scan_now(&mut story);
    channels.smtp.answer("EHLO", "421 closed for today");
    story.world.withdraw(&cast.roa);
    story.world.publish(cast.acme);
    scan_now(&mut story);

    let service = story.serve(&[]);
    channels.posted(&service, "opened", "monitor:mail");
    watching(&service, 503, "by mail fail");
    channels.smtp.recover();
    service.until("mail flows", || {
        sql(&story, "UPDATE outbox_message SET next_attempt = 0 WHERE next_attempt IS NOT NULL");
        (service.get("/watching").status == 200).then_some(())
    });
    channels.posted(&service, "resolved", "monitor:mail");
    assert_eq!(channels.mailed("by mail fail"), [""; 0]);
}

#[test]
fn a_holders_address_that_is_refused_for_good_is_told_by_the_webhook() {
    let (mut story, cast) = Story::live(Via::Mirror);
    let channels = Channels::for_story(&mut story, "");
    scan_now(&mut story);
    channels.smtp.answer("RCPT", "550 5.1.1 no such user");
    story.world.withdraw(&cast.roa);
    story.world.publish(cast.acme);
    scan_now(&mut story);

    let service = story.serve(&[]);
    channels.posted(&service, "opened", &format!("monitor:mail:{HOLDER}"));
    watching(&service, 503, "was refused");
}

#[test]
fn the_command_scan_tells_of_its_failure_once_and_of_a_full_disk_each_time() {
    let (mut story, _) = Story::live(Via::Mirror);
    let channels = Channels::for_story(&mut story, "");
    let flags = story.stage_live();
    let command = || {
        let mut command = story.witness.command(&["scan"]);
        command.args(&flags);
        command
    };
    let run =
        |mut command: Command| (command.output().unwrap().status.code().unwrap(), channels.mailed("scans fail").len());
    assert_eq!(run(command()), (0, 0));
    refuse(&story, "scan");
    assert_eq!([run(command()), run(command())], [(1, 1), (1, 0)]);
    mend(&story, "scan");
    assert_eq!([run(command()), run(command())], [(0, 1), (0, 0)]);

    let (scan, mut full) = (command(), Command::new("/bin/sh"));
    full.env_clear().args(["-c", "trap '' XFSZ; ulimit -f 0; exec \"$0\" \"$@\""]);
    full.arg(scan.get_program()).args(scan.get_args());
    assert_eq!(run(full), (1, 1));
}

#[test]
fn the_heartbeat_follows_sound_scans_only_and_can_neither_stop_them_nor_leak() {
    let (mut story, _) = Story::live(Via::Rrdp);
    story.flags = vec!["--heartbeat-url".into(), story.rrdp().url(PING)];
    let (flags, command) = (story.stage_live(), story.serve_command(&[]));
    let pings = || story.rrdp().take_requests().iter().filter(|request| request.path == PING).count();
    let scan = || story.witness.command(&["scan"]).args(&flags).output().unwrap();
    story.rrdp().reply(PING, Reply::status(500));
    let output = scan();
    let log = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && log.contains("HTTP 500") && !log.contains("s3cr3t"), "{log}");
    assert_eq!(pings(), 1);

    refuse(&story, "scan");
    assert!(!scan().status.success());
    let service = Service::start(command);
    service.until("scans fail", || (service.api("status")["scanner"]["failed_scans"].as_u64() > Some(1)).then_some(()));
    assert_eq!(pings(), 0);

    story.rrdp().reply(PING, Reply::status(200).delivered(Delivery::Stall));
    mend(&story, "scan");
    service.until("it calls", || (pings() > 0).then_some(()));
    service.rescanned();
    service.logged("heartbeat-url was not reached");
    assert!(!(service.log().concat() + &service.get("/api/v1/status").body).contains("s3cr3t"));
}
