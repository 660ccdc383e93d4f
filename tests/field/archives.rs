//! What RPKIviews publishes: rpki-client's caches, CCRs and rpkispools.

use std::fs;
use std::path::Path;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use rpki_witness::testbed::encode::{Extension, content, der, oid};

use crate::*;

fn path(s: &Story, name: &str) -> String {
    s.witness.home().join(name).display().to_string()
}

/// What a validator that holds this world writes at `time`.
fn ccr(world: &World, time: i64) -> Vec<u8> {
    let state = |tag, members: Vec<Vec<u8>>, between: Vec<u8>| {
        let list = der::sequence(members);
        der::tagged(tag, &der::sequence([list.clone(), between, der::octets(&sha256(&list))]))
    };
    let instance = |ca: CaId| {
        let (ca, uri) = (&world[ca], world[ca].manifest_uri());
        der::sequence([
            der::octets(&sha256(&world.files[&uri])),
            der::integer(world.files[&uri].len() as u128),
            der::octets(&ca.key.public.id),
            der::integer(ca.number),
            der::generalized_time(world.now),
            Extension::access(oid::SUBJECT_INFO_ACCESS, [(oid::SIGNED_OBJECT, &*uri)]).value,
        ])
    };
    let vrps = Vrps::from_iter(world.cas().into_iter().flat_map(|ca| world.vrps_under(ca)));
    let content = der::sequence([
        der::sequence([der::oid(oid::SHA256)]),
        der::generalized_time(time),
        state(1, world.cas().into_iter().map(instance).collect(), der::generalized_time(world.now)),
        state(2, vrps.iter().map(|vrp| content::roa(&[vrp])).collect(), Vec::new()),
    ]);
    der::sequence([der::oid("1.2.840.113549.1.9.16.1.54"), der::tagged(0, &content)])
}

fn cached(world: &World) -> impl Iterator<Item = (&str, &[u8])> {
    let files = world.files.iter().filter(|(uri, _)| !uri.ends_with(".gbr"));
    files.map(|(uri, data)| (uri.trim_start_matches("rsync://"), &data[..]))
}

fn write_archive(path: &str, members: &[(String, Vec<u8>)]) {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, data) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(data.len() as u64);
        archive.append_data(&mut header, name, &data[..]).unwrap();
    }
    fs::create_dir_all(Path::new(path).parent().unwrap()).unwrap();
    fs::write(path, zstd::encode_all(&archive.into_inner().unwrap()[..], 1).unwrap()).unwrap();
}

/// The members that one run of a collector adds to a spool.
fn run(world: &World, collector: &str) -> Vec<(String, Vec<u8>)> {
    let object = |(_, data): (&str, &[u8])| {
        let name = BASE64_URL_SAFE_NO_PAD.encode(sha256(data));
        (format!("static/{}/{}/{name}", &name[39..41], &name[41..]), data.to_vec())
    };
    let (time, day) = (world.now + MINUTE, rfc3339(world.now)[..10].replace('-', "/"));
    let stem = format!("{day}/{}-{collector}", rfc3339(time).replace(['-', ':'], ""));
    let auxiliary = [(format!("{stem}.ccr"), ccr(world, time)), (format!("{stem}.log"), b"log".into())];
    cached(world).filter(|(name, _)| name.matches('/').count() > 2).map(object).chain(auxiliary).collect()
}

