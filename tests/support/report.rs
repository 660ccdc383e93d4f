//! What a scan reports, and what must hold for every report.

use std::collections::BTreeSet;
use std::fmt;

use serde::{Deserialize, Deserializer};
use serde_json::Value;

/// Spelled as the testbed does: `10.0.0.0/16-20 AS64500`, or `10.0.0.0/16 AS64500`.
pub type Vrps = BTreeSet<String>;

pub fn set(vrps: impl IntoIterator<Item = impl ToString>) -> Vrps {
    vrps.into_iter().map(|vrp| vrp.to_string()).collect()
}

/// A string without its quotes, or a number.
fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), String::from)
}

pub(super) fn vrp_list<'de, D: Deserializer<'de>>(list: D) -> Result<Vrps, D::Error> {
    let spell = |entry: &Value| {
        let (prefix, longest, asn) = (plain(&entry["prefix"]), plain(&entry["maxLength"]), plain(&entry["asn"]));
        let range = if prefix.ends_with(&format!("/{longest}")) { String::new() } else { format!("-{longest}") };
        format!("{prefix}{range} AS{}", asn.trim_start_matches("AS"))
    };
    let entries = Vec::<Value>::deserialize(list)?;
    let vrps: Vrps = entries.iter().map(spell).collect();
    if vrps.len() == entries.len() { Ok(vrps) } else { Err(serde::de::Error::custom("a VRP is listed twice")) }
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
pub struct Finding {
    pub id: Value,
    pub state: String,
    pub kind: String,
    pub object: String,
    pub uri: String,
    pub code: Option<String>,
    pub actor: String,
    pub severity: String,
    #[serde(deserialize_with = "vrp_list")]
    pub vrps_lost: Vrps,
    #[serde(deserialize_with = "vrp_list")]
    pub vrps_gained: Vrps,
    #[serde(deserialize_with = "vrp_list")]
    pub vrps_at_risk: Vrps,
    pub deadline: Option<String>,
    pub summary: String,
    pub holders: Vec<String>,
    pub cause: Option<Value>,
    pub evidence: Value,
    pub first_seen: String,
}

impl Finding {
    pub fn id_text(&self) -> String {
        plain(&self.id)
    }

    pub fn is_loud(&self) -> bool {
        self.severity != "info"
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Finding { id, state, severity, kind, object, uri, code, actor, summary, .. } = self;
        write!(f, "#{id} {state} {severity} {kind} of {object} {uri} ({code:?}, by {actor}): {summary}")?;
        let lists = [("lost", &self.vrps_lost), ("gained", &self.vrps_gained), ("at risk", &self.vrps_at_risk)];
        lists
            .iter()
            .filter(|(_, vrps)| !vrps.is_empty())
            .try_for_each(|(name, vrps)| write!(f, "\n      {name} {vrps:?}"))
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Report {
    pub findings: Vec<Finding>,
    pub vrps: Vrps,
}

impl Report {
    /// The only finding of this kind.
    #[track_caller]
    pub fn the(&self, kind: &str) -> &Finding {
        match self.findings.iter().filter(|finding| finding.kind == kind).collect::<Vec<_>>()[..] {
            [finding] => finding,
            _ => panic!("there should be exactly one {kind} in{self}"),
        }
    }

    pub fn has(&self, kind: &str, object: &str) -> bool {
        self.findings.iter().any(|finding| finding.kind == kind && finding.object == object)
    }

    /// Findings that are loud and not resolved.
    pub fn alarms(&self) -> impl Iterator<Item = &Finding> {
        self.findings.iter().filter(|finding| finding.is_loud() && finding.state != "resolved")
    }

    /// How this report fails as the successor of another: a VRP that came or went without a finding to account for it,
    /// or an alarm that fell silent without being resolved.
    pub fn faults_after(&self, previous: &Report) -> Vec<String> {
        let (mut went, mut came) = (&previous.vrps - &self.vrps, &self.vrps - &previous.vrps);
        for finding in &self.findings {
            let (lost, gained) = match finding.state.as_str() {
                "resolved" => (&finding.vrps_gained, &finding.vrps_lost),
                _ => (&finding.vrps_lost, &finding.vrps_gained),
            };
            (went, came) = (&went - lost, &came - gained);
        }
        let mut faults = Vec::new();
        faults.extend(went.iter().map(|vrp| format!("no finding accounts for the loss of {vrp}")));
        faults.extend(came.iter().map(|vrp| format!("no finding accounts for the gain of {vrp}")));
        let continues = |old: &Finding| self.findings.iter().any(|new| new.id == old.id && new.state != "opened");
        faults.extend(
            previous.alarms().filter(|old| !continues(old)).map(|old| format!("dropped without a word: {old}")),
        );
        faults
    }

    /// How this report fails as a repeat of another, from the same input.
    pub fn faults_as_repeat_of(&self, first: &Report) -> Vec<String> {
        let mut faults = self.faults_after(first);
        let changed = self.findings.iter().filter(|f| f.state == "opened" || (f.state == "resolved" && f.is_loud()));
        faults.extend(changed.map(Finding::to_string));
        faults.extend(self.vrps.symmetric_difference(&first.vrps).map(|vrp| format!("{vrp} came or went")));
        faults.into_iter().map(|fault| format!("on a repeated scan: {fault}")).collect()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.findings.iter().try_for_each(|finding| write!(f, "\n  {finding}"))
    }
}
