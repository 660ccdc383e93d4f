//! A world, a witness that scans it, and the checks that every scan must pass.

use std::fs;

use super::*;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Via {
    Mirror,
    Rrdp,
    /// Needs rsync. The RRDP server runs too, so such a story may change its transport.
    Rsync,
}

impl Default for Via {
    fn default() -> Via {
        match std::env::var("SCENARIO_VIA").as_deref() {
            Err(_) | Ok("mirror") => Via::Mirror,
            Ok("rrdp") => Via::Rrdp,
            Ok("rsync") => Via::Rsync,
            Ok(other) => panic!("SCENARIO_VIA is {other:?}, not mirror, rrdp or rsync"),
        }
    }
}

pub struct Story {
    pub world: World,
    pub witness: Witness,
    pub via: Via,
    /// More flags for every scan.
    pub flags: Vec<String>,
    /// The watch file's table for one holder, without its `roas`.
    pub holder: Option<String>,
    /// That holder's `roas`.
    pub declared: Option<Vrps>,
    /// What the next scan must give, besides the changes that its expected findings state.
    pub vrps: Vrps,
    previous: Option<Report>,
    mirrored: Files,
    rrdp: Option<RrdpServer>,
    rsync: Option<RsyncServer>,
}

impl Story {
    /// A world without any CA, and nobody watching.
    pub fn empty(via: Via) -> Story {
        Story::served_by(via, (via != Via::Mirror).then(|| RrdpServer::start().unwrap()))
    }

    pub fn served_by(via: Via, rrdp: Option<RrdpServer>) -> Story {
        let rsync = (via == Via::Rsync).then(|| RsyncServer::start().unwrap());
        let hosts = match (&rrdp, &rsync) {
            (Some(rrdp), Some(rsync)) => Hosts::Loopback { rsync: rsync.port(), https: rrdp.port() },
            (Some(rrdp), None) => rrdp.hosts(),
            (None, _) => Hosts::Example,
        };
        let (witness, flags, holder, declared, vrps, previous, mirrored) = Default::default();
        Story {
            world: World::on(hosts, 0),
            witness,
            via,
            flags,
            holder,
            declared,
            vrps,
            previous,
            mirrored,
            rrdp,
            rsync,
        }
    }

    pub fn rrdp(&self) -> &RrdpServer {
        self.rrdp.as_ref().expect("the story is not told over a mirror")
    }

    /// Lets time pass, after which every CA publishes afresh.
    pub fn wait(&mut self, span: i64) {
        self.wait_without(span, &[]);
    }

    pub fn wait_without(&mut self, span: i64, silent: &[CaId]) {
        self.world.now += span;
        for ca in self.world.cas().into_iter().filter(|ca| !silent.contains(ca)) {
            self.world.publish(ca);
        }
    }

    pub fn declare(&mut self, vrps: impl IntoIterator<Item = impl ToString>) {
        self.declared.get_or_insert_default().extend(set(vrps));
    }

    pub fn undeclare(&mut self, vrps: impl IntoIterator<Item = impl ToString>) {
        self.declared = self.declared.as_ref().map(|declared| declared - &set(vrps));
    }

    /// The next scan must have these VRPs.
    pub fn appear(&mut self, vrps: impl IntoIterator<Item = impl ToString>) {
        self.vrps.extend(set(vrps));
    }

    /// The next scan must lack these VRPs.
    pub fn vanish(&mut self, vrps: impl IntoIterator<Item = impl ToString>) {
        self.vrps = &self.vrps - &set(vrps);
    }

    #[track_caller]
    pub fn acknowledge(&mut self, finding: &Finding) {
        self.close("ack", finding);
    }

    /// For what the watch file does not govern.
    #[track_caller]
    pub fn accept(&mut self, finding: &Finding) {
        self.close("accept", finding);
    }

    #[track_caller]
    fn close(&mut self, verb: &str, finding: &Finding) {
        self.witness.run(&["findings", verb, &finding.id_text()]);
        self.previous.as_mut().expect("a scan has run").findings.retain(|other| other.id != finding.id);
    }

    /// The first holder's.
    pub fn verdict(&self) -> String {
        self.witness.json::<serde_json::Value>(&["status"])["holders"][0]["verdict"].as_str().unwrap().into()
    }

