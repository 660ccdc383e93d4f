//! Certificates against the delegated statistics.

use crate::*;

const MAPPED: &str = "[conflicts.registries]\nrir = \"ripencc\"\nother = \"arin\"";
/// 768 of the addresses that faraway holds under ARIN.
const FOREIGN: &str = "ripencc|NL|ipv4|172.16.1.0|768|20200101|allocated|x";

fn file(date: &str, records: &str) -> String {
    format!("2|nro|1|9|19830101|{date}|+0000\n{records}\n")
}

fn audited(date: &str, records: &str) -> (Story, Cast) {
    let (mut s, cast) = Story::unscanned(Via::default());
    configure(&mut s, MAPPED);
    supply(&mut s, "--delegated", "nro.txt", &file(date, records));
    (s, cast)
}

#[test]
fn another_registrys_resources_are_a_conflict_until_the_statistics_agree() {
    let (mut s, Cast { faraway, .. }) = audited("20260601", FOREIGN);
    let uri = s.world[faraway].uri.clone();
    let report = s.scan([opened("conflict", "ca", &uri).info()]);
    let finding = whole(&s, &report, "conflict");
    assert_eq!(finding["resources"], "172.16.1.0-172.16.3.255");
    assert_eq!(finding["rivals"][0]["registry"], "ripencc");

    supply(&mut s, "--delegated", "arin.txt", &file("20260601", &FOREIGN.replace("ripencc", "arin")));
    assert_eq!(s.scan([]).the("conflict").state, "resolved");
}

#[test]
fn available_resources_count_against_a_member_and_not_against_a_pool() {
    let records = "ripencc||ipv4|10.2.0.0|256||available|\nripencc||ipv4|10.99.0.0|256||available|";
    let (mut s, Cast { bystander, .. }) = audited("20260601", records);
    s.scan([opened("conflict", "ca", &s.world[bystander].uri)]);
}

#[test]
fn partial_outdated_and_earlier_files_are_quiet() {
    let partial = "ripencc|NL|ipv4|10.0.0.0|256|20200101|allocated|x\narin|US|asn|1|1|20200101|assigned|y";
    for (date, records) in [("20260601", partial), ("20190909", FOREIGN), ("20260530", FOREIGN)] {
        audited(date, records).0.scan([]);
    }
}

#[test]
fn statistics_that_move_first_get_the_grace_period() {
    let (mut s, Cast { faraway, .. }) = audited("20260601", &FOREIGN.replace("ripencc", "arin"));
    s.scan([]);
    s.wait(DAY);
    supply(&mut s, "--delegated", "nro.txt", &file("20260602", FOREIGN));
    s.scan([]);
    s.wait(4 * DAY);
    supply(&mut s, "--delegated", "nro.txt", &file("20260606", FOREIGN));
    s.scan([opened("conflict", "ca", &s.world[faraway].uri)]);
}

#[test]
fn wholesale_disagreement_is_one_finding() {
    let mut s = Story::empty(Via::default());
    let anchor = s.world.trust_anchor("lacnic");
    for number in 0..25 {
        s.world.child(anchor, &format!("m{number}"), &format!("10.{number}.0.0/16"));
    }
    s.world.publish_all();
    supply(&mut s, "--delegated", "nro.txt", &file("20260601", "arin|US|ipv4|10.0.0.0|16777216||allocated"));
    let report = s.scan([opened("conflict", "ca", &s.world[anchor].uri)]);
    assert!(report.the("conflict").summary.starts_with("25 CAs"));
}

#[test]
fn a_failed_download_resolves_nothing() {
    let (mut s, Cast { faraway, .. }) = Story::unscanned(Via::Rrdp);
    configure(&mut s, MAPPED);
    s.rrdp().reply("/nro", Reply::ok(file("20260601", FOREIGN)));
    let (url, uri) = (s.rrdp().url("/nro"), s.world[faraway].uri.clone());
    s.flags.extend(["--delegated".into(), url]);
    s.scan([opened("conflict", "ca", &uri)]);
    s.rrdp().reply("/nro", Reply::status(503));
    s.scan([ongoing("conflict", "ca", &uri)]);
}

#[test]
fn a_bad_file_is_refused_with_its_line() {
    let (mut s, _) = audited("20260601", "arin|US|ipv4|10.0.0.0|many||allocated");
    let message = refusal(&mut s);
    assert!(message.contains("nro.txt, line 2: \"many\" is not a whole number"), "{message}");
}
