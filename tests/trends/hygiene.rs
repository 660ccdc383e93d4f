use crate::*;

fn advice(s: &mut Story) -> Vec<String> {
    s.wait(MINUTE);
    let report = s.scan_anything();
    let found = open(&report, "hygiene");
    assert!(found.iter().all(|it| it.severity == "info" && it.holders == ["acme"]), "{report}");
    found.iter().map(|it| it.summary.clone()).collect()
}

#[track_caller]
fn assert_only(s: &mut Story, words: &str) {
    let advice = advice(s);
    assert!(advice.len() == 1 && advice[0].contains(words), "{advice:?}");
}

#[test]
fn a_large_roa_is_pointed_out_to_its_holder_alone() {
    let (mut s, Cast { acme, nir, .. }) = Story::standard();
    s.world.issue(nir, many_prefixes("2001:db8:2", 50));
    s.world.issue(acme, many_prefixes("2001:db8:1", 10));
    assert!(advice(&mut s).is_empty());
    s.world.issue(acme, many_prefixes("2001:db8:1", 11));
    assert_only(&mut s, "11 prefixes");
}

#[test]
fn a_max_length_is_loose_unless_all_that_it_allows_is_announced() {
    let (mut s, Cast { acme, roa, roa6, .. }) = Story::standard();
    s.world.withdraw(&roa);
    s.world.withdraw(&roa6);
    s.world.issue(acme, Spec::roa(["10.1.0.0/23-24 AS64501"]));
    assert_only(&mut s, "10.1.0.0/23-24");
    let routes = s.witness.home().join("routes.txt");
    s.flags = vec!["--routes".into(), routes.display().to_string()];
    std::fs::write(&routes, "10.1.0.0/23 64501\n10.1.0.0/24 64501\n").unwrap();
    assert_only(&mut s, "are not announced");
    std::fs::write(&routes, "10.1.0.0/23 64501\n10.1.0.0/24 64501\n10.1.1.0/24 64501\n").unwrap();
    assert!(advice(&mut s).is_empty());
}

#[test]
fn a_holder_needs_an_email_or_a_ghostbusters_record() {
    let (mut s, Cast { gbr, .. }) = Story::standard();
    s.holder = Some("name = \"acme\"\nresources = [\"10.1.0.0/16\"]".into());
    assert!(advice(&mut s).is_empty());
    s.world.withdraw(&gbr);
    assert_only(&mut s, "no Ghostbusters record");
}

#[test]
fn stray_files_are_named() {
    let (mut s, Cast { acme, bystander, .. }) = Story::standard();
    s.wait(MINUTE);
    for ca in [acme, bystander] {
        s.world.files.insert(s.world[ca].uri_of("old.roa"), "junk".into());
    }
    let report = s.scan([opened("hygiene", "repository", &s.world[acme].directory).info()]);
    assert!(report.the("hygiene").summary.contains("old.roa"));
}
