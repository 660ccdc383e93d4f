//! State directories as earlier versions wrote them. Each comes with its inputs and with the answers that it gave.
//!
//! `WRITE_FIXTURE=1 cargo test --test durability fixture` writes those that today's format lacks.

use std::fs::File;
use std::path::Path;

use lzma_rust2::{XzOptions, XzReader, XzWriter};
use serde_json::json;

use crate::*;

pub const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/durability/fixtures");
const ANSWERS: &str = "answers.json";
const SCHEMA: &str = "SELECT type, name, iif(type = 'table', (SELECT group_concat(c.name || ' ' || c.type) \
    FROM pragma_table_info(s.name) c), '') FROM sqlite_schema s ORDER BY name";

fn columns(list: &Value, names: &[&str]) -> Value {
    let row = |entry: &Value| Value::from_iter(names.iter().map(|name| entry[name].clone()));
    list.as_array().unwrap().iter().map(row).collect()
}

/// Only facts, so that wording and new fields are free to change.
fn answers(witness: &Witness, times: &Value) -> Value {
    let vrps = times.as_array().unwrap().iter().map(|time| witness.vrps(&["--at", time.as_str().unwrap()]));
    let findings = &witness.json::<Value>(&["findings", "--all"])["findings"];
    let facts = ["id", "state", "kind", "object", "uri", "severity", "first_seen", "vrps_lost", "vrps_gained"];
    let proof = |finding: &Value| {
        let (id, file) = (finding["id"].to_string(), witness.home().join(format!("proof-{}", finding["id"])));
        let mut export = witness.command(&["evidence", "export", &id, "--format", "json"]);
        let output = export.arg("--output").arg(file).output().unwrap();
        serde_json::from_slice::<Value>(&output.stdout).map_or(Value::Null, |it| it["verdict"].clone())
    };
    json!({
        "vrps": Vec::from_iter(vrps),
        "findings": columns(findings, &facts),
        "objects": columns(&witness.objects().into(), &["uri", "type", "status"]),
        "evidence": Value::from_iter(findings.as_array().unwrap().iter().map(proof)),
    })
}

/// A story with the times of its scans, and the flags for one more.
pub type Played = (Story, Vec<String>, Vec<String>);

fn write(path: &Path, play: fn() -> Played) {
    let (s, times, next_scan) = play();
    let (home, times) = (s.witness.home(), json!(times));
    let next_scan = Vec::from_iter(next_scan.iter().map(|flag| flag.replace(home.to_str().unwrap(), "HOME")));
    let record = json!({"times": times, "next_scan": next_scan, "answers": answers(&s.witness, &times)});
    fs::write(home.join(ANSWERS), record.to_string()).unwrap();

    let file = File::create_new(path).unwrap();
    let mut archive = tar::Builder::new(XzWriter::new(file, XzOptions::with_preset(6)).unwrap());
    archive.mode(tar::HeaderMode::Deterministic);
    for name in ["state", "tals", "mirror", "vantage", "watch.toml", "config.toml", fixture_network::PAGES, ANSWERS] {
        match home.join(name) {
            path if path.is_dir() => archive.append_dir_all(name, path).unwrap(),
            path if path.exists() => archive.append_path_with_name(path, name).unwrap(),
            _ => {}
        }
    }
    archive.into_inner().unwrap().finish().unwrap();
}

pub fn unpack(fixture: &Path) -> (Witness, Value) {
    let witness = Witness::default();
    tar::Archive::new(XzReader::new(fs::read(fixture).unwrap().as_slice(), false)).unpack(witness.home()).unwrap();
    let record = serde_json::from_slice(&fs::read(witness.home().join(ANSWERS)).unwrap()).unwrap();
    (witness, record)
}

pub fn next_scan(witness: &Witness, record: &Value) -> Vec<String> {
    let flags = record["next_scan"].as_array().unwrap().iter();
    flags.map(|it| it.as_str().unwrap().replace("HOME", witness.home().to_str().unwrap())).collect()
}

fn check(fixture: &Path, fresh: &Witness) {
    let (witness, record) = unpack(fixture);
    let found = answers(&witness, &record["times"]);
    for (question, answer) in record["answers"].as_object().unwrap() {
        assert_eq!(&found[question], answer, "{question}");
    }
    assert!(found["evidence"].as_array().unwrap().contains(&json!("proven")));
    assert_eq!(rows(&witness, &[SCHEMA]), rows(fresh, &[SCHEMA]), "the schema has changed without a migration");
    let explanation = witness.run(&["explain", "10.1.128.0/20"]);
    assert!(explanation.contains("AS64502"), "{explanation}");

    let (smtp, network) = (SmtpCatcher::start().unwrap(), fixture_network::Servers::restore(witness.home()));
    let (flags, vrps) = ([next_scan(&witness, &record), mailing(&smtp)].concat(), witness.vrps(&[]));
    for more in [vec![], vec!["--full".to_owned()]] {
        let report = witness.scan(&[flags.clone(), more].concat());
        assert_eq!(report.vrps, vrps);
        assert!(report.findings.iter().all(|finding| finding.state == "ongoing"), "{report}");
    }
    assert!(!smtp.take().is_empty(), "the mail that was waiting should go out");
    network.into_iter().for_each(fixture_network::Servers::check);
}

#[test]
fn every_fixture_opens_whole() {
    let (fresh, _) = Story::standard_via(Via::Mirror);
    let Cell::Integer(format) = rows(&fresh.witness, &["PRAGMA user_version"])[0][0] else { panic!("no version") };
    let stories: [(_, fn() -> Played); 2] = [("", fixture_story::play), ("-network", fixture_network::play)];
    for (suffix, play) in stories {
        let path = Path::new(FIXTURES).join(format!("format-{format}{suffix}.tar.xz"));
        if std::env::var_os("WRITE_FIXTURE").is_some() && !path.exists() {
            write(&path, play);
        }
    }
    let fixtures = Vec::from_iter(fs::read_dir(FIXTURES).unwrap().map(|entry| entry.unwrap().path()));
    assert!(!fixtures.is_empty());
    fixtures.iter().for_each(|fixture| check(fixture, &fresh.witness));
}
