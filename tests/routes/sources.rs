//! Where routes come from.

use std::io::Write;

use crate::*;

/// Whether a scan succeeded, and its output and log.
fn scan_in_text(s: &mut Story) -> (bool, String, String) {
    let flags = s.stage();
    let output = s.witness.command(&scan_arguments(&flags)).output().unwrap();
    (output.status.success(), String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap())
}

#[test]
fn gzipped_dumps_for_both_families_are_downloaded() {
    let (mut s, Cast { acme, .. }) = Story::standard_via(Via::Rrdp);
    for (path, route) in [("/v4.gz", "64501\t10.1.16.0/20\t300"), ("/v6.gz", "64501\t2001:db8:100::/48\t300")] {
        let mut dump = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        write!(dump, "% origin, prefix, peers\n\n{route}\n\n% End of dump\n").unwrap();
        s.rrdp().reply(path, Reply::ok(dump.finish().unwrap()));
    }
    s.flags = vec!["--routes".into(), format!("{},{}", s.rrdp().url("/v4.gz"), s.rrdp().url("/v6.gz"))];
    let certificate = s.world[acme].certificate();
    withdraw(&mut s, &certificate);
    let hurt = ["10.1.16.0/20 64501 valid not-found", "2001:db8:100::/48 64501 valid not-found"];
    assert_eq!(changes(about(&scan(&mut s), &certificate)), hurt);
}

#[test]
fn a_scan_that_cannot_download_them_says_so_without_the_secret_and_goes_on() {
    let (mut s, Cast { roa, .. }) = Story::standard_via(Via::Rrdp);
    s.flags = vec!["--routes".into(), s.rrdp().url("/absent?token=hidden")];
    withdraw(&mut s, &roa);
    let (succeeded, out, log) = scan_in_text(&mut s);
    assert!(succeeded && out.contains("10.1.0.0/17 from AS64501: valid to not-found"), "{out}");
    assert!(
        log.contains("the declared ROAs stand in") && log.contains("/absent: the server answered HTTP 404"),
        "{log}"
    );
    assert!(!log.contains("hidden"), "{log}");
}

#[test]
fn a_bad_file_stops_the_scan_with_its_line_and_cause() {
    let (mut s, _) = Story::unscanned(Via::Mirror);
    let path = announce(&mut s, "10.1.0.0/17 AS64501\n10.1.0.1/17 AS64501\n");
    let (succeeded, _, log) = scan_in_text(&mut s);
    assert!(!succeeded && log.contains(&format!("{path}, line 2: \"10.1.0.1/17\" has host bits set")), "{log}");
}
