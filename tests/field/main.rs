//! What the live RPKI, other validators and real networks bring.

#[path = "../support/mod.rs"]
pub mod support;

mod archives;
#[cfg(unix)]
mod differential;
mod divergence;
mod manifests;
#[cfg(unix)]
mod networks;
#[cfg(unix)]
mod outputs;
#[cfg(unix)]
mod soak;

use serde_json::{Value, json};
use support::*;

/// The JSON of one more scan.
fn scan(story: &mut Story) -> Value {
    let flags = story.stage();
    story.witness.json(&Vec::from_iter(["scan"].into_iter().chain(flags.iter().map(String::as_str))))
}

/// Exports a finding's evidence, and gives the verdict on it.
#[track_caller]
fn proof(story: &Story, id: &str) -> Value {
    let [file, tals] = ["case.tar.gz", "tals"].map(|name| story.witness.home().join(name).display().to_string());
    story.witness.run(&["evidence", "export", id, "--output", &file]);
    story.witness.json::<Value>(&["evidence", "verify", &file, "--tal", &tals])["verdict"].clone()
}