/// A day on which `ams1` sees a ROA revoked, and then `zur1` is shown a fork.
fn spooled_day() -> (Story, Cast) {
    let (mut s, cast) = Story::unscanned(Via::Mirror);
    s.stage();
    let start = Vec::from_iter(cached(&s.world).map(|(name, data)| (format!("ams1/{name}"), data.to_vec())));
    write_archive(&path(&s, "spools/20260601-initstate.tar.zst"), &start);
    let mut members = [run(&s.world, "ams1"), run(&s.world, "zur1")].concat();
    s.world.withdraw(&cast.roa);
    s.wait(HOUR);
    members.extend([run(&s.world, "ams1"), run(&s.world, "zur1")].concat());
    s.world.now += HOUR;
    let mut fork = s.world.clone();
    fork.issue(cast.acme, Spec::roa(["10.1.4.0/24 AS64666"]));
    [&mut fork, &mut s.world].into_iter().for_each(|world| world.publish(cast.acme));
    members.extend([run(&s.world, "ams1"), run(&fork, "zur1")].concat());
    write_archive(&path(&s, "spools/20260601-rpkispool.tar.zst"), &members);
    (s, cast)
}

fn replay(s: &Story, more: &[&str]) -> Result<String, String> {
    let mut command = s.witness.command(&["replay", &path(s, "spools"), "--tal", &path(s, "tals")]);
    let output = command.args(["--watch", &path(s, "watch.toml")]).args(more).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
}

fn alarms(s: &Story) -> Vec<Value> {
    let all = s.witness.json::<Value>(&["findings", "--all"])["findings"].take();
    let mut alarms = Vec::from_iter(all.as_array().unwrap().iter().filter(|it| it["severity"] != "info").cloned());
    alarms.sort_by_key(|it| it["id"].as_i64());
    alarms
}

#[test]
fn one_collectors_day_is_replayed_with_the_others_as_vantages() {
    let (mut s, Cast { roa, .. }) = spooled_day();
    assert_eq!(replay(&s, &[]).unwrap().matches("[1/1] 2026-06-01T").count(), 3);
    assert_eq!(s.witness.vrps(&[]), &s.vrps - &set(&roa.vrps));
    let [revocation, fork] = &alarms(&s)[..] else { panic!("{:#?}", alarms(&s)) };
    assert_eq!([&revocation["uri"], &revocation["first_seen"]], [&*roa.uri, "2026-06-01T01:11:00Z"]);
    assert_eq!(
        [&fork["views"]["vantages"][0], &fork["views"]["vrps_only_theirs"][0]["prefix"]],
        ["zur1", "10.1.4.0/24"]
    );
    assert_eq!(proof(&s, &fork["id"].to_string()), "proven");

    s.wait(DAY - HOUR);
    write_archive(&path(&s, "spools/20260602-rpkispool.tar.zst"), &run(&s.world, "ams1"));
    let output = replay(&s, &[]).unwrap();
    assert!(output.starts_with("[2/2] 2026-06-02T01:11:00Z") && alarms(&s).len() == 2, "{output}");
}

