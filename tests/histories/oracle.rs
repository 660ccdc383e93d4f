//! What the holders expect, and the discrepancies that follow from that and the present facts. It knows no history.

use std::collections::BTreeSet;

use serde::Deserialize;
use serde_json::Value;

use crate::support::*;

pub type Facts = BTreeSet<String>;

const RESOURCES: [&str; 2] = ["'10.1.0.0/16', '2001:db8:100::/40', 'AS64501', 'AS64502'", "'10.2.0.0/16', 'AS64505'"];

/// A holder as `status` shows it.
#[derive(Debug, Deserialize)]
pub struct Status {
    pub name: String,
    pub verdict: String,
    pub discrepancies: Vec<Discrepancy>,
    pub awaited: Vec<String>,
}

#[derive(Debug, Deserialize)]
pub struct Discrepancy {
    pub state: String,
    pub fact: String,
    pub finding: Value,
    pub severity: String,
}

impl Status {
    pub fn facts(&self, state: &str) -> Facts {
        self.discrepancies.iter().filter(|it| it.state == state).map(|it| it.fact.clone()).collect()
    }
}

pub struct Holder {
    number: usize,
    pub name: String,
    pub declares_roas: bool,
    pub allowed: Option<&'static str>,
    pub expected: Facts,
    /// Accepted while out of sight, and expected once it shows.
    pub welcome: Facts,
    /// Those on which the watch file has changed its mind, so that no CA need be the cause.
    pub edited: Facts,
}

pub fn is_roa(fact: &str) -> bool {
    fact.starts_with("ROA ")
}

pub fn is_ca(fact: &str) -> bool {
    fact.starts_with("CA ")
}

impl Holder {
    pub fn new(number: usize, declares_roas: bool, baseline: &Facts) -> Holder {
        let (expected, welcome, edited) = Default::default();
        let it =
            Holder { number, name: format!("holder{number}"), declares_roas, allowed: None, expected, welcome, edited };
        Holder { expected: it.share(baseline), ..it }
    }

    /// The facts that are about this holder.
    pub fn share(&self, facts: &Facts) -> Facts {
        facts
            .iter()
            .filter(|it| !it.contains(" 172.") && usize::from(it.contains(" 10.2.")) == self.number)
            .cloned()
            .collect()
    }

    pub fn table(&self) -> String {
        let roas = Vec::from_iter(self.expected.iter().filter_map(|fact| fact.strip_prefix("ROA ")));
        let roas = if self.declares_roas { format!("roas = {roas:?}\n") } else { String::new() };
        let (name, allow) = (&self.name, Vec::from_iter(self.allowed));
        format!("[[holder]]\nname = '{name}'\nresources = [{}]\nallow = {allow:?}\n{roas}", RESOURCES[self.number])
    }

    pub fn see(&mut self, facts: &Facts) {
        self.expected.extend(self.welcome.extract_if(.., |fact| facts.contains(fact)));
    }

    /// Missing and unexpected. A CA that was accepted may go again.
    pub fn discrepancies(&self, facts: &Facts) -> (Facts, Facts) {
        let is_allowed = |fact: &String| fact.strip_prefix("ROA ").is_some_and(|vrp| Some(vrp) == self.allowed);
        let (mut missing, mut unexpected) = (&self.expected - facts, &self.share(facts) - &self.expected);
        missing.retain(|fact| !is_ca(fact) && (self.declares_roas || !is_allowed(fact)));
        unexpected.retain(|fact| !is_allowed(fact));
        (missing, unexpected)
    }

    /// What the design says of `findings accept` and `findings ack`.
    pub fn decide(&mut self, finding: &Finding, is_intended: bool, status: &Status, in_effect: &Facts) {
        let is_signed = finding.actor == "issuer" && !["limit", "over-claim"].contains(&&*finding.kind);
        for Discrepancy { state, fact, finding: id, .. } in &status.discrepancies {
            let list = if state == "missing" { &finding.vrps_lost } else { &finding.vrps_gained };
            let is_its = *id == finding.id || fact.strip_prefix("ROA ").is_some_and(|vrp| list.contains(vrp));
            let is_declared = self.declares_roas && is_roa(fact);
            if !is_its || !(is_intended || (is_signed && !is_declared)) {
                continue;
            }
            match &**state {
                "missing" if is_intended || finding.object != "ca" => _ = self.expected.remove(fact),
                "unexpected" if is_declared || in_effect.contains(fact) => _ = self.expected.insert(fact.clone()),
                "unexpected" => _ = self.welcome.insert(fact.clone()),
                _ => continue,
            }
            self.edited.insert(fact.clone());
        }
    }
}
