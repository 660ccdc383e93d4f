//! A usual week, on loopback and a simulated clock. The numbers of repositories and of dead CAs are those in
//! rpki-client's logs of the live RPKI in 2025.
//!
//! `SOAK_STEP` is the usual number of minutes between two scans, and must divide 180, from 30 up. With `--nocapture` the
//! messages are counted.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use crate::*;

const REGISTRIES: usize = 5;
const REPOSITORIES: usize = 95;
const FAILING: usize = 9;
const DEAD_CAS: usize = 124;
const HOLDERS: usize = 20;

/// Its servers take turns, each with its own session.
const BALANCED: &str = "rir0";
const SECOND_SERVER: &str = "rir0-second";

/// It is undone three hours later.
const ATTACK_LASTS: i64 = 3 * HOUR;

type Attack = fn(&mut Week, usize);

/// The hour, the holder, the kind of finding, and what is done.
const ATTACKS: [(i64, usize, &str, Attack); 5] = [
    (27, 1, "revocation", |week, holder| {
        let certificate = week.world[week.holders[holder]].certificate();
        week.world.withdraw(&certificate);
        week.world.publish(certificate.issuer);
    }),
    (51, 12, "injection", |week, holder| {
        let parent = week.world[week.holders[holder]].parent.unwrap();
        week.forged = Some(week.world.issue(parent, Spec::roa([format!("10.{holder}.7.0/24 AS64666")])));
        week.world.publish(parent);
    }),
    (75, 13, "deletion", |week, holder| drop(week.world.delete(&week.world[week.holders[holder]].uri_of("main.roa")))),
    (99, 5, "suppression", |week, holder| {
        let old = week.world.files.clone();
        week.world.publish(week.holders[holder]);
        assert_eq!(week.scan(), [""; 0]);
        week.world.files = old;
    }),
    (123, 4, "injection", |week, holder| {
        week.forged = Some(week.world.issue(week.holders[holder], Spec::roa([format!("10.{holder}.0.0/16 AS64666")])));
        week.world.publish(week.holders[holder]);
    }),
];

struct Week {
    world: World,
    server: RrdpServer,
    smtp: SmtpCatcher,
    witness: Witness,
    holders: Vec<CaId>,
    /// When each living CA next publishes.
    due: BTreeMap<CaId, i64>,
    /// What each holder has issued besides its main ROA.
    extras: Vec<Vec<Issued>>,
    /// The holder that is under attack, or was until this scan.
    victim: Option<usize>,
    forged: Option<Issued>,
    random: u64,
    counts: BTreeMap<&'static str, usize>,
}

impl Week {
    fn new() -> Week {
        let server = RrdpServer::start().unwrap();
        let mut world = World::on(server.hosts(), 0);
        world.now -= 30 * DAY;
        let registries = Vec::from_iter((0..REGISTRIES).map(|number| world.trust_anchor(&format!("rir{number}"))));
        let mut members = 0..;
        let mut member = |world: &mut World, host: Option<usize>| {
            let number = members.next().unwrap();
            let (parent, name) = (registries[number % REGISTRIES], format!("ca{number}"));
            let host = host.map_or(world[parent].host.clone(), |host| format!("host{host}"));
            let ca = world.child_on(&host, parent, &name, &format!("10.{number}.0.0/16 AS{}", 65000 + number));
            world.issue(ca, Spec::roa([format!("10.{number}.0.0/16 AS{}", 65000 + number)]).named("main.roa"));
            ca
        };
        // Half of the holders are hosted by their registry.
        let holders =
            Vec::from_iter((0..HOLDERS).map(|number| member(&mut world, Some(number).filter(|&it| it >= 10))));
        let hosts = (0..REPOSITORIES - REGISTRIES - FAILING).filter(|host| !(10..HOLDERS).contains(host));
        let strangers = Vec::from_iter(hosts.map(|host| member(&mut world, Some(host))));
        for number in 0..DEAD_CAS {
            let host = (number < FAILING).then_some(100 + number);
            let ca = member(&mut world, host);
            if number % 3 > 0 {
                world.publish(ca);
            }
            let replies = [Reply::status(404), Reply::status(503), Reply::ok("").delivered(Delivery::HangUp)];
            host.inspect(|host| server.reply(&format!("/host{host}/notification.xml"), replies[number % 3].clone()));
        }
        world.now = EPOCH;
        let living = registries.iter().chain(&holders).chain(&strangers);
        let (due, smtp) = (living.map(|&ca| (ca, EPOCH)).collect(), SmtpCatcher::start().unwrap());
        let (witness, victim, forged, counts) = Default::default();
        let extras = vec![Vec::new(); HOLDERS];
        let week = Week { world, server, smtp, witness, holders, due, extras, victim, forged, random: 1, counts };
        week.configure();
        week
    }

