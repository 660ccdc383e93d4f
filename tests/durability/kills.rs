//! Scans that are killed, compared with the same scans left in peace.

use std::collections::BTreeMap;
use std::process::Stdio;
use std::thread;
use std::time::{Duration, Instant};

use crate::*;

const WORKERS: usize = 2;
const KILLS: usize = 200;

const ACTS: [fn(&mut World, &Cast); 5] = [
    // The first scan creates the database, and has something to report already.
    |world, cast| {
        world.withdraw(&cast.pair);
        world.publish(cast.acme);
    },
    |world, cast| {
        world.withdraw(&cast.roa);
        world.publish(cast.acme);
    },
    |world, cast| {
        world.issue(cast.nir, Spec::roa(["10.1.4.0/24 AS64511"]));
        world.publish(cast.nir);
        world.corrupt(&cast.branch_roa.uri);
    },
    // In another hour, so that retention runs too.
    |world, cast| {
        world.now += HOUR;
        world.renew(&cast.roa);
        world.serve(&cast.branch_roa);
        world.publish_all();
    },
    |world, cast| {
        world.retire(cast.branch);
        world.publish(cast.acme);
    },
];

/// One scan, and how it goes when it is not killed.
struct Control {
    flags: Vec<String>,
    /// The database and its history; `None` for the first scan.
    before: Option<(Vec<u8>, Vec<Vec<Cell>>)>,
    after: Vec<Vec<Cell>>,
    mail: Vec<(String, String)>,
    duration: Duration,
}

/// Recipients and subjects, once for each Message-ID.
fn distinct(mail: Vec<Mail>) -> Vec<(String, String)> {
    let by_id: BTreeMap<_, _> = mail.iter().map(|it| (it.header("Message-ID").unwrap(), it)).collect();
    let mut distinct: Vec<_> = by_id.values().map(|it| (it.to.clone(), it.subject())).collect();
    distinct.sort();
    distinct
}

#[track_caller]
fn finish(witness: &Witness, flags: &[String], smtp: &SmtpCatcher) {
    let output = scan_command(witness, flags).args(mailing(smtp)).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

impl Control {
    fn run(s: &mut Story) -> Control {
        let (flags, smtp) = (s.stage(), SmtpCatcher::start().unwrap());
        let before = fs::read(database(&s.witness)).ok().map(|bytes| (bytes, history(&s.witness)));
        let started = Instant::now();
        finish(&s.witness, &flags, &smtp);
        Control { duration: started.elapsed(), flags, before, after: history(&s.witness), mail: distinct(smtp.take()) }
    }

    /// Tries again, earlier, until the scan is still running when the signal comes.
    fn killed(&self, mut moment: Duration) -> (Witness, SmtpCatcher) {
        loop {
            let witness = self.before.as_ref().map_or_else(Witness::default, |(bytes, _)| restored(bytes));
            let smtp = SmtpCatcher::start().unwrap();
            let mut command = scan_command(&witness, &self.flags);
            let mut child = command.args(mailing(&smtp)).stdout(Stdio::null()).spawn().unwrap();
            let started = Instant::now();
            while started.elapsed() < moment && child.try_wait().unwrap().is_none() {
                thread::sleep(Duration::from_micros(500));
            }
            child.kill().unwrap();
            if !child.wait().unwrap().success() {
                return (witness, smtp);
            }
            moment = started.elapsed().min(moment).mul_f64(0.85);
        }
    }

    /// Gives whether a reader found the killed scan committed, if one looked.
    fn trial(&self, number: usize) -> Option<bool> {
        let seed = sha256(&number.to_be_bytes());
        let share = f64::from(u16::from_be_bytes([seed[0], seed[1]])) / f64::from(u16::MAX);
        let (witness, smtp) = self.killed(self.duration.mul_f64(share));
        // A reader tidies the log, so in every other trial the next scan is the first to open the store.
        let committed = self.before.as_ref().filter(|_| number.is_multiple_of(2)).map(|(_, before)| {
            witness.run(&["findings", "--all"]);
            let found = history(&witness);
            assert!(found == *before || found == self.after, "kill {number} left half a scan: {found:?}");
            found == self.after
        });
        finish(&witness, &self.flags, &smtp);
        assert_eq!(history(&witness), self.after, "after kill {number}");
        assert_eq!(distinct(smtp.take()), self.mail, "after kill {number}");
        committed
    }
}

#[test]
fn no_kill_loses_or_repeats_a_finding_or_a_mail() {
    let (mut s, cast) = Story::unscanned(Via::Mirror);
    let (mut committed, each) = (Vec::new(), KILLS / ACTS.len());
    for (at, act) in ACTS.iter().enumerate() {
        act(&mut s.world, &cast);
        let control = &Control::run(&mut s);
        assert!(at == 0 || !control.mail.is_empty(), "act {at} should bring mail");
        let share = |worker: usize| (at * each..(at + 1) * each).skip(worker * each / WORKERS).take(each / WORKERS);
        thread::scope(|scope| {
            let work = |worker| scope.spawn(move || Vec::from_iter(share(worker).filter_map(|it| control.trial(it))));
            let workers = Vec::from_iter((0..WORKERS).map(work));
            committed.extend(workers.into_iter().flat_map(|worker| worker.join().unwrap()));
        });
    }
    let late = committed.iter().filter(|it| **it).count();
    println!("of the {} kills that a reader looked at, {late} came after the commit", committed.len());
}
