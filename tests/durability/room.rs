//! Floods, `disk-limit`, and what is not kept for good.

use crate::*;

const MEGABYTE: usize = 1_000_000;

fn configure(s: &mut Story, settings: &str) {
    let path = s.witness.home().join("witness.toml");
    fs::write(&path, settings).unwrap();
    s.flags.extend(["--config".into(), path.display().to_string()]);
}

fn size(s: &Story) -> usize {
    fs::metadata(database(&s.witness)).unwrap().len() as usize
}

/// How many versions of the file the archive has.
fn archived(s: &Story, uri: &str) -> usize {
    let query = "SELECT 1 FROM archive_file f JOIN archive_directory d ON d.id = directory WHERE uri || name";
    rows(&s.witness, &[&format!("{query} = '{uri}'")]).len()
}

fn exports(s: &Story, finding: &Finding) -> bool {
    s.witness.command(&["evidence", "export", &finding.id_text(), "-o", "-"]).output().unwrap().status.success()
}

fn strangers_new_roa(s: &mut Story, cast: &Cast, third: usize) -> Finding {
    let roa = s.world.issue(cast.bystander, Spec::roa([format!("10.2.{third}.0/24 AS64510")]));
    s.world.publish(cast.bystander);
    s.scan_anything().findings.into_iter().find(|it| it.uri == roa.uri).unwrap()
}

/// Ten files in a directory of a CA, or in one that no certificate names. Every second round's stay.
fn flood(s: &mut Story, cast: &Cast, round: usize) {
    let directory =
        [s.world[cast.bystander].directory.clone(), s.world.hosts.rsync(&s.world[cast.acme].host) + "junk/"];
    for file in 0..10 {
        let name = if round.is_multiple_of(2) { format!("{round}-{file}.roa") } else { format!("{file}.roa") };
        s.world.files.insert(format!("{}{name}", directory[file % 2]), vec![round as u8; MEGABYTE / 10].into());
    }
}

#[test]
fn a_flood_of_unlisted_files_is_bounded_and_hides_no_revocation() {
    for via in [Via::Rrdp, Via::Mirror] {
        let ((mut s, cast), smtp) = (Story::standard_via(via), SmtpCatcher::start().unwrap());
        configure(&mut s, "limits.junk-size = 1_000_000");
        s.flags.extend(mailing(&smtp));
        let at_first = size(&s);
        for round in 0..12 {
            flood(&mut s, &cast, round);
            assert_eq!(s.scan_vrps().alarms().count(), 0);
        }
        flood(&mut s, &cast, 13);
        s.world.withdraw(&cast.roa);
        s.world.publish(cast.acme);
        let report = s.scan([opened("revocation", "roa", &cast.roa.uri).lost(&cast.roa.vrps).critical()]);
        assert!(exports(&s, report.the("revocation")));
        assert!(smtp.take().iter().any(|mail| mail.subject().contains("revocation")));
        assert!(size(&s) < at_first + 5 * MEGABYTE, "{via:?}: {} bytes after 13 MB of junk", size(&s));
    }
}

#[test]
fn deltas_still_fit_after_junk_has_been_shed() {
    let (mut s, cast) = Story::standard_via(Via::Rrdp);
    configure(&mut s, "limits.junk-size = 100_000");
    for round in [1, 3, 5] {
        flood(&mut s, &cast, round);
        s.scan_vrps();
    }
    let requests = s.rrdp().take_requests();
    assert_eq!(requests.iter().filter(|it| it.path.contains("snapshot") && !it.path.contains("/1/")).count(), 0);
    assert!(requests.iter().any(|it| it.path.contains("delta")));
}

#[test]
fn files_that_came_ahead_of_their_manifest_outlast_a_flood() {
    let (mut s, cast) = Story::standard_via(Via::Rrdp);
    configure(&mut s, "limits.junk-size = 300_000");
    let roa = s.world.issue(cast.bystander, Spec::roa(["10.2.9.0/24 AS64510"]));
    s.world.files.insert(roa.uri.clone(), roa.data.clone());
    let junk = s.world.hosts.rsync(&s.world[cast.bystander].host) + "junk/";
    s.world.files.extend((0..10).map(|file| (format!("{junk}{file}.roa"), vec![file; MEGABYTE / 10].into())));
    s.scan_vrps();
    s.world.publish(cast.bystander);
    s.appear(&roa.vrps);
    s.scan_vrps();
}

