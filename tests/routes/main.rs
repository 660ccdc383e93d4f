//! Routes, `explain` and `plan`, through the built program.

#[path = "../support/mod.rs"]
pub mod support;

mod aspa;
#[cfg(unix)]
mod bmp;
mod explain;
mod impact;
mod invalid;
mod plan;
#[cfg(unix)]
mod recorded;
#[cfg(unix)]
mod routers;
mod routinator;
mod sources;

use serde_json::{Value, json};
use support::*;

/// Writes the list of routes that every later scan reads, and gives its path.
fn announce(story: &mut Story, routes: impl AsRef<[u8]>) -> String {
    let path = story.witness.home().join("routes").display().to_string();
    std::fs::write(&path, routes).unwrap();
    story.flags = vec!["--routes".into(), path.clone()];
    path
}

fn scan_arguments(flags: &[String]) -> Vec<&str> {
    ["scan"].into_iter().chain(flags.iter().map(String::as_str)).collect()
}

/// The findings of one scan.
fn scan(story: &mut Story) -> Vec<Value> {
    let flags = story.stage();
    story.witness.json::<Value>(&scan_arguments(&flags))["findings"].as_array().unwrap().clone()
}

/// The warnings and critical findings that are open after one more scan.
fn loud(story: &mut Story) -> Vec<Value> {
    scan(story).into_iter().filter(|it| it["severity"] != "info" && it["state"] != "resolved").collect()
}

fn invalid(finding: &Value) -> Vec<String> {
    rows(&finding["invalid_routes"], &["prefix", "origin", "foreign"])
}

fn discrepancies(story: &Story) -> Vec<String> {
    rows(&story.witness.json::<Value>(&["status"])["holders"][0]["discrepancies"], &["state", "type", "fact"])
}

/// These fields of each item, joined by spaces.
fn rows(list: &Value, fields: &[&str]) -> Vec<String> {
    let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let row = |item: &Value| fields.iter().map(|field| text(&item[field])).collect::<Vec<_>>().join(" ");
    list.as_array().expect("a list").iter().map(row).collect()
}

fn changes(finding: &Value) -> Vec<String> {
    rows(&finding["routes"], &["prefix", "origin", "before", "after"])
}

#[track_caller]
fn about<'a>(findings: &'a [Value], object: &Issued) -> &'a Value {
    findings.iter().find(|finding| finding["uri"] == object.uri).expect("a finding about the object")
}

fn withdraw(story: &mut Story, object: &Issued) {
    story.world.withdraw(object);
    story.world.publish(object.issuer);
}

fn issue(story: &mut Story, ca: CaId, vrp: &str) -> Issued {
    let roa = story.world.issue(ca, Spec::roa([vrp]));
    story.world.publish(ca);
    roa
}

fn time_of_latest_scan(story: &Story) -> String {
    story.witness.json::<Value>(&["explain", "AS1"])["time"].as_str().unwrap().into()
}