    /// Scans, and demands these findings. Nothing else may open but hygiene, and no other alarm may resolve.
    #[track_caller]
    pub fn scan(&mut self, expected: impl IntoIterator<Item = Expect>) -> Report {
        let expected = Vec::from_iter(expected);
        expected.iter().for_each(|expect| expect.apply(&mut self.vrps));
        let alarms: Vec<_> = self.previous.iter().flat_map(Report::alarms).map(|alarm| alarm.id.clone()).collect();
        let (report, mut faults) = self.scan_twice();
        faults.extend(self.wrong_vrps(&report));
        let mut others: Vec<&Finding> = report.findings.iter().collect();
        for expect in &expected {
            match others.iter().position(|finding| expect.names(finding)) {
                Some(index) => faults.extend(expect.faults_in(others.remove(index))),
                None => faults.push(format!("missed: {}", expect.title())),
            }
        }
        others.retain(|finding| match finding.state.as_str() {
            "opened" => finding.kind != "hygiene" || finding.is_loud(),
            "resolved" => alarms.contains(&finding.id),
            _ => false,
        });
        faults.extend(others.iter().map(|finding| format!("#{} should not have {}", finding.id, finding.state)));
        verdict(report, faults)
    }

    /// Scans, and demands the exact VRPs, whichever findings account for them.
    #[track_caller]
    pub fn scan_vrps(&mut self) -> Report {
        let (report, mut faults) = self.scan_twice();
        faults.extend(self.wrong_vrps(&report));
        verdict(report, faults)
    }

    /// Scans, and demands only what holds for every scan.
    #[track_caller]
    pub fn scan_anything(&mut self) -> Report {
        let (report, faults) = self.scan_twice();
        self.vrps = report.vrps.clone();
        verdict(report, faults)
    }

    #[track_caller]
    fn scan_twice(&mut self) -> (Report, Vec<String>) {
        let flags = self.stage();
        let (report, repeat) = (self.witness.scan(&flags), self.witness.scan(&flags));
        let mut faults = self.previous.as_ref().map(|previous| report.faults_after(previous)).unwrap_or_default();
        faults.extend(repeat.faults_as_repeat_of(&report));
        self.previous = Some(repeat);
        (report, faults)
    }

    fn wrong_vrps(&self, report: &Report) -> Vec<String> {
        let missing = self.vrps.difference(&report.vrps).map(|vrp| format!("{vrp} is missing"));
        missing.chain(report.vrps.difference(&self.vrps).map(|vrp| format!("{vrp} should not be valid"))).collect()
    }

    /// Serves the world as it is, and gives the flags that scan it five minutes later. The clock moves on by ten.
    pub fn stage(&mut self) -> Vec<String> {
        let home = self.witness.home();
        let path = |name: &str| home.join(name).display().to_string();
        let mut flags = self.flags.clone();
        let mut flag = |name: &str, value: String| flags.extend([name.into(), value]);

        self.world.write_tals(&home.join("tals")).unwrap();
        flag("--tal", path("tals"));
        flag("--time", rfc3339(self.world.now + 5 * MINUTE));
        self.world.now += 10 * MINUTE;
        if let Some(holder) = &self.holder {
            let roas = self.declared.as_ref().map(|roas| format!("roas = {:?}\n", Vec::from_iter(roas)));
            fs::write(path("watch.toml"), format!("[[holder]]\n{holder}\n{}", roas.unwrap_or_default())).unwrap();
            flag("--watch", path("watch.toml"));
        }
        if let Some(rsync) = &mut self.rsync {
            rsync.update(&self.world.files).unwrap();
        }
        if let Some(rrdp) = &self.rrdp {
            rrdp.update(&self.world.files);
            fs::write(path("root.pem"), rrdp.root_pem()).unwrap();
            flag("--root-cert", path("root.pem"));
            flag("--transport", if self.via == Via::Rsync { "rsync" } else { "rrdp" }.into());
            flags.push("--allow-private-hosts".into());
        } else {
            write_mirror(&home.join("mirror"), &self.mirrored, &self.world.files).unwrap();
            self.mirrored = self.world.files.clone();
            flag("--mirror", path("mirror"));
        }
        flags
    }
}

#[track_caller]
fn verdict(report: Report, faults: Vec<String>) -> Report {
    assert!(faults.is_empty(), "\n  {}\nThe scan reported:{report}", faults.join("\n  "));
    report
}
