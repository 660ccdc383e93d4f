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

#[test]
fn a_download_is_kept_for_an_hour_and_stands_in_when_the_next_is_bad() {
    let (mut s, _) = Story::standard_via(Via::Rrdp);
    let dump = "% RIS\n64501\t10.1.4.0/24\t40\nLocal\t10.1.5.0/24\t1\n64666\t10.1.6.0/24\t2\n";
    s.rrdp().reply("/dump", Reply::ok(dump));
    s.flags = vec!["--routes".into(), s.rrdp().url("/dump")];
    let downloads = |s: &Story| s.rrdp().take_requests().iter().filter(|it| it.path == "/dump").count();
    let (_, _, log) = scan_in_text(&mut s);
    assert!(log.contains("1 odd entry skipped") && log.contains("line 3"), "{log}");
    let found = |s: &mut Story| Vec::from_iter(loud(s).iter().flat_map(invalid));
    assert_eq!((found(&mut s), downloads(&s)), (vec!["10.1.4.0/24 64501 false".into()], 1));

    s.wait(HOUR);
    s.rrdp().reply("/dump", Reply::ok("<html>Maintenance</html>"));
    assert_eq!((found(&mut s), downloads(&s)), (vec!["10.1.4.0/24 64501 false".into()], 1));
    s.rrdp().reply("/dump", Reply::ok("64501\t10.1.0.0/17\t300"));
    assert_eq!(found(&mut s), [""; 0]);
}

#[test]
fn a_table_dump_is_read_in_any_compression_and_half_of_one_is_refused() {
    let (mut s, _) = Story::standard();
    let routes: [(&str, &[&str]); 4] = [
        ("10.1.0.0/17", &["65001 64496 64501"; 12]),
        ("10.1.4.0/24", &["65001 64496 64501"; 3]),
        ("10.1.5.0/24", &["65001 64666"; 2]),
        ("2001:db8:100::/48", &["65001 {64501,64502}"; 3]),
    ];
    let dump = table_dump(12, &routes);
    let (mut gzip, mut bzip2) = (
        flate2::write::GzEncoder::new(Vec::new(), Default::default()),
        bzip2::write::BzEncoder::new(Vec::new(), Default::default()),
    );
    gzip.write_all(&dump).and_then(|()| bzip2.write_all(&dump)).unwrap();
    for file in [gzip.finish().unwrap(), bzip2.finish().unwrap(), zstd::encode_all(&dump[..], 0).unwrap(), dump] {
        announce(&mut s, &file);
        let found = Vec::from_iter(loud(&mut s).iter().flat_map(invalid));
        assert_eq!(found, ["10.1.4.0/24 64501 false", "2001:db8:100::/48 null true"]);
        let path = announce(&mut s, &file[..file.len() - 3]);
        let (succeeded, _, log) = scan_in_text(&mut s);
        assert!(!succeeded && log.contains(&format!("{path}: it cannot be read to its end")), "{log}");
    }
    // A router has few peers, and each of its routes counts.
    announce(&mut s, table_dump(2, &routes[2..3]));
    assert_eq!(invalid(&loud(&mut s)[0]), ["10.1.5.0/24 64666 true"]);
}
