//! One history: its steps, and what must hold after each scan.

use std::fs;

use serde_json::Value;

use crate::Dice;
use crate::oracle::{Facts, Holder, Status, is_ca, is_roa};
use crate::rpki::{POOL, Rpki};
use crate::sight::Obstacle;
use crate::support::*;

const ROUNDS: usize = 8;

struct History {
    story: Story,
    dice: Dice,
    rpki: Rpki,
    holders: [Holder; 2],
    obstacles: Vec<Obstacle>,
    /// As of the last scan.
    report: Report,
    statuses: Vec<Status>,
    acknowledged: Vec<Finding>,
    /// Whether something has happened since the last scan that may open an alarm.
    is_eventful: bool,
    log: Vec<String>,
}

/// Gives the number of scans. Every fourth seed is routine only.
pub fn play(seed: u64) -> usize {
    let ((mut story, cast), mut dice) = (Story::unscanned(Via::Mirror), Dice(seed));
    let rpki = Rpki::new(&cast);
    let holders = [0, 1].map(|number| Holder::new(number, dice.one_in(2), &rpki.facts(&story.world)));
    let path = |name: &str| story.witness.home().join(name).display().to_string();
    (story.holder, story.flags) =
        (None, vec!["--watch".into(), path("watch.toml"), "--config".into(), path("config.toml")]);
    let log = vec![format!("seed {seed}, declaring {:?}", holders.each_ref().map(|it| it.declares_roas))];
    let (obstacles, report, statuses, acknowledged) = Default::default();
    let mut it =
        History { story, dice, rpki, holders, obstacles, report, statuses, acknowledged, is_eventful: false, log };
    it.write_watch_file();
    it.scan(0);
    for _ in 0..ROUNDS {
        let is_routine = seed.is_multiple_of(4);
        if !is_routine && it.dice.one_in(2) {
            it.decide();
        }
        for _ in 0..=it.dice.below(3) {
            let step = it.step(is_routine);
            it.log.extend(step);
        }
        let pause = it.dice.pick([0, 0, 2 * HOUR, 26 * HOUR]).unwrap();
        it.scan(pause);
    }
    it.is_eventful |= !std::mem::take(&mut it.obstacles).is_empty();
    it.scan(0);
    it.scan(2 * HOUR);
    it.demand(it.statuses.iter().all(|status| status.awaited.is_empty()), "the grace period does not end");
    ROUNDS + 3
}

impl History {
    fn step(&mut self, is_routine: bool) -> Option<String> {
        let History { story: Story { world, .. }, dice, rpki, .. } = self;
        let choice = dice.below(if is_routine { 4 } else { 12 });
        self.is_eventful |= choice >= 4;
        match choice {
            0..=2 => rpki.routine(world, dice),
            3 => self.edit_harmlessly(is_routine),
            4..=7 => rpki.adverse(world, dice),
            8 => self.edit_expectation(),
            9 if !self.obstacles.is_empty() => {
                self.obstacles.clear();
                Some("all is in sight again".into())
            }
            _ => {
                let (obstacle, words) = Obstacle::any(world, dice);
                self.obstacles =
                    self.obstacles.pop().into_iter().filter(|_| dice.one_in(2)).chain([obstacle]).collect();
                Some(words)
            }
        }
    }

    fn edit_harmlessly(&mut self, is_routine: bool) -> Option<String> {
        let (vrp, signer) = self.dice.pick(POOL)?;
        let (holder, fact) = (&mut self.holders[usize::from(vrp.starts_with("10.2."))], format!("ROA {vrp}"));
        let words = if holder.declares_roas && self.dice.one_in(2) {
            if !holder.expected.remove(&fact) {
                holder.expected.insert(fact.clone());
            }
            holder.edited.insert(fact);
            self.is_eventful |= !is_routine;
            format!("as planned, {}", self.rpki.toggle(&mut self.story.world, vrp, signer, true))
        } else {
            holder.name.push('x');
            format!("a holder is renamed to {}", holder.name)
        };
        self.write_watch_file();
        Some(words)
    }

