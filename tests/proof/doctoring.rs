//! Doctored archives are refused, with the reason.

use serde_json::json;
use tar::EntryType;

use super::*;

pub fn hash(bytes: &[u8]) -> String {
    hex::encode(sha256(bytes))
}

impl Dossier {
    fn name_of(&self, bytes: &[u8]) -> String {
        self.files.keys().find(|name| name.contains(&hash(bytes))).unwrap().clone()
    }

    /// Exchanges an object, and mends its name and the index to match.
    fn substitute(&mut self, old: &[u8], new: &[u8]) {
        self.files.insert(self.name_of(old).replace(&hash(old), &hash(new)), new.into());
        self.files.remove(&self.name_of(old));
        self.index = serde_json::from_str(&self.index.to_string().replace(&hash(old), &hash(new))).unwrap();
    }

    /// Takes an object out, and out of the index.
    fn strike(&mut self, uri: &str, bytes: &[u8]) {
        self.files.remove(&self.name_of(bytes));
        for ca in self.index["case"]["after"]["cas"].as_array_mut().unwrap() {
            ca["files"].as_object_mut().unwrap().remove(uri);
        }
    }

    /// Drops the objects that the index no longer names.
    pub fn tidy(&mut self) {
        let index = self.index.to_string();
        let hash_in = |name: &str| Some(name.strip_prefix("evidence/objects/")?[..64].to_string());
        self.files.retain(|name, _| hash_in(name).is_none_or(|hash| index.contains(&hash)));
    }

    pub fn finding(&mut self) -> &mut Value {
        &mut self.index["case"]["finding"]
    }
}

#[track_caller]
fn refused(s: &Story, archive: &[u8], reason: &str) {
    let report = verify(s, archive);
    assert!(report["reason"].as_str().is_some_and(|it| it.contains(reason)), "{reason:?} is not in {report:#}");
}

#[track_caller]
pub fn doctor(s: &Story, genuine: &Dossier, reason: &str, change: impl FnOnce(&mut Dossier)) {
    let mut dossier = genuine.clone();
    change(&mut dossier);
    refused(s, &dossier.pack(), reason);
}

fn dossier(s: &mut Story, kind: &str) -> Dossier {
    let scan = s.scan_anything();
    let dossier = Dossier::of(&export(s, scan.the(kind)));
    assert_eq!(verify(s, &dossier.pack())["kind"], kind, "repacking alone does no harm");
    dossier
}

/// The archive of the next scan's finding, which must verify with this verdict and a signed ROA for each VRP.
#[track_caller]
pub fn genuine(s: &mut Story, kind: &str, object: &str, verdict: &str) -> Dossier {
    let id = super::kinds::check(s, kind, object, verdict)["id"].to_string();
    let output = s.witness.command(&["evidence", "export", id.trim_matches('"'), "--output", "-"]).output().unwrap();
    Dossier::of(&output.stdout)
}

fn revocation() -> (Story, Cast, Dossier) {
    let (mut s, cast) = Story::standard();
    withdraw(&mut s, &cast.roa);
    let dossier = dossier(&mut s, "revocation");
    (s, cast, dossier)
}

#[test]
fn a_changed_byte_in_any_file() {
    let (s, _, genuine) = revocation();
    for (name, bytes) in &genuine.files {
        let mut changed = bytes.clone();
        *changed.last_mut().unwrap() ^= 1;
        doctor(&s, &genuine, name, |it| drop(it.files.insert(name.clone(), changed.clone())));
        if !name.ends_with(".txt") {
            doctor(&s, &genuine, "rsync://", |it| it.substitute(bytes, &changed));
        }
    }
}

#[test]
fn a_swapped_missing_or_extra_object() {
    let (s, Cast { roa, bystander_roa: other, .. }, genuine) = revocation();
    doctor(&s, &genuine, "is not what its issuer's manifest lists", |it| it.substitute(&roa.data, &other.data));
    doctor(&s, &genuine, "missing from the archive", |it| drop(it.files.remove(&genuine.name_of(&roa.data))));
    let name = format!("evidence/objects/{}.roa", hash(&other.data));
    doctor(&s, &genuine, "not named in the index", |it| drop(it.files.insert(name, other.data.to_vec())));
}

