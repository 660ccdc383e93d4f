//! Names and kinds of files that a repository should not have.

use std::path::PathBuf;

use crate::*;

const OUR_LIMIT: &str = "larger than its object-size limit";

/// Serves the ROA under another URI only, and junk under the URI of the watched holder's.
fn misplaced(siege: &mut Siege, name: &str) {
    siege.stage();
    let (world, mut files) = (&siege.story.world, siege.story.world.files.clone());
    files.retain(|uri, _| uri.starts_with(&world[siege.rogue].directory) && *uri != siege.roa.uri);
    files.insert(world[siege.rogue].uri_of(name), siege.roa.data.clone());
    files.insert(siege.cast.roa.uri.clone(), "junk".into());
    siege.story.rrdp().update_repository(ROGUE, files);
}

/// Moves something out of the mirror, and gives where it was and where it is.
fn moved_out(siege: &mut Siege, uri: &str) -> (PathBuf, PathBuf) {
    siege.stage();
    let (inside, outside) = (siege.mirrored(uri), siege.story.witness.home().join("outside"));
    fs::rename(&inside, &outside).unwrap();
    (inside, outside)
}

fn without_roa(siege: &mut Siege) -> (PathBuf, PathBuf) {
    moved_out(siege, &siege.roa.uri.clone())
}

fn without_directory(siege: &mut Siege) -> (PathBuf, PathBuf) {
    moved_out(siege, &siege.story.world[siege.rogue].directory.clone())
}

/// Following the link would find the right bytes, and so give no finding.
#[cfg(unix)]
fn link((inside, outside): (PathBuf, PathBuf)) {
    std::os::unix::fs::symlink(outside, inside).unwrap();
}

fn oversized(siege: &mut Siege) {
    siege.configure("[limits]\nobject-size = 100_000");
    siege.story.world.list_bytes(siege.rogue, "large.roa", vec![0; 200_000]);
    siege.publish();
}

/// The repository swells a file that the CA has published.
fn swollen(siege: &mut Siege, uri: String) {
    siege.configure("[limits]\nobject-size = 100_000");
    siege.story.world.files.insert(uri, vec![0; 200_000].into());
}

#[test]
fn swelling_a_watched_file_is_as_loud_as_deleting_it_and_claims_no_proof() {
    let mut siege = Siege::new(Via::Rrdp);
    let uri = siege.cast.roa.uri.clone();
    swollen(&mut siege, uri.clone());
    let [finding] = &siege.scan()[..] else { panic!("not one finding") };
    assert_eq!([&finding.kind, &finding.severity, &finding.uri], ["limit", "critical", &uri]);
    let is_too_large = |it: &serde_json::Value| it["uri"] == *uri && it["problems"][0]["code"] == "file-too-large";
    assert!(siege.story.witness.objects().iter().any(is_too_large));

    let witness = &siege.story.witness;
    let [archive, tals] = ["evidence.tar.gz", "tals"].map(|name| witness.home().join(name).display().to_string());
    witness.run(&["evidence", "export", &finding.id_text(), "--output", &archive]);
    let verified = witness.command(&["evidence", "verify", &archive, "--tal", &tals, "--format", "json"]).output();
    let report: serde_json::Value = serde_json::from_slice(&verified.unwrap().stdout).unwrap();
    assert_eq!(report["verdict"], "unproven");
}

attacks! {
    an_oversized_manifest: Rrdp, OUR_LIMIT, |s| swollen(s, s.story.world[s.rogue].manifest_uri());
    #[ignore = "needs rsync"]
    a_file_that_swells_over_rsync: Rsync, OUR_LIMIT, |s| swollen(s, s.roa.uri.clone());
    a_published_uri_that_climbs: Rrdp, "no longer", |s| misplaced(s, "../../../../escaped.roa");
    a_published_uri_with_odd_bytes: Rrdp, "no longer", |s| misplaced(s, "%2e%2e/é \\\u{202e}.roa");
    an_oversized_file_over_rrdp: Rrdp, OUR_LIMIT, oversized;
    an_oversized_file_in_a_mirror: Mirror, OUR_LIMIT, oversized;
    #[ignore = "needs rsync"]
    an_oversized_file_over_rsync: Rsync, OUR_LIMIT, oversized;
    #[cfg(unix)]
    a_link_for_a_file: Mirror, "no longer", |s| link(without_roa(s));
    #[cfg(unix)]
    a_link_for_a_directory: Mirror, "serves nothing", |s| link(without_directory(s));
    #[cfg(unix)]
    a_link_to_itself: Mirror, "serves nothing", |s| {
        let (inside, _) = without_directory(s);
        link((inside.clone(), inside));
    };
    a_file_for_a_directory: Mirror, "serves nothing", |s| fs::write(without_directory(s).0, "junk").unwrap();
    a_directory_for_a_file: Mirror, "no longer", |s| fs::create_dir(without_roa(s).0).unwrap();
    a_file_for_a_directory_over_rrdp: Rrdp, "serves nothing", |s| {
        s.stage();
        let uri = s.story.world[s.rogue].directory.trim_end_matches('/').to_owned();
        s.story.rrdp().update_repository(ROGUE, [(uri, "junk".into())].into());
    };
}
