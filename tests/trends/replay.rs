use std::fs::{self, File};

use flate2::write::GzEncoder;

use crate::*;

fn path(s: &Story, name: &str) -> String {
    s.witness.home().join(name).display().to_string()
}

/// A mirror, and an archive of an hour later in which a ROA is revoked.
fn incident() -> (Story, Issued) {
    let (mut s, Cast { roa, rir, other, .. }) = Story::unscanned(Via::Mirror);
    s.world.write_tals(path(&s, "tals").as_ref()).unwrap();
    s.world.write_mirror(path(&s, "past/z-2026-06-01T00-05").as_ref()).unwrap();
    s.world.withdraw(&roa);
    s.wait(HOUR);
    let file = File::create(path(&s, "past/rpki-20260601T010500Z.tgz")).unwrap();
    let mut archive = tar::Builder::new(GzEncoder::new(file, flate2::Compression::fast()));
    for (uri, data) in &s.world.files {
        let anchor = [rir, other].into_iter().map(|ca| &s.world[ca]).find(|ca| ca.uri == *uri);
        let name = anchor.map_or(uri.replace("rsync://", ""), |ca| format!("ta/{}/root.cer", ca.name));
        let mut header = tar::Header::new_gnu();
        header.set_size(data.len() as u64);
        archive.append_data(&mut header, format!("rpki-20260601T010500Z/data/{name}"), &data[..]).unwrap();
    }
    archive.into_inner().unwrap().finish().unwrap();
    (s, roa)
}

#[test]
fn an_incident_is_replayed_in_time_order_and_continued() {
    let (s, roa) = incident();
    let replay = |source: &str| s.witness.run(&["replay", &path(&s, source), "--tal", &path(&s, "tals")]);
    replay("past/z-2026-06-01T00-05");
    let output = replay("past");
    assert!(output.contains("Skipping 1 source") && output.contains("[2/2] 2026-06-01T01:05:00Z"), "{output}");
    assert!(output.contains("1 new finding "), "{output}");
    assert_eq!(s.witness.vrps(&[]), &s.vrps - &set(&roa.vrps));
    assert_eq!(s.witness.vrps(&["--at", "2026-06-01T00:30:00Z"]), s.vrps);
    assert!(s.witness.run(&["findings", "--all"]).contains(&roa.uri));
    assert!(replay("past").contains("Skipping 2 sources"));
    assert!(!s.witness.state().join("unpacked").exists());

    let live =
        s.witness.command(&["scan", "--tal", &path(&s, "tals"), "--mirror", &path(&s, "past")]).output().unwrap();
    assert!(String::from_utf8_lossy(&live.stderr).contains("holds a replay") && !live.status.success());
}

#[test]
fn bad_sources_and_live_states_are_refused() {
    let (mut s, _) = incident();
    let refusal = |s: &Story, source: &str| {
        let output = s.witness.command(&["replay", &path(s, source), "--tal", &path(s, "tals")]).output().unwrap();
        assert!(!output.status.success());
        String::from_utf8(output.stderr).unwrap()
    };
    assert!(refusal(&s, "tals").contains("no dated mirror"));
    fs::create_dir(path(&s, "2026-07-01")).unwrap();
    assert!(refusal(&s, "2026-07-01").contains("no certificate of any trust anchor"));
    fs::write(path(&s, "2026-07-02.tgz"), "junk").unwrap();
    assert!(refusal(&s, "2026-07-02.tgz").contains("2026-07-02.tgz: the archive cannot be unpacked"));
    fs::remove_dir_all(s.witness.state()).unwrap();
    s.scan_anything();
    assert!(refusal(&s, "past").contains("not by a replay"));
}