#[test]
fn before_and_after_exchanged() {
    let (s, _, genuine) = revocation();
    let case = &genuine.index["case"];
    doctor(&s, &genuine, "issued later", |it| {
        (it.index["case"]["before"], it.index["case"]["after"]) = (case["after"].clone(), case["before"].clone());
    });
    doctor(&s, &genuine, "issued later", |it| {
        it.index["case"]["before"] = case["after"].clone();
        it.index["case"]["after"]["cas"] = case["before"]["cas"].clone();
    });
    doctor(&s, &genuine, "is not what its issuer's manifest lists", |it| {
        let exhibit = &mut it.index["case"]["exhibits"][0];
        exhibit["after"] = exhibit["before"].take();
    });
}

#[test]
fn another_finding_in_the_index() {
    let (s, Cast { roa6, .. }, genuine) = revocation();
    let kinds = "deletion suppression corruption modification injection mirror-world over-claim conflict expiry \
        unreachable limit anomaly hygiene";
    for kind in kinds.split(' ') {
        for actor in ["issuer", "repository", "unknown"] {
            doctor(&s, &genuine, "the objects", |it| {
                (it.finding()["kind"], it.finding()["actor"]) = (kind.into(), actor.into())
            });
        }
    }
    doctor(&s, &genuine, "this actor", |it| it.finding()["actor"] = "repository".into());
    doctor(&s, &genuine, "is a ROA, not", |it| it.finding()["object"] = "aspa".into());
    doctor(&s, &genuine, "the finding's URI", |it| it.finding()["uri"] = roa6.uri.as_str().into());
    doctor(&s, &genuine, "is not what its issuer's manifest lists", |it| {
        it.finding()["uri"] = roa6.uri.as_str().into();
        it.index["case"]["exhibits"][0]["uri"] = roa6.uri.as_str().into();
    });
    doctor(&s, &genuine, "version 2", |it| it.index["version"] = 2.into());
}

#[test]
fn another_vrp_list() {
    let (s, _, genuine) = revocation();
    doctor(&s, &genuine, "VRP lists", |it| it.finding()["vrps"]["lost"] = json!([]));
    doctor(&s, &genuine, "rule out", |it| it.finding()["vrps"]["lost"][0]["maxLength"] = 24.into());
    doctor(&s, &genuine, "rule out", |it| it.finding()["vrps"]["gained"] = it.finding()["vrps"]["lost"].clone());
}

#[test]
fn a_chain_to_another_trust_anchor() {
    let (s, Cast { rir, other, .. }, genuine) = revocation();
    let report = verify_under(&s.witness.home().join("tals/other.tal"), &genuine.pack());
    assert!(report["reason"].as_str().unwrap().contains("not among the trusted TALs"), "{report}");
    let built_in = run_verify(&genuine.pack(), &[]);
    assert!(!built_in.status.success() && String::from_utf8_lossy(&built_in.stderr).contains("trusted TALs"));
    let [ours, theirs] = [rir, other].map(|ca| s.world[ca].certificate().data);
    doctor(&s, &genuine, "rsync://", |it| it.substitute(&ours, &theirs));
}

#[test]
fn a_renewal_dressed_up_as_an_attack() {
    let (mut s, Cast { acme, roa, roa6, .. }) = Story::standard();
    s.world.withdraw(&roa);
    let renewed = s.world.issue(acme, Spec::roa(&roa.vrps));
    withdraw(&mut s, &roa6);
    let mut dressed = dossier(&mut s, "revocation");
    dressed.finding()["uri"] = roa.uri.as_str().into();
    dressed.finding()["vrps"]["lost"][0] = json!({ "prefix": "10.1.0.0/17", "maxLength": 20, "asn": 64501 });
    dressed.index["case"]["exhibits"] = json!([{ "role": "object", "uri": roa.uri, "before": hash(&roa.data) }]);
    for kind in ["revocation", "deletion", "modification"] {
        doctor(&s, &dressed, "routine operation", |it| it.finding()["kind"] = kind.into());
    }
    doctor(&s, &dressed, "is left out", |it| it.strike(&renewed.uri, &renewed.data));
    doctor(&s, &dressed, "leave it unproven", |it| {
        let uri = s.world[acme].manifest_uri();
        it.strike(&uri, &s.world.files[&uri]);
    });
    doctor(&s, &dressed, "routine operation", |it| {
        (it.finding()["kind"], it.finding()["uri"]) = ("injection".into(), renewed.uri.as_str().into());
        it.index["case"]["exhibits"] = json!([{ "role": "object", "uri": renewed.uri, "after": hash(&renewed.data) }]);
    });
}

