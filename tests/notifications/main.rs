//! Who is told what, and when, by the built program and servers on loopback.

#[path = "../support/mod.rs"]
pub mod support;

mod delivery;
mod digest;
mod limits;
mod messages;
mod real_server;
mod recipients;
mod timing;
mod webhooks;

use std::fs;
use std::process::Output;

use support::*;

const HOLDER: &str = "routing@acme.example";
const CONTACT: &str = "noc@acme.example";
const NO_CONTACTS: &str = "ghostbusters = 'off'";

/// The standard world, with a mail server. Scans are ten minutes apart.
struct Office {
    story: Story,
    smtp: SmtpCatcher,
    /// What the last scan logged.
    log: String,
}

impl Office {
    /// After a quiet first scan.
    fn open(settings: &str) -> (Office, Cast) {
        let (story, cast) = Story::unscanned(Via::Mirror);
        let mut office = Office { story, smtp: SmtpCatcher::start().unwrap(), log: String::new() };
        office.configure(settings);
        office.expect_silence();
        (office, cast)
    }

    /// The same as a service, on the wall clock.
    fn serve(settings: &str) -> (Office, Cast, Service) {
        let (story, cast) = Story::live(Via::Rrdp);
        let mut office = Office { story, smtp: SmtpCatcher::start().unwrap(), log: String::new() };
        office.configure(settings);
        let service = office.story.serve(&[]);
        (office, cast, service)
    }

    fn summary(&self, finding: u32) -> String {
        let list: serde_json::Value = self.story.witness.json(&["findings", "--all"]);
        let found = list["findings"].as_array().unwrap().iter().find(|it| it["id"] == finding);
        found.unwrap()["summary"].as_str().unwrap().into()
    }

    fn configure(&mut self, settings: &str) {
        let path = self.story.witness.home().join("config.toml");
        let server = format!("smtp = '{}'\nmail-from = 'witness@monitor.example'", self.smtp.url());
        fs::write(&path, format!("[notify]\n{server}\n{settings}")).unwrap();
        self.story.flags = vec!["--config".into(), path.display().to_string()];
    }

    #[track_caller]
    fn scan(&mut self) -> Vec<Mail> {
        let flags = self.story.stage();
        let output = self.story.witness.command(&["scan"]).args(flags).output().unwrap();
        self.log = stderr(&output);
        assert!(output.status.success(), "{}", self.log);
        self.smtp.take()
    }

    #[track_caller]
    fn expect_silence(&mut self) {
        assert_eq!(self.scan().iter().map(Mail::subject).collect::<Vec<_>>(), [""; 0]);
    }

    #[track_caller]
    fn expect_one(&mut self, subject: &str) -> Mail {
        let mut mail = self.scan();
        let subjects: Vec<_> = mail.iter().map(Mail::subject).collect();
        assert!(matches!(&subjects[..], [only] if only.contains(subject)), "{subjects:?}\n{}", self.log);
        mail.remove(0)
    }

    #[track_caller]
    fn recipients(&mut self) -> Vec<String> {
        let mut recipients: Vec<_> = self.scan().into_iter().map(|mail| mail.to).collect();
        recipients.sort();
        recipients
    }

    fn withdraw(&mut self, object: &Issued) {
        self.story.world.withdraw(object);
        self.story.world.publish(object.issuer);
    }

    fn reissue(&mut self, ca: CaId, vrp: &str) -> Issued {
        let roa = self.story.world.issue(ca, Spec::roa([vrp]));
        self.story.world.publish(ca);
        roa
    }
}

fn webhook(name: &str, server: &WebhookCatcher, settings: &str) -> String {
    format!("[[notify.webhook]]\nname = '{name}'\nurl = '{}'\n{settings}\n", server.url("/"))
}

fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into()
}

#[track_caller]
fn assert_has(text: &str, phrases: &[&str]) {
    let unwrapped = text.split_whitespace().collect::<Vec<_>>().join(" ");
    phrases.iter().for_each(|phrase| assert!(unwrapped.contains(phrase), "no {phrase:?} in\n{text}"));
}
