use std::path::PathBuf;

use proptest::prelude::*;

use super::*;
use crate::resources::{Family, sample};

const SKI_7: &str = "BwcHBwcHBwcHBwcHBwcHBwcHBwc";

/// A version 2 file, in which the entries of the array at index `i` start on line `3 + i`.
fn file(filled: &[(&str, &str)]) -> String {
    let array = |name: &str| {
        let entries: Vec<_> = filled.iter().filter(|(array, _)| *array == name).map(|(_, entry)| *entry).collect();
        format!("\"{name}\": [{}]", entries.join(", "))
    };
    format!(
        "{{\n\"slurmVersion\": 2,\n\"validationOutputFilters\": {{{}}},\n\"locallyAddedAssertions\": {{{}}}\n}}\n",
        ["prefixFilters", "bgpsecFilters", "aspaFilters"].map(array).join(",\n"),
        ["prefixAssertions", "bgpsecAssertions", "aspaAssertions"].map(array).join(",\n"),
    )
}

/// Loads the files as `0.json`, `1.json` and so on.
fn load(files: &[impl AsRef<[u8]>]) -> Result<Slurm, String> {
    let directory = tempfile::tempdir().unwrap();
    let paths: Vec<PathBuf> = (0..files.len()).map(|index| directory.path().join(format!("{index}.json"))).collect();
    paths.iter().zip(files).for_each(|(path, bytes)| std::fs::write(path, bytes).unwrap());
    Slurm::load(&paths).map_err(|error| error.to_string().replace(&format!("{}/", directory.path().display()), ""))
}

fn of_rules(rules: impl IntoIterator<Item = Rule>) -> Slurm {
    Slurm { entries: rules.into_iter().map(|rule| Entry { rule, comment: None }).collect() }
}

