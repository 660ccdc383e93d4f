//! `evidence export` and `evidence verify`, end to end.

#[path = "../support/mod.rs"]
pub mod support;

mod doctoring;
mod kinds;
mod out_of_sight;
mod samples;
mod states;
mod strict;

use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;

use serde_json::Value;
use support::*;

const INDEX: &str = "evidence/index.json";

/// An archive, taken apart.
#[derive(Clone)]
struct Dossier {
    index: Value,
    files: BTreeMap<String, Vec<u8>>,
}

fn export(s: &Story, finding: &Finding) -> Vec<u8> {
    let output = s.witness.command(&["evidence", "export", &finding.id_text(), "--output", "-"]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

/// Runs `verify` as a stranger would, with no state.
fn run_verify(archive: &[u8], flags: &[&str]) -> std::process::Output {
    let stranger = Witness::default();
    let path = stranger.home().join("archive.tar.gz");
    std::fs::write(&path, archive).unwrap();
    let output = stranger.command(&[&["evidence", "verify", path.to_str().unwrap()], flags].concat()).output().unwrap();
    assert_eq!(std::fs::read_dir(stranger.home()).unwrap().count(), 1, "verifying writes nothing");
    output
}

fn verify_under(tals: &Path, archive: &[u8]) -> Value {
    let output = run_verify(archive, &["--tal", tals.to_str().unwrap(), "--format", "json"]);
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    let holds = report["verdict"] == "proven" || report["verdict"] == "supported";
    assert_eq!(output.status.code(), Some(if holds { 0 } else { 1 }), "{report:#}");
    report
}

fn verify(s: &Story, archive: &[u8]) -> Value {
    verify_under(&s.witness.home().join("tals"), archive)
}

fn withdraw(s: &mut Story, object: &Issued) {
    s.world.withdraw(object);
    s.world.publish(object.issuer);
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    flate2::read::GzEncoder::new(bytes, flate2::Compression::fast()).read_to_end(&mut packed).unwrap();
    packed
}

impl Dossier {
    fn of(archive: &[u8]) -> Dossier {
        let mut files = BTreeMap::<String, Vec<u8>>::new();
        for entry in tar::Archive::new(flate2::read::GzDecoder::new(archive)).entries().unwrap() {
            let mut entry = entry.unwrap();
            let name = entry.path().unwrap().display().to_string();
            entry.read_to_end(files.entry(name).or_default()).unwrap();
        }
        Dossier { index: serde_json::from_slice(&files.remove(INDEX).unwrap()).unwrap(), files }
    }

    fn pack(&self) -> Vec<u8> {
        self.pack_with(None)
    }

    /// Writes names as they are, which a careful tar would not.
    fn pack_with(&self, extra: Option<(&str, tar::EntryType)>) -> Vec<u8> {
        let (mut builder, index) = (tar::Builder::new(Vec::new()), self.index.to_string().into_bytes());
        let plain = self.files.iter().map(|(name, data)| (&**name, &**data)).chain([(INDEX, &*index)]);
        let plain = plain.map(|(name, data)| (name, tar::EntryType::Regular, data));
        for (name, kind, data) in plain.chain(extra.map(|(name, kind)| (name, kind, &[][..]))) {
            let mut header = tar::Header::new_old();
            header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
            header.set_entry_type(kind);
            header.set_size(data.len() as u64);
            header.set_cksum();
            builder.append(&header, data).unwrap();
        }
        gzip(&builder.into_inner().unwrap())
    }
}