#[test]
fn the_collector_can_be_chosen_and_mistakes_are_named() {
    let (s, _) = spooled_day();
    let start = path(&s, "spools/20260601-initstate.tar.zst");
    fs::rename(&start, path(&s, "aside")).unwrap();
    assert!(replay(&s, &[]).unwrap_err().contains("needs the day's 20260601-initstate.tar.zst"));
    fs::rename(path(&s, "aside"), &start).unwrap();
    assert!(replay(&s, &["--collector", "nyc1"]).unwrap_err().contains(r#"one of {"ams1", "zur1"}"#));
    replay(&s, &["--collector", "zur1"]).unwrap();
    assert!(s.witness.vrps(&[]).contains("10.1.4.0/24 AS64666"));
}

#[test]
fn a_missing_ghostbusters_record_is_a_deletion_only_outside_a_cache() {
    let (mut s, Cast { gbr, .. }) = Story::unscanned(Via::Mirror);
    s.world.delete(&gbr.uri);
    let cache = path(&s, "mirror/ta");
    fs::create_dir_all(&cache).unwrap();
    s.scan([]);
    fs::remove_dir(cache).unwrap();
    s.wait(HOUR);
    s.world.delete(&gbr.uri);
    s.scan([opened("deletion", "gbr", &gbr.uri).by("repository").any_vrps()]);
}

#[test]
fn a_ccr_alone_is_a_vantage_whose_word_proves_nothing() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    let file = path(&s, "far.ccr");
    s.flags = vec!["--vantage".into(), format!("far={file}")];
    fs::write(&file, ccr(&s.world, s.world.now)).unwrap();
    let report = scan(&mut s)["vantages"][0].take();
    assert_eq!((&report["kind"], &report["compared"]), (&json!("ccr"), &json!(s.world.cas().len())));

    let mut fork = s.world.clone();
    fork.issue(acme, Spec::roa(["10.1.4.0/24 AS64666"]));
    [&mut fork, &mut s.world].into_iter().for_each(|world| world.publish(acme));
    fs::write(&file, ccr(&fork, fork.now)).unwrap();
    s.scan([opened("mirror-world", "manifest", &s.world[acme].manifest_uri()).by("unknown").critical()]);
    s.world.now += 2 * HOUR;
    fs::write(&file, ccr(&fork, s.world.now)).unwrap();
    s.scan([opened("mirror-world", "repository", &file).warning()]);

    let mut damaged = ccr(&fork, s.world.now);
    damaged[100] ^= 1;
    fs::write(&file, damaged).unwrap();
    assert_eq!(scan(&mut s)["vantages"][0]["failure"], "this is not a CCR: its manifests do not match their hash");
}

#[test]
fn inspect_decodes_the_types_that_are_not_validated_and_finds_no_error_in_them() {
    let (mut s, Cast { rir, .. }) = Story::unscanned(Via::Mirror);
    let (list, key) = (|members: &[Vec<u8>]| der::sequence(members.to_vec()), &s.world[rir].key.public);
    let tak = list(&[list(&[
        list(&[der::value(0x0c, b"A\x1bB")]),
        list(&[der::ia5_string("https://a.example/a.cer")]),
        key.info.clone(),
    ])]);
    let resources = list(&[der::tagged(0, &list(&[der::tagged(0, &list(&[der::integer(64500)]))]))]);
    let files = list(&[list(&[der::ia5_string("a.txt"), der::octets(&[0xab; 32])])]);
    let rsc = list(&[resources, list(&[der::oid(oid::SHA256)]), files]);
    let spl = list(&[der::integer(64500), list(&[list(&[der::octets(&[0, 1]), list(&[der::bits(&[10, 1], 0)])])])]);
    let mut signed = |number, content| {
        let spec = Spec::signed("bin", &format!("1.2.840.113549.1.9.16.1.{number}"), content);
        s.world.draft(rir, spec).sign().data.to_vec()
    };
    let files = [signed(50, tak), signed(48, rsc), signed(51, spl), signed(99, der::null()), signed(51, der::null())];
    let inspect = |bytes: Vec<u8>| {
        fs::write(path(&s, "file"), bytes).unwrap();
        let described: Value = s.witness.json(&["inspect", &path(&s, "file"), "--time", &rfc3339(EPOCH)]);
        (described["problems"].as_array().unwrap().iter().all(|it| it["level"] != "error"), described)
    };
    let [tak, rsc, spl, unknown, broken] = files.map(inspect);
    let ccr = inspect(ccr(&s.world, EPOCH));
    assert_eq!([&tak, &rsc, &spl, &unknown, &ccr, &broken].map(|it| it.0), [true, true, true, true, true, false]);
    assert_eq!([&tak, &rsc, &spl, &unknown, &ccr].map(|it| &it.1["type"]), ["tak", "rsc", "spl", "unknown", "ccr"]);
    let shown =
        [&tak.1["current"]["comments"][0], &rsc.1["signed_with"][0], &rsc.1["files"][0]["name"], &spl.1["prefixes"][0]];
    assert_eq!(shown, ["A\\u{1b}B", "AS64500", "a.txt", "10.1.0.0/16"]);
    assert_eq!(
        ["manifests", "vrps"].map(|list| ccr.1[list].as_array().unwrap().len()),
        [s.world.cas().len(), s.vrps.len()]
    );
}