#[test]
fn a_file_that_was_listed_in_the_end_is_no_junk_when_it_is_withdrawn() {
    let (mut s, cast) = Story::standard_via(Via::Rrdp);
    configure(&mut s, "limits.junk-size = 100_000");
    let roa = s.world.issue(cast.bystander, Spec::roa(["10.2.9.0/24 AS64510"]));
    s.world.files.insert(roa.uri.clone(), roa.data.clone());
    s.scan_anything();
    s.world.publish(cast.bystander);
    s.scan_anything();
    s.world.withdraw(&roa);
    s.world.publish(cast.bystander);
    flood(&mut s, &cast, 1);
    s.scan_anything();
    assert_eq!(archived(&s, &roa.uri), 1);
}

#[test]
fn a_holders_new_ca_whose_files_were_shed_gets_them_back_with_the_next_poll() {
    let (mut s, cast) = Story::standard_via(Via::Rrdp);
    configure(&mut s, "limits.junk-size = 1");
    let branch = s.world.uncertified(Some(cast.acme), "newcomer", "10.1.240.0/24", &s.world[cast.acme].host.clone());
    s.world.issue(branch, Spec::roa(["10.1.240.0/24 AS64501"]));
    s.world.publish(branch);
    s.scan_vrps();
    s.world.certify(branch);
    s.world.publish(cast.acme);
    let [first, second] = [(); 2].map(|()| {
        let flags = s.stage();
        s.witness.scan(&flags)
    });
    assert!(first.alarms().any(|it| it.kind == "limit"), "{first}");
    assert!(second.vrps.contains("10.1.240.0/24 AS64501") && second.alarms().all(|it| it.kind != "limit"), "{second}");
}

#[test]
fn junk_under_the_uri_of_a_holder_is_spared_only_in_the_holders_repository() {
    let (mut s, cast) = Story::standard_via(Via::Rrdp);
    configure(&mut s, "limits.junk-size = 100_000");
    let (flags, host) = (s.stage(), s.world[cast.bystander].host.clone());
    let junk = (0..4).map(|file| (s.world[cast.acme].uri_of(&format!("{file}.roa")), vec![file; MEGABYTE].into()));
    s.rrdp().amend(&host, &Files::new(), &junk.collect());
    s.witness.scan(&flags);
    assert_eq!(rows(&s.witness, &["SELECT 1 FROM archive_junk WHERE is_shed"]).len(), 4);
}

#[test]
fn only_a_strangers_routine_change_loses_its_evidence() {
    let (mut s, cast) = attacked();
    let holders = s.scan_anything().the("revocation").clone();
    let (old, cited) = (strangers_new_roa(&mut s, &cast, 8), |s: &Story, finding: &Finding| {
        s.witness.json::<Value>(&["findings", "show", &finding.id_text()])["evidence"].as_array().unwrap().len()
    });
    assert!(exports(&s, &old) && cited(&s, &old) > 1);
    s.wait(13 * DAY);
    let recent = strangers_new_roa(&mut s, &cast, 9);
    s.wait(2 * DAY);
    s.scan_anything();
    refused(s.witness.command(&["evidence", "export", &old.id_text(), "-o", "-"]), &["routine", "retention-days"]);
    assert_eq!(cited(&s, &old), 1);
    // Both cite certificates that the old one cited too.
    for finding in [recent, holders] {
        let path = s.witness.home().join(finding.id_text()).display().to_string();
        let verdict = s.witness.run(&["evidence", "export", &finding.id_text(), "-o", &path]);
        assert!(!verdict.contains("UNPROVEN"), "{verdict}");
    }
}

#[test]
fn the_limit_sheds_strangers_history_in_order_and_says_so_and_never_a_holders() {
    let (mut s, cast) = attacked();
    let (holders, routine) = (s.scan_anything().the("revocation").clone(), strangers_new_roa(&mut s, &cast, 8));
    let said = |s: &Story| s.witness.run(&["findings", "--kind", "monitor"]);
    let flags = s.flags.clone();
    let limit = size(&s) + 4 * MEGABYTE;
    configure(&mut s, &format!("disk-limit = {limit}"));
    // Files that a manifest lists are no junk.
    for round in 0..8 {
        s.world.list_bytes(cast.bystander, "large.bin", vec![round; MEGABYTE]);
        s.world.publish(cast.bystander);
        s.scan_vrps();
        assert!(size(&s) <= limit, "{} bytes in round {round}", size(&s));
    }
    assert!(said(&s).contains("superseded objects") && exports(&s, &routine), "{}", said(&s));

    s.flags = flags;
    configure(&mut s, "disk-limit = '1 MB'");
    s.scan_vrps();
    assert!(said(&s).contains("stays above it") && !exports(&s, &routine), "{}", said(&s));
    assert!(exports(&s, &holders));
    assert_eq!([archived(&s, &cast.roa.uri), archived(&s, &s.world[cast.bystander].uri_of("large.bin"))], [1, 1]);
}
