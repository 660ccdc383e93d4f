//! Paths against ASPAs. In the standard world, AS64501 lists AS64496 and AS64497.

use crate::*;

fn seen(story: &mut Story, paths: &[&str]) {
    announce(story, table_dump(paths.len() as u16, &[("10.1.0.0/17", paths)]));
}

fn broken(finding: &Value) -> Vec<String> {
    rows(&finding["broken_paths"], &["prefix", "path"])
}

#[test]
fn a_provider_that_the_aspa_lacks_is_a_warning_until_it_is_listed_and_a_peer_is_nothing() {
    let (mut s, Cast { acme, aspa, .. }) = Story::standard();
    seen(&mut s, &["65001 64496 64501", "65002 64499 64501 64501", "64498 64501"]);
    let [finding] = &loud(&mut s)[..] else { panic!("one finding") };
    assert_eq!(rows(&json!([finding]), &["kind", "severity", "uri"]), ["invalid-route warning path:AS64501:AS64499"]);
    assert_eq!(broken(finding), ["10.1.0.0/17 [65002,64499,64501]"]);
    assert_eq!(discrepancies(&s), ["invalid path paths from AS64501 through AS64499"]);

    s.holder = s.holder.map(|holder| format!("{holder}\naspas.AS64501 = [64496, 64497, 64499]"));
    s.world.issue(acme, Spec::aspa(64501, &[64496, 64497, 64499]));
    withdraw(&mut s, &aspa);
    assert_eq!((loud(&mut s), s.verdict()), (vec![], "fine".into()));
}

#[test]
fn a_declared_change_of_an_aspa_lists_the_paths_that_it_breaks() {
    let (mut s, Cast { acme, aspa, .. }) = Story::standard();
    seen(&mut s, &["65001 64496 64501", "65002 64497 64501", "64497 64501"]);
    assert!(loud(&mut s).is_empty());
    s.holder = s.holder.map(|holder| format!("{holder}\naspas.AS64501 = [64496]"));
    s.world.issue(acme, Spec::aspa(64501, &[64496]));
    withdraw(&mut s, &aspa);
    for _ in 0..2 {
        let [finding] = &loud(&mut s)[..] else { panic!("one finding") };
        assert_eq!(rows(&json!([finding]), &["kind", "object", "severity"]), ["modification aspa warning"]);
        assert_eq!(broken(finding), ["10.1.0.0/17 [64497,64501]", "10.1.0.0/17 [65002,64497,64501]"]);
    }
}

#[test]
fn explain_judges_one_path_in_both_directions() {
    let (s, _) = Story::standard();
    let judged = |arguments: &[&str]| s.witness.json::<Value>(&[&["explain"], arguments].concat());
    for (path, expected) in [
        ("64496 64501", "valid valid"),
        ("65001 64496 64501", "unknown valid"),
        ("65001 64499 64501", "invalid unknown"),
    ] {
        assert_eq!(rows(&json!([judged(&["--path", path])]), &["upstream", "downstream"]), [expected]);
    }
    let both = judged(&["10.1.4.0/24", "--path", "AS64496,AS64501"]);
    assert_eq!((&both["routes"][0]["state"], &both["upstream"]), (&json!("invalid"), &json!("valid")));
    assert!(s.witness.run(&["explain", "--path", "64499 64501"]).contains("the ASPA of AS64501 does not list AS64499"));
}
