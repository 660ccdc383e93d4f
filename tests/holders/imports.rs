//! `watch add`, and `watch import` of files as people bring them.

use std::fs;

use crate::support::*;
use crate::watch;

/// The new watch file, and what was said about it.
#[track_caller]
fn import(s: &Story, name: &str, bytes: &[u8]) -> (String, String) {
    fs::write(s.witness.home().join(name), bytes).unwrap();
    let (status, file, said) = watch(s, &["import", name, "--output", "-"]);
    assert_eq!(status, 0, "{said}");
    (file, said)
}

#[test]
fn our_own_json_and_a_spreadsheets_code_page_are_read() {
    let (s, _) = Story::standard();
    let export = s.witness.run(&["vrps", "--format", "json", "--asn", "64505"]);
    assert!(import(&s, "export", export.as_bytes()).0.contains("roas = [\n    \"10.2.0.0/16 AS64505\",\n]"));
    let sheet = b"Origin AS;Prefix;Max Length;Site\r\n64500;192.0.2.0/24;25;S\xe3o Paulo\r\n";
    assert!(import(&s, "roas.csv", sheet).0.contains("192.0.2.0/24-25 AS64500"));
}

#[test]
fn bgpalerters_announcements_are_masked_and_become_routes() {
    let (mut s, Cast { acme, roa, .. }) = Story::standard();
    let (file, said) = import(&s, "prefixes.yml", b"10.1.0.0/16:\n  asn: 64501\n10.1.16.9/20:\n  asn: 64501\n");
    assert!(said.contains("10.1.16.9/20 as 10.1.16.0/20"), "{said}");
    (s.holder, s.declared) = (Some(file.split_once("[[holder]]").unwrap().1.into()), None);
    s.world.withdraw(&roa);
    s.world.publish(acme);
    s.scan_anything();
    let text = s.witness.run(&["findings"]);
    assert!(text.contains("10.1.16.0/20 from AS64501: valid to not-found"), "{text}");
}

#[test]
fn adding_keeps_all_that_is_there() {
    let (s, _) = Story::standard();
    let path = s.witness.home().join("ours.toml");
    let before = "# Ours.\r\n[[holder]]\r\nname = 'a'\r\nemail = 'a@a.example' # the desk\r\nresources = ['10.1.0.0/17']\r\nroas = []\r\n";
    fs::write(&path, before).unwrap();
    let add = |arguments: &[&str]| watch(&s, &[&["add", "--watch", "ours.toml"], arguments].concat());

    assert_eq!(add(&["10.1.0.0/16", "--email", "b@a.example"]).0, 0);
    let text = fs::read_to_string(&path).unwrap();
    for kept in [
        "# Ours.\r\n",
        "['a@a.example', 'b@a.example'] # the desk",
        "['10.1.0.0/17', '10.1.128.0/17']",
        "10.1.192.0/24 AS64502",
    ] {
        assert!(text.contains(kept), "{text}");
    }
    // The holder had left this one out, and adding other addresses does not declare it.
    assert!(!text.contains("10.1.0.0/17-20"), "{text}");

    assert_eq!(add(&["AS64505", "--name", "b"]).0, 0);
    let longer = fs::read_to_string(&path).unwrap();
    assert!(longer.starts_with(&text) && longer.contains("\"10.2.0.0/16 AS64505\",\r\n"), "{longer}");
    for arguments in [&["AS65000"][..], &["AS65000", "--name", "b", "--email", "nonsense"]] {
        assert_eq!((add(arguments).0, fs::read_to_string(&path).unwrap()), (1, longer.clone()));
    }
}