#[test]
fn the_witnesss_word_passed_off_as_proof() {
    let (mut s, Cast { roa, .. }) = Story::standard();
    s.world.delete(&roa.uri);
    let genuine = dossier(&mut s, "deletion");
    doctor(&s, &genuine, "leave it supported", |it| it.index["verdict"] = "proven".into());
    doctor(&s, &genuine, "the objects", |it| it.finding()["actor"] = "issuer".into());
}

#[test]
fn a_hostile_container() {
    let (s, _, genuine) = revocation();
    for (name, kind, reason) in [
        ("../escape", EntryType::Regular, "no export gives"),
        ("/absolute", EntryType::Regular, "no export gives"),
        ("evidence/objects/../x.roa", EntryType::Regular, "no export gives"),
        ("evidence/link", EntryType::Symlink, "not a plain file"),
        ("evidence/link", EntryType::Link, "not a plain file"),
        ("././@LongLink", EntryType::GNULongName, "not a plain file"),
        (INDEX, EntryType::Regular, "appears twice"),
    ] {
        refused(&s, &genuine.pack_with(Some((name, kind))), reason);
    }
    let packed = genuine.pack();
    refused(&s, &packed[..packed.len() - 4], "not a sound");
    refused(&s, b"", "not a sound");
    refused(&s, &[&packed[..], &gzip(b"more")].concat(), "after the end");
    doctor(&s, &genuine, "limit of 4096 files", |it| {
        let bodies = (0..5000u32).map(|number| number.to_be_bytes().to_vec());
        it.files.extend(bodies.map(|body| (format!("evidence/objects/{}.roa", hash(&body)), body)));
    });
}

#[test]
fn its_text_stays_text() {
    let (s, _, mut dossier) = revocation();
    let tals = s.witness.home().join("tals");
    let odd_name = dossier.pack_with(Some(("\x1b[2J", EntryType::Regular)));
    dossier.index["verdict"] = "unproven".into();
    dossier.finding()["uri"] = "\x1b[2J\nPROVEN".into();
    for archive in [odd_name, dossier.pack()] {
        let output = run_verify(&archive, &["--tal", tals.to_str().unwrap()]);
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(text.contains("\\u{1b}[2J") && !text.contains('\x1b') && !text.contains("\nPROVEN"), "{text}");
        assert!(!output.status.success());
    }
}

#[test]
fn a_shrinking_shows_the_branch_that_it_voids_and_no_other() {
    let (mut s, Cast { rir, nir, .. }) = Story::standard();
    s.world[nir].resources = "10.0.0.0/8 AS64496-AS64511".into();
    s.world.certify(nir);
    s.world.publish(rir);
    let genuine = genuine(&mut s, "modification", "ca", "proven");
    doctor(&s, &genuine, "VRP lists", |it| {
        it.finding()["vrps"]["lost"][3] = json!({ "prefix": "10.2.0.0/16", "maxLength": 16, "asn": 64505 });
    });
    doctor(&s, &genuine, "VRP lists", |it| it.index["tally"]["lost"]["shown"] = 6.into());

    let mut of_an_earlier_release = genuine.clone();
    of_an_earlier_release.index["tally"]["lost"] = json!({ "shown": 1, "on_word": 4 });
    assert_eq!(verify(&s, &of_an_earlier_release.pack())["verdict"], "proven");
}