    /// No rsync server answers, so a failure of RRDP has nothing to hide behind.
    fn configure(&self) {
        let holder = |number| {
            format!(
                "[[holder]]\nname = 'holder{number}'\nemail = 'holder{number}@holders.example'\nown-changes = 'notice'\n\
                 resources = ['10.{number}.0.0/16', 'AS{0}']\nroutes = ['10.{number}.0.0/16 AS{0}']\n",
                65000 + number
            )
        };
        let settings = format!(
            "tal = ['tals']\nwatch = 'watch.toml'\nroot-cert = ['root.pem']\nallow-private-hosts = true\n\
             rsync-program = 'false'\n[notify]\nsmtp = '{}'\nmail-from = 'witness@monitor.example'",
            self.smtp.url()
        );
        let home = self.witness.home();
        self.world.write_tals(&home.join("tals")).unwrap();
        fs::write(home.join("watch.toml"), String::from_iter((0..HOLDERS).map(holder))).unwrap();
        fs::write(home.join("root.pem"), self.server.root_pem()).unwrap();
        fs::write(home.join("witness.toml"), settings).unwrap();
    }

    fn below(&mut self, limit: i64) -> i64 {
        self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.random >> 33) as i64 % limit
    }

    fn count(&mut self, what: &'static str) {
        *self.counts.entry(what).or_default() += 1;
    }

    /// Manifests last a day. One stranger's in ten comes late, often after the last has gone stale.
    fn publish_what_is_due(&mut self) {
        let (now, attacked) = (self.world.now, self.victim.map(|holder| self.holders[holder]));
        for (ca, _) in self.due.clone().into_iter().filter(|&(ca, due)| due <= now && Some(ca) != attacked) {
            let is_stranger = self.world[ca].parent.is_some() && !self.holders.contains(&ca);
            let pause = if is_stranger && self.below(10) == 0 { 20 + self.below(12) } else { 8 + self.below(6) };
            self.world.publish(ca);
            self.due.insert(ca, self.world.now + pause * HOUR);
        }
    }

    fn work(&mut self, holder: usize) {
        let (mut ca, asn) = (self.holders[holder], 65000 + holder);
        self.count("changes by holders");
        match (self.below(10), self.extras[holder].pop()) {
            (0, _) => {
                self.due.remove(&ca);
                ca = self.world.roll_key(ca);
                self.holders[holder] = ca;
                self.extras[holder].clear();
            }
            (1 | 2, extra) => {
                self.extras[holder].extend(extra);
                self.world.certify(ca);
                self.world.renew(&self.world[ca].objects.values().find(|it| it.spec.is_some()).unwrap().clone());
            }
            (3..6, Some(extra)) => self.world.withdraw(&self.world[ca].objects[&extra.name].clone()),
            (_, extra) => {
                let roa = Spec::roa([format!("10.{holder}.{}.0/24 AS{asn}", self.below(256))]);
                self.extras[holder].extend(extra.into_iter().chain([self.world.issue(ca, roa)]));
            }
        }
        self.due.extend([(ca, self.world.now), (self.world[ca].parent.unwrap(), self.world.now)]);
    }

    fn undo_attack(&mut self, holder: usize) {
        let ca = self.holders[holder];
        self.forged.take().inspect(|roa| self.world.withdraw(roa));
        self.world.certify(ca);
        [ca, self.world[ca].parent.unwrap()].into_iter().for_each(|ca| self.world.publish(ca));
    }

    fn files_of(&self, host: &str) -> Files {
        let module = self.world.hosts.rsync(host);
        let files = self.world.files.iter().filter(|(uri, _)| uri.starts_with(&module));
        files.map(|(uri, data)| (uri.clone(), data.clone())).collect()
    }

    /// The second server has these files, and answers the next poll.
    fn answer_from_second_server(&self, files: Files) {
        self.server.update_repository(SECOND_SERVER, files);
        let offer = self.server.body(&self.server.notification_path(SECOND_SERVER)).unwrap();
        self.server.reply_once(&self.server.notification_path(BALANCED), Reply::ok(offer));
    }

    /// Gives the kinds of the critical findings that opened for the victim. The clock moves on by a minute.
    fn scan(&mut self) -> Vec<String> {
        for host in BTreeSet::from_iter(self.world.cas().into_iter().map(|ca| &self.world[ca].host)) {
            self.server.update_repository(host, self.files_of(host));
        }
        let (config, time) = (self.witness.home().join("witness.toml"), rfc3339(self.world.now));
        let report: Value = self.witness.json(&["scan", "--config", config.to_str().unwrap(), "--time", &time]);
        self.world.now += MINUTE;
        self.count("scans");
        let over_rrdp =
            report["repositories"].as_array().unwrap().iter().filter(|it| it["source"]["transport"] == "rrdp");
        assert!(over_rrdp.count() >= REPOSITORIES - 1);

        let victim = self.victim.map(|holder| format!("holder{holder}"));
        for mail in self.smtp.take() {
            let subject = mail.subject();
            let is_digest = subject.to_lowercase().contains("digest");
            assert!(is_digest || mail.to.split('@').next() == victim.as_deref(), "{time}: {} got {subject}", mail.to);
            self.count(if is_digest {
                "digests"
            } else if subject.contains("RESOLVED") {
                "resolutions"
            } else {
                "alarms"
            });
        }
        let mut critical = Vec::new();
        for finding in report["findings"].as_array().unwrap().iter().filter(|it| it["severity"] != "info") {
            if finding["holders"] == json!([]) {
                (finding["state"] == "opened").then(|| self.count("warnings about strangers"));
                continue;
            }
            assert_eq!(finding["holders"], json!([victim]), "{time}: {finding:#}");
            if finding["state"] == "opened" && finding["severity"] == "critical" {
                critical.push(finding["kind"].as_str().unwrap().to_owned());
            }
        }
        critical
    }

    /// One step of the week, with the further scans that follow a hiccup a minute apart.
    fn live_through(&mut self, since_start: i64, step: i64) {
        self.world.now = EPOCH + since_start;
        let is_every = |hours: i64| since_start % (hours * HOUR) == 0 && since_start > 0;
        let is_calm = ATTACKS.iter().all(|(hour, ..)| !(-HOUR..=ATTACK_LASTS).contains(&(since_start - hour * HOUR)));
        for holder in (0..HOLDERS).filter(|_| is_calm && since_start > 0) {
            (self.below(DAY) < step).then(|| self.work(holder));
        }
        let ended = self.victim.filter(|_| ATTACKS.iter().any(|(hour, ..)| hour * HOUR + ATTACK_LASTS == since_start));
        self.publish_what_is_due();
        ended.inspect(|&holder| self.undo_attack(holder));
        // In the ten minutes after a reset a replay that costs nothing is taken for lag, and is reported only then.
        if is_every(9) && is_calm {
            let host =
                if self.below(2) == 0 { format!("rir{}", self.below(5)) } else { format!("host{}", self.below(30)) };
            self.server.reset_session(&host);
            self.count("session resets");
        }
        assert_eq!(self.scan(), [""; 0]);
        if ended.is_some() {
            self.world.now += 15 * MINUTE;
            self.scan();
            self.victim = None;
        }
        if let Some(&(_, holder, kind, attack)) = ATTACKS.iter().find(|(hour, ..)| hour * HOUR == since_start) {
            self.victim = Some(holder);
            attack(self, holder);
            assert_eq!(self.scan(), [kind], "at hour {}", since_start / HOUR);
            // Mail about what costs nothing yet waits for the hold-down.
            self.world.now += 15 * MINUTE;
            self.scan();
        } else if is_every(12) && is_calm {
            self.hiccups();
        }
    }

    /// A server that is a minute behind answers, and then a poll of a holder's repository fails.
    fn hiccups(&mut self) {
        let behind = self.files_of(BALANCED);
        self.world.publish(self.holders[0]);
        self.scan();
        self.answer_from_second_server(behind);
        self.scan();
        self.count("answers from a lagging server");
        let host = if self.below(2) == 0 {
            format!("rir{}", 1 + self.below(4))
        } else {
            format!("host{}", 10 + self.below(10))
        };
        self.server.reply_once(&self.server.notification_path(&host), Reply::status(503));
        self.answer_from_second_server(self.files_of(BALANCED));
        self.scan();
        self.count("failed polls");
        self.scan();
    }
}

#[test]
fn holders_hear_of_each_attack_in_its_own_scan_and_of_nothing_else() {
    let step = std::env::var("SOAK_STEP").map_or(180, |minutes| minutes.parse().unwrap()) * MINUTE;
    let mut week = Week::new();
    (0..7 * DAY / step).for_each(|number| week.live_through(number * step, step));
    println!("{:#?}", week.counts);
    assert_eq!([week.counts["alarms"], week.counts["resolutions"]], [ATTACKS.len(); 2]);
}
