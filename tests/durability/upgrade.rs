//! The first scans with a state directory that release 0.2 wrote.

use crate::*;

#[test]
fn what_was_let_pass_counts_as_acknowledged_and_nothing_is_sent_twice() {
    let (witness, record) = fixture::unpack(&PathBuf::from(fixture::FIXTURES).join("format-2.tar.xz"));
    let (path, vrp) = (witness.home().join("watch.toml"), "10.1.192.0/24 AS64502");
    fs::write(&path, fs::read_to_string(&path).unwrap().replace(&format!("{vrp:?}, "), "")).unwrap();

    let smtp = SmtpCatcher::start().unwrap();
    let flags = [fixture::next_scan(&witness, &record), mailing(&smtp)].concat();
    // The mail server was down for the last scan, so 0.2 itself would now send these three.
    for mails in [3, 0] {
        let report = witness.scan(&flags);
        assert!(report.findings.iter().all(|finding| finding.state == "ongoing"), "{report}");
        assert_eq!(smtp.take().len(), mails);
    }
    let holder = witness.json::<Value>(&["status"])["holders"][0].take();
    let discrepancies = holder["discrepancies"].as_array().unwrap();
    let undeclared = discrepancies.iter().find(|it| it["fact"] == format!("ROA {vrp}")).unwrap();
    assert_eq!(undeclared["state"], "unexpected");
    assert!(
        witness.json::<Value>(&["findings", "show", &undeclared["finding"].to_string()])["acknowledged_at"].is_string()
    );
    // What open findings had taken is still expected, declared or not.
    for fact in ["ROA 10.1.0.0/17-20 AS64501", "ASPA of AS64501 with AS64496, AS64497", "contact noc@acme.example"] {
        assert!(discrepancies.iter().any(|it| it["fact"] == fact && it["state"] == "missing"), "{fact}: {holder}");
    }
}
