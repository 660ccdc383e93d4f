//! The state directory under crashes, bad disks, bad clocks and upgrades.

#[path = "../support/mod.rs"]
pub mod support;

mod backup;
mod clocks;
mod disks;
mod fixture;
mod fixture_network;
mod fixture_story;
mod kills;
mod room;
mod upgrade;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use rusqlite::Connection;
use rusqlite::types::Value as Cell;
use serde_json::Value;
use support::*;

fn database(witness: &Witness) -> PathBuf {
    witness.state().join("witness.sqlite")
}

/// A new witness whose database is these bytes.
fn restored(bytes: &[u8]) -> Witness {
    let witness = Witness::default();
    fs::create_dir(witness.state()).unwrap();
    fs::write(database(&witness), bytes).unwrap();
    witness
}

fn scan_command(witness: &Witness, flags: &[String]) -> Command {
    let mut command = witness.command(&["scan"]);
    command.args(flags);
    command
}

fn mailing(smtp: &SmtpCatcher) -> Vec<String> {
    vec!["--smtp".into(), smtp.url(), "--mail-from".into(), "witness@example.net".into()]
}

/// Demands a failure whose message has all these words.
#[track_caller]
fn refused(mut command: Command, words: &[&str]) {
    let output = command.output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{message}");
    assert!(words.iter().all(|word| message.contains(word)), "{words:?} should be in: {message}");
}

fn rows(witness: &Witness, queries: &[&str]) -> Vec<Vec<Cell>> {
    let connection = Connection::open(database(witness)).unwrap();
    let run = |sql: &&str| {
        let mut query = connection.prepare(sql).unwrap();
        let columns = query.column_count();
        let rows = query.query_map([], |row| (0..columns).map(|at| row.get(at)).collect::<Result<Vec<Cell>, _>>());
        rows.unwrap().map(Result::unwrap).collect::<Vec<_>>()
    };
    queries.iter().flat_map(run).collect()
}

/// All that must last for good, without what a repeated scan adds.
fn history(witness: &Witness) -> Vec<Vec<Cell>> {
    let queries = [
        "PRAGMA integrity_check",
        "SELECT DISTINCT time FROM scan ORDER BY time",
        "SELECT hex(key), first_scan, gone_scan FROM payload ORDER BY key, first_scan",
        "SELECT id, opened_scan, closed_scan, kind, object, severity, uri FROM finding ORDER BY id",
        "SELECT hex(hash) FROM evidence ORDER BY hash",
        "SELECT finding, revision FROM evidence_case ORDER BY finding, revision",
    ];
    rows(witness, &queries)
}

/// The standard world after an attack that has left a finding open.
fn attacked() -> (Story, Cast) {
    let (mut s, cast) = Story::standard_via(Via::Mirror);
    s.world.withdraw(&cast.roa);
    s.world.publish(cast.acme);
    s.scan([opened("revocation", "roa", &cast.roa.uri).lost(&cast.roa.vrps)]);
    (s, cast)
}
