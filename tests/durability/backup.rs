//! `backup`.

use crate::*;

#[test]
fn a_backup_made_while_serving_is_a_state_directory() {
    let (mut s, Cast { acme, roa, .. }) = Story::live(Via::Rrdp);
    let service = s.serve(&[]);
    s.world.now += 1;
    s.world.withdraw(&roa);
    s.world.publish(acme);
    s.vanish(&roa.vrps);
    let flags = s.stage_live();
    service.until("the ROA is gone", || (service.vrps("") == s.vrps).then_some(()));

    let copy = Witness::default();
    fs::create_dir(copy.state()).unwrap();
    s.witness.run(&["backup", database(&copy).to_str().unwrap()]);
    service.rescanned();
    assert_eq!(fs::read_dir(copy.state()).unwrap().count(), 1);
    assert_eq!(copy.vrps(&[]), s.vrps);
    let report = copy.scan(&flags);
    assert_eq!((report.the("revocation").state.as_str(), &report.vrps), ("ongoing", &s.vrps));
    let modes = ["PRAGMA journal_mode", "PRAGMA auto_vacuum", "PRAGMA page_size"];
    assert_eq!(rows(&copy, &modes), rows(&s.witness, &modes));
}

#[test]
fn a_backup_overwrites_nothing() {
    let (s, _) = attacked();
    let path = |name: &str| s.witness.home().join(name).display().to_string();
    for (present, content, target) in [("a", "precious", "a"), ("b", "", "b"), ("c-wal", "a log", "c")] {
        fs::write(path(present), content).unwrap();
        refused(s.witness.command(&["backup", &path(target)]), &[&path(present), "exists already"]);
        assert_eq!(fs::read_to_string(path(present)).unwrap(), content);
    }
    refused(s.witness.command(&["backup", &path("state/witness.sqlite")]), &["exists already"]);
    refused(s.witness.command(&["backup", &path("absent/copy")]), &[&path("absent/copy")]);
    refused(Witness::default().command(&["backup", &path("d")]), &["no scan has been made"]);
}
