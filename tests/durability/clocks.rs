//! Clocks that jump.

use crate::*;

#[test]
fn a_clock_that_jumps_back_stops_scans_until_it_is_right() {
    let (mut s, Cast { roa, .. }) = attacked();
    let (before, now) = (history(&s.witness), s.world.now);
    s.world.now -= DAY;
    let flags = s.stage();
    refused(scan_command(&s.witness, &flags), &["the last scan was at", "correct the clock"]);
    assert_eq!(history(&s.witness), before);
    s.world.now = now;
    s.scan([ongoing("revocation", "roa", &roa.uri).lost(&roa.vrps)]);
}

#[test]
fn a_redated_backup_is_the_way_back_from_a_clock_that_ran_ahead() {
    for leap in [2 * DAY, 20 * YEAR] {
        let (mut s, Cast { acme, roa, roa6, .. }) = attacked();
        let (smtp, now) = (SmtpCatcher::start().unwrap(), s.world.now);
        s.flags = mailing(&smtp);
        s.world.now += leap;
        let flags = s.stage();
        assert!(s.witness.scan(&flags).vrps.is_empty());
        s.world.now = now + HOUR;
        let flags = s.stage();
        refused(scan_command(&s.witness, &flags), &["the last scan was at"]);

        let (before, copy) = (history(&s.witness), s.witness.home().join("copy"));
        s.witness.run(&["backup", copy.to_str().unwrap(), "--redate", &rfc3339(now + HOUR)]);
        assert_eq!(history(&s.witness), before);
        let mended = restored(&fs::read(copy).unwrap());
        assert_eq!(mended.vrps(&["--at", &rfc3339(now)]), s.vrps);
        let findings = mended.run(&["findings", "--all", "--format", "json"]);
        let first_seen = |time| findings.contains(&format!("\"first_seen\": \"{}\"", rfc3339(time)));
        assert!(first_seen(now + HOUR) && !first_seen(now + leap + 5 * MINUTE), "{findings}");

        let report = mended.scan(&flags);
        assert_eq!(report.vrps, s.vrps);
        assert_eq!(set(report.alarms().map(|it| &it.uri)), set([&roa.uri]), "{report}");

        smtp.take();
        s.world.withdraw(&roa6);
        s.world.publish(acme);
        let report = mended.scan(&s.stage());
        assert!(report.alarms().any(|it| it.uri == roa6.uri), "{report}");
        assert!(smtp.take().iter().any(|mail| mail.part("text/plain").contains("2001:db8:100::/40")));
    }
}
