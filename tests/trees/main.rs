//! Over-claims, conflicts and runaway trees, played to the built program.

#[path = "../support/mod.rs"]
pub mod support;

mod competition;
mod conflicts;
mod costs;
mod delegated;
mod limits;
mod runaways;

use std::fs;

use serde_json::Value;
use support::*;

/// Writes a file in the witness's home, and gives it to every later scan with this flag.
fn supply(s: &mut Story, flag: &str, name: &str, text: &str) {
    let path = s.witness.home().join(name).display().to_string();
    fs::write(&path, text).unwrap();
    if !s.flags.contains(&path) {
        s.flags.extend([flag.into(), path]);
    }
}

fn configure(s: &mut Story, text: &str) {
    supply(s, "--config", "config.toml", text);
}

/// The only finding of this kind in a report, with all its fields.
#[track_caller]
fn whole(s: &Story, report: &Report, kind: &str) -> Value {
    let all: Value = s.witness.json(&["findings", "--all"]);
    let id = &report.the(kind).id;
    all["findings"].as_array().unwrap().iter().find(|finding| finding["id"] == *id).unwrap().clone()
}

/// What a scan that must fail says.
#[track_caller]
fn refusal(s: &mut Story) -> String {
    let flags = s.stage();
    let output = s.witness.command(&["scan"]).args(flags).output().unwrap();
    assert!(!output.status.success());
    String::from_utf8(output.stderr).unwrap()
}