    fn edit_expectation(&mut self) -> Option<String> {
        // These cover no other VRP of the pool, so allowing one allows nothing else.
        let (vrp, _) = self.dice.pick(POOL.into_iter().filter(|(vrp, _)| !vrp.contains('-')))?;
        let (holder, fact) = (&mut self.holders[usize::from(vrp.starts_with("10.2."))], format!("ROA {vrp}"));
        holder.edited.insert(fact.clone());
        let words = match self.dice.below(3) {
            0 => {
                holder.allowed = holder.allowed.xor(Some(vrp));
                format!("{} allows {:?}", holder.name, holder.allowed)
            }
            _ if !holder.declares_roas => {
                holder.declares_roas = true;
                holder.welcome.retain(|fact| !is_roa(fact));
                holder.edited.extend(holder.expected.clone());
                format!("{} declares what it expects", holder.name)
            }
            _ if holder.expected.remove(&fact) => format!("{vrp} is no longer declared"),
            _ => {
                holder.expected.insert(fact);
                format!("{vrp} is declared")
            }
        };
        self.write_watch_file();
        Some(words)
    }

    fn write_watch_file(&mut self) {
        let mut tables = self.holders.each_ref().map(Holder::table);
        tables.rotate_left(self.dice.below(2));
        fs::write(self.story.witness.home().join("watch.toml"), tables.concat()).unwrap();
    }

    fn decide(&mut self) {
        let (in_effect, watch) = (self.in_effect(), self.story.flags[1].clone());
        for finding in Vec::from_iter(self.report.alarms().cloned()) {
            let can_be_intended =
                finding.actor != "repository" && (finding.object == "roa" || finding.kind == "injection");
            let (id, is_intended) = (finding.id_text(), can_be_intended && self.dice.one_in(2));
            match is_intended {
                _ if self.dice.one_in(3) => continue,
                true => self.story.witness.run(&["findings", "accept", &id, "--watch", &watch]),
                false => self.story.witness.run(&["findings", "ack", &id]),
            };
            self.log.push(format!("{} #{id}", if is_intended { "accept" } else { "ack" }));
            for (holder, status) in self.holders.iter_mut().zip(&self.statuses) {
                holder.decide(&finding, is_intended, status, &in_effect);
            }
            self.report.findings.retain(|it| it.id != finding.id);
            self.acknowledged.push(finding);
        }
    }

    /// Behind an obstacle, cached copies decide what is in effect, and only the witness knows those.
    fn in_effect(&self) -> Facts {
        let mut facts = self.rpki.facts(&self.story.world);
        if !self.obstacles.is_empty() {
            // Nothing ever withdraws this VRP, so it tells whether acme's other objects count.
            let has_acme = self.report.vrps.contains("10.1.192.0/24 AS64502");
            let unexpected = self.statuses.iter().flat_map(|status| status.facts("unexpected"));
            facts = unexpected.filter(|fact| is_ca(fact) || (has_acme && !is_roa(fact))).collect();
            facts.extend(self.report.vrps.iter().map(|vrp| format!("ROA {vrp}")));
        }
        facts
    }