#[test]
fn filters_remove_what_they_match() {
    let both = format!(r#"{{"SKI": "{SKI_7}", "asn": 1}}"#);
    let slurm = load(&[file(&[
        ("prefixFilters", r#"{"prefix": "10.1.0.0/16", "comment": "equal or more specific"}"#),
        ("prefixFilters", r#"{"prefix": "2001:db8::/32", "asn": 2}"#),
        ("prefixFilters", r#"{"asn": 3}"#),
        ("bgpsecFilters", &both),
        ("bgpsecFilters", r#"{"asn": 4}"#),
        ("aspaFilters", r#"{"customerAsn": 1}"#),
    ])])
    .unwrap();
    let kept = ["10.0.0.0/8-24 AS1", "10.2.0.0/16 AS2", "2001:db8::/32 AS1", "key AS1 8", "key AS2 7", "aspa AS2 AS1"];
    let removed = [
        "10.1.0.0/16 AS1",
        "10.1.255.255/32 AS9",
        "2001:db8:1::/48 AS2",
        "192.0.2.0/24 AS3",
        "key AS1 7",
        "key AS4 8",
        "aspa AS1 AS2",
    ];
    let mut expected = sample::table(&kept);
    expected.anchor_index(ANCHOR);
    assert_eq!(slurm.apply(&sample::table(&[&kept[..], &removed].concat())), expected);
}

#[test]
fn assertions_outlive_filters_and_imply_none() {
    let slurm = load(&[file(&[
        ("prefixFilters", r#"{"prefix": "10.0.0.0/8"}"#),
        ("aspaFilters", r#"{"customerAsn": 2}"#),
        ("prefixAssertions", r#"{"prefix": "10.1.0.0/16", "asn": 1, "maxPrefixLength": 20}"#),
        ("prefixAssertions", r#"{"prefix": "192.0.2.0/24", "asn": 1}"#),
        ("aspaAssertions", r#"{"customerAsn": 1, "providerAsns": [5]}"#),
        ("aspaAssertions", r#"{"customerAsn": 2, "providerAsns": [5]}"#),
    ])])
    .unwrap();
    let result = slurm.apply(&sample::table(&["10.1.0.0/16 AS2", "192.0.2.0/24 AS1", "aspa AS1 AS6", "aspa AS2 AS6"]));
    let vrps: Vec<_> = result.vrps.iter().map(|vrp| format!("{} {}", vrp.payload, result.anchor_name(vrp))).collect();
    assert_eq!(vrps, ["10.1.0.0/16-20 AS1 slurm", "192.0.2.0/24 AS1 ta"]);
    assert_eq!(result.aspa(Asn(1)).unwrap().providers, [Asn(5), Asn(6)]);
    assert_eq!(result.aspa(Asn(2)).unwrap().providers, [Asn(5)]);
}

#[test]
fn a_written_file_loads_again() {
    let mut slurm = of_rules([
        Rule::FilterVrps(Filter::Only("10.0.0.0/8".parse().unwrap())),
        Rule::FilterRouterKeys(Filter::Both(KeyId([0xfb; 20]), Asn(1))),
        Rule::FilterAspa { customer: Asn(1) },
        Rule::AssertVrp("2001:db8::/32-48 AS1".parse().unwrap()),
        Rule::AssertRouterKey(sample::router_key(Asn(1), 0xff)),
        Rule::AssertAspa(Aspa { customer: Asn(1), providers: vec![Asn(0)] }),
    ]);
    slurm.entries[0].comment = Some("\"quoted\"\n".into());
    assert_eq!(load(&[slurm.to_json()]).unwrap(), slurm);
    assert!(slurm.apply(&Payloads::default()).has_router_key(&sample::router_key(Asn(1), 0xff)));

    slurm.entries.retain(|entry| !matches!(entry.rule, Rule::FilterAspa { .. } | Rule::AssertAspa(_)));
    assert!(slurm.to_json().contains("\"slurmVersion\": 1"));
    assert_eq!(load(&[slurm.to_json()]).unwrap(), slurm);
    assert!(load(&[Slurm::default().to_json()]).unwrap().is_empty());
}

#[test]
fn ordinary_variations_give_the_clean_files_result() {
    let clean = file(&[("prefixAssertions", r#"{"prefix": "2001:db8::/32", "asn": 64500}"#)]);
    for variant in [
        format!("\u{feff}\r\n{}", clean.replace('\n', "\r\n")).into_bytes(),
        clean.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        clean.replace("db8", "DB8").replace("64500", "\"as64500\"").into_bytes(),
    ] {
        assert_eq!(load(&[variant]).unwrap(), load(&[&clean]).unwrap());
    }
}

#[test]
fn a_bad_entry_is_refused_with_its_line_and_cause() {
    let padded = format!(r#"{{"SKI": "{SKI_7}="}}"#);
    let bad_key = format!(r#"{{"asn": 1, "SKI": "{SKI_7}", "routerPublicKey": "AAAA"}}"#);
    for (array, entry, line, cause) in [
        ("prefixFilters", r#"{"comment": "all"}"#, 3, "needs \"prefix\", \"asn\" or both"),
        ("prefixFilters", r#"{"prefix": null, "asn": 1}"#, 3, "invalid type: null"),
        ("prefixFilters", "{\n\"prefix\": \"10.0.0.1/8\"\n\n}", 4, "did you mean 10.0.0.0/8?"),
        ("prefixFilters", "{\"asn\": 1,\n\"prefx\": \"10.0.0.0/8\"}", 4, "unknown field `prefx`"),
        ("prefixFilters", r#"{"asn": 1, "asn": 2}"#, 3, "duplicate field `asn`"),
        ("prefixFilters", r#"{"asn": 4294967296}"#, 3, "is not an AS number"),
        ("prefixFilters", r#"["10.0.0.0/8", 1, ""]"#, 3, "expected a JSON object"),
        ("prefixFilters", r#"{"\u001b[2J": 1}"#, 3, "unknown field `\\u{1b}[2J`"),
        ("bgpsecFilters", r#"{"SKI": "AAAA"}"#, 4, "this has 3"),
        ("bgpsecFilters", r#"{"SKI": "<ski>"}"#, 4, "is not base64url"),
        ("bgpsecFilters", &padded, 4, &format!("write \"{SKI_7}\"")),
        ("aspaFilters", r#"{"customerAsid": 1}"#, 5, "expected `customerAsn`"),
        ("prefixAssertions", r#"{"prefix": "10.0.0.0/8"}"#, 6, "missing field `asn`"),
        ("prefixAssertions", r#"{"prefix": "10.0.0.0/8", "asn": 1, "maxPrefixLength": 33}"#, 6, "8 to 32, not 33"),
        ("prefixAssertions", r#"{"prefix": "10.0.0.0/8", "asn": 1, "maxPrefixLength": 7}"#, 6, "8 to 32, not 7"),
        ("bgpsecAssertions", &bad_key, 7, "P-256"),
        ("aspaAssertions", r#"{"customerAsn": 1, "providerAsns": []}"#, 8, "not 0"),
        ("aspaAssertions", r#"{"customerAsn": 1, "providerAsns": [3, 3]}"#, 8, "AS3 is followed by AS3"),
        ("aspaAssertions", r#"{"customerAsn": 1, "providerAsns": [1]}"#, 8, "its own provider"),
        ("aspaAssertions", r#"{"customerAsn": 1, "providerAsns": [0, 2]}"#, 8, "stand alone"),
        ("aspaAssertions", r#"{"customerAsn": 0, "providerAsns": [2]}"#, 8, "AS0 cannot be a customer"),
        ("aspaAssertions", r#"{"customerAsn": 1, "providerAsns": [2]},"#, 8, "expected value"),
    ] {
        let error = load(&[file(&[(array, entry)])]).unwrap_err();
        assert!(error.starts_with(&format!("0.json, line {line}: ")) && error.contains(cause), "{entry}: {error}");
    }
}

#[test]
fn the_version_decides_which_arrays_there_are() {
    let refusal = |from: &str, to: &str| load(&[file(&[]).replace(from, to)]).unwrap_err();
    assert_eq!(refusal(": 2", ": 3"), "0.json, line 2: slurmVersion must be 1 or 2, not 3");
    assert_eq!(refusal(": 2", ": 1"), "0.json, line 3: `aspaFilters` needs slurmVersion 2");
    assert_eq!(
        refusal(",\n\"aspaAssertions\": []", ""),
        "0.json, line 6: slurmVersion 2 needs `aspaAssertions`, even if it is empty"
    );
    assert_eq!(refusal("\"bgpsecFilters\": [],\n", ""), "0.json, line 4: missing field `bgpsecFilters`");
    assert_eq!(load(&[""]).unwrap_err(), "0.json, line 1: expected a JSON object");
}

#[test]
fn files_must_not_overlap() {
    let first = file(&[
        ("prefixFilters", r#"{"prefix": "10.1.0.0/16"}"#),
        ("prefixFilters", r#"{"asn": 1}"#),
        ("bgpsecFilters", r#"{"asn": 2}"#),
        ("aspaFilters", r#"{"customerAsn": 3}"#),
    ]);
    let with = |array, entry| load(&[&first, &file(&[(array, entry)])]);
    assert_eq!(
        with("prefixAssertions", r#"{"prefix": "10.0.0.0/8", "asn": 9}"#).unwrap_err(),
        "1.json, line 6: 10.0.0.0/8 overlaps 10.1.0.0/16 in 0.json, line 3; move both entries to one file (RFC 8416, 4.2)"
    );
    assert!(with("prefixFilters", r#"{"prefix": "10.1.2.0/24"}"#).is_err());
    assert!(with("bgpsecFilters", r#"{"asn": 2}"#).unwrap_err().contains("router keys of AS2"));
    assert!(with("aspaAssertions", r#"{"customerAsn": 3, "providerAsns": [2]}"#).unwrap_err().contains("ASPA of AS3"));
    assert_eq!(with("prefixAssertions", r#"{"prefix": "10.2.0.0/16", "asn": 1}"#).unwrap().entries.len(), 5);
    assert_eq!(with("bgpsecFilters", r#"{"asn": 3}"#).unwrap().entries.len(), 5);
}

#[test]
fn a_file_named_twice_does_not_overlap_itself() {
    let saved = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&saved, file(&[("prefixFilters", r#"{"prefix": "10.0.0.0/8"}"#)])).unwrap();
    assert_eq!(Slurm::load(&[saved.path().into(), saved.path().into()]).unwrap().entries.len(), 1);
}

fn prefix() -> impl Strategy<Value = Prefix> {
    (prop_oneof![Just(Family::V4), Just(Family::V6)], 0..16u128, 0..=4u8)
        .prop_map(|(family, top, len)| Prefix::around(family, top << (family.bits() - 4), len).unwrap())
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(8416), ..Default::default() })]

    #[test]
    fn prefix_filters_agree_with_their_definition(
        vrps in prop::collection::vec((prefix(), 0..3u32), 0..40),
        filters in prop::collection::vec((prop::option::of(prefix()), prop::option::of(0..3u32)), 0..4),
    ) {
        let table = sample::table(&vrps.iter().map(|(prefix, asn)| format!("{prefix} {asn}")).collect::<Vec<_>>());
        let filters: Vec<_> = filters.into_iter().filter_map(|(prefix, asn)| Filter::new(prefix, asn.map(Asn))).collect();
        let mut expected = table.clone();
        expected.vrps.retain(|Anchored { payload: vrp, .. }| {
            !filters.iter().map(|filter| filter.parts()).any(|(prefix, asn)| {
                prefix.is_none_or(|prefix| prefix.covers(vrp.prefix)) && asn.is_none_or(|asn| asn == vrp.asn)
            })
        });
        prop_assert_eq!(of_rules(filters.into_iter().map(Rule::FilterVrps)).apply(&table).vrps, expected.vrps);
    }
}
