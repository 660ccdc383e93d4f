//! What a person types and reads at the terminal.

use crate::support::*;

#[test]
fn many_findings_get_a_line_each_and_can_be_asked_for_by_date() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    (0..11).for_each(|block| drop(s.world.issue(acme, Spec::roa([format!("10.1.{block}.0/24 AS64666")]))));
    s.world.publish(acme);
    s.scan_anything();
    let lines =
        |flags: &[&str]| Vec::from_iter(s.witness.run(&[&["findings"], flags].concat()).lines().map(String::from));
    let short = lines(&["--since", "2026-06-01", "--until", "2026-06-01"]);
    assert_eq!(short.iter().filter(|line| line.starts_with("CRITICAL") && line.contains("acme: Your CA")).count(), 11);
    assert!(short.len() < 20 && lines(&["--long"]).len() > 44, "{short:#?}");
    assert!(lines(&["--since", "1h"])[0].starts_with("0 open findings"));
}

#[test]
fn an_unknown_holder_gets_a_warning() {
    let (s, _) = Story::standard();
    let log =
        |name| String::from_utf8(s.witness.command(&["findings", "--holder", name]).output().unwrap().stderr).unwrap();
    assert!(log("acne").contains("no holder named \"acne\"; the latest scan watched acme"), "{}", log("acne"));
    assert_eq!(log("acme"), "");
}

#[test]
fn inspect_takes_a_uri() {
    let (s, Cast { rir, roa, .. }) = Story::standard_via(Via::Mirror);
    assert!(s.witness.run(&["inspect", &roa.uri]).contains("10.1.0.0/17"));
    assert!(s.witness.run(&["inspect", &s.world[rir].uri]).contains("0.0.0.0/0"));
    let output = s.witness.command(&["inspect", "rsync://rpki.acme.example/repo/none.roa"]).output().unwrap();
    assert!(String::from_utf8(output.stderr).unwrap().contains("no scan has been served this URI"));
}

#[test]
fn a_check_of_the_configuration_lists_the_files_that_it_read() {
    let (s, _) = Story::standard();
    let home = s.witness.home();
    std::fs::write(home.join("routes.txt"), "10.1.0.0/17 AS64501\n").unwrap();
    std::fs::write(home.join("witness.toml"), "tal = ['tals']\nwatch = 'watch.toml'\nroutes = 'routes.txt'").unwrap();
    let text = s.witness.run(&["config", "check", "--config", home.join("witness.toml").to_str().unwrap()]);
    for name in ["witness.toml", "watch.toml", "routes.txt", "tals/rir.tal"] {
        assert!(text.contains(&format!("    {}\n", home.join(name).display())), "{text}");
    }
}