    fn scan(&mut self, pause: i64) {
        let (story, mut config) = (&mut self.story, String::new());
        story.wait(pause);
        let published = story.world.files.clone();
        self.obstacles.iter().for_each(|obstacle| obstacle.apply(&mut story.world, &mut config));
        fs::write(story.witness.home().join("config.toml"), config).unwrap();
        let mut flags = story.stage();
        story.world.files = published;
        flags.extend(self.dice.one_in(4).then(|| "--full".into()));

        let previous = std::mem::replace(&mut self.report, story.witness.scan(&flags));
        let was_awaiting = self.statuses.iter().any(|status| !status.awaited.is_empty());
        self.statuses = serde_json::from_value(story.witness.json::<Value>(&["status"])["holders"].take()).unwrap();
        self.statuses.sort_by(|one, other| one.name.cmp(&other.name));
        let alarms = self.report.findings.iter().filter(|it| it.kind != "hygiene");
        self.log.push(alarms.fold(format!("SCAN after {} h", pause / HOUR), |text, it| format!("{text}\n  {it}")));

        // The first invariant.
        let faults = if previous.vrps.is_empty() { Vec::new() } else { self.report.faults_after(&previous) };
        self.demand(faults.is_empty(), &format!("{faults:?}"));
        self.demand(
            !self.report.findings.iter().any(|it| it.kind == "modification" && it.object == "repository"),
            "no cause was found",
        );
        // The second.
        let may_ring = std::mem::take(&mut self.is_eventful) || was_awaiting || !self.obstacles.is_empty();
        self.demand(may_ring || self.report.alarms().all(|it| it.state != "opened"), "routine opens an alarm");
        // The third and the fourth.
        let facts = self.in_effect();
        self.holders.iter_mut().for_each(|holder| holder.see(&facts));
        (0..2).for_each(|number| self.check_holder(number, &facts));
    }

    fn check_holder(&self, number: usize, facts: &Facts) {
        let (holder, status, is_in_sight) = (&self.holders[number], &self.statuses[number], self.obstacles.is_empty());
        let awaited = Facts::from_iter(status.awaited.iter().filter_map(|it| Some(it.rsplit_once(", ")?.0.to_owned())));
        self.demand(awaited.is_subset(&holder.edited), "what the watch file did not bring about has a grace period");
        let (missing, unexpected) = holder.discrepancies(facts);
        let (mut missing, unexpected) = (&missing - &awaited, &unexpected - &awaited);
        missing.retain(|fact| is_in_sight || is_roa(fact));
        let (lacks_resources, said_missing): (Facts, Facts) =
            status.facts("missing").into_iter().partition(|it| is_ca(it));
        self.demand(missing.is_subset(&said_missing), &format!("{missing:?} should be missing"));
        self.demand(unexpected.is_subset(&status.facts("unexpected")), &format!("{unexpected:?} should be unexpected"));

        let open = Vec::from_iter(self.report.alarms().filter(|it| it.holders.contains(&holder.name)));
        for it in &status.discrepancies {
            let finding = open.iter().copied().chain(&self.acknowledged).find(|finding| finding.id == it.finding);
            self.demand(finding.is_some(), &format!("{it:?} is in no finding of the holder's"));
            self.demand(
                it.severity == "critical" || !is_roa(&it.fact) || it.state == "at-risk",
                &format!("{it:?} is too quiet"),
            );
            let actor = finding.map_or("", |finding| &finding.actor);
            let is_right = actor == "issuer" || (actor == "unknown" && holder.edited.contains(&it.fact));
            self.demand(is_right || !is_in_sight, &format!("{it:?} is blamed on {actor}"));
        }
        let verdict = match missing.iter().chain(&unexpected).any(|fact| is_roa(fact)) {
            true => Some("critical"),
            false if !is_in_sight => None,
            false => (status.discrepancies.is_empty()).then_some("fine"),
        };
        self.demand(verdict.is_none_or(|it| it == status.verdict), &format!("the verdict should be {verdict:?}"));
        self.demand(status.verdict != "fine" || status.discrepancies.is_empty(), "a discrepancy is called fine");
        if is_in_sight {
            self.demand(said_missing == missing, &format!("only {missing:?} should be missing"));
            self.demand(status.facts("unexpected") == unexpected, &format!("only {unexpected:?} should be unexpected"));
            self.demand(status.facts("at-risk").is_empty(), "nothing is at risk");
            self.demand(
                lacks_resources.is_empty() != self.rpki.lacks_resources()[number],
                "its CAs' resources are misjudged",
            );
        }
    }

    #[track_caller]
    fn demand(&self, holds: bool, fault: &str) {
        assert!(holds, "{}\nFAULT: {fault}\n{:?}", self.log.join("\n"), self.statuses);
    }
}
