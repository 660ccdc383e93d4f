//! Dumps, BMP captures and NIST's ASPA examples that others have published. They are not part of this project:
//! `RECORDED_DATA` names a directory with `bgp.tar.xz`.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::PathBuf;
use std::process::Command;

use crate::*;

fn unpacked(story: &Story) -> PathBuf {
    let archive = PathBuf::from(std::env::var_os("RECORDED_DATA").expect("RECORDED_DATA is set")).join("bgp.tar.xz");
    assert!(
        Command::new("tar").arg("-xf").arg(archive).arg("-C").arg(story.witness.home()).status().unwrap().success()
    );
    story.witness.home().into()
}

#[test]
#[ignore = "needs recorded data"]
fn every_table_dump_is_read_and_updates_are_refused() {
    let (s, _) = Story::standard();
    let (home, config) = (unpacked(&s), s.witness.home().join("config.toml"));
    std::fs::write(&config, "routes-min-peers = 1").unwrap();
    let stats = |name: &str| {
        let mut command = s.witness.command(&["stats", "--format", "json", "--config", config.to_str().unwrap()]);
        command.arg("--routes").arg(home.join("bgp").join(name)).output().unwrap()
    };
    let mut counts = Vec::new();
    for name in [
        "mrt/bird-mrtdump_rib",
        "mrt/bird6-mrtdump_rib",
        "mrt/bview.ipv4_unicast_add_path.gz",
        "mrt/bview.ipv6_unicast_add_path.gz",
        "mrt/openbgpd_rib_table-v2",
        "mrt/quagga_rib",
        "mrt/routeviews-rib-v4-20140523.head.gz",
        "mrt/routeviews-rib-v6-20151101.head.gz",
        "riswhois/20120907.IPv6.gz",
        "riswhois/20241220.IPv6.gz",
    ] {
        let output = stats(name);
        let answer: Value = serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{name}: {output:?}"));
        let states = answer["coverage"]
            .as_array()
            .unwrap()
            .iter()
            .flat_map(|it| ["valid", "invalid", "not_found"].map(|state| &it[state]));
        counts.push(states.map(|count| count.as_u64().unwrap()).sum::<u64>());
    }
    // As counted with mrtparse, less the routes without an origin and those that stay inside an AS.
    assert_eq!(counts, [6, 6, 60, 60, 6, 6, 363, 364, 11_781, 270_340]);
    for name in ["mrt/updates.20160811.1600.gz", "mrt/routeviews.route-views.jinx.updates.1427846400.bz2"] {
        assert!(String::from_utf8_lossy(&stats(name).stderr).contains("a table dump is needed"), "{name}");
    }
}

/// What each sender sent over TCP, in a capture of Ethernet without loss.
fn streams(capture: &[u8]) -> Vec<Vec<u8>> {
    let (mut rest, mut streams) = (&capture[24..], BTreeMap::<_, Vec<u8>>::new());
    while !rest.is_empty() {
        let (frame, next) = rest[16..].split_at(u32::from_le_bytes(rest[8..12].try_into().unwrap()) as usize);
        let (ip, length) = (&frame[14..], |bytes: &[u8]| usize::from(u16::from_be_bytes([bytes[0], bytes[1]])));
        let (sender, tcp) = match ip[0] >> 4 {
            4 => (&ip[12..16], &ip[usize::from(ip[0] & 15) * 4..length(&ip[2..])]),
            _ => (&ip[8..24], &ip[40..40 + length(&ip[4..])]),
        };
        streams.entry((sender, &tcp[..2])).or_default().extend(&tcp[usize::from(tcp[12] >> 4) * 4..]);
        rest = next;
    }
    streams.into_values().filter(|stream| !stream.is_empty()).collect()
}

#[test]
#[ignore = "needs recorded data"]
fn three_vendors_bmp_is_read_without_a_message_skipped() {
    let mut counts = Vec::new();
    for name in ["200-BMP-HUAWEI-locrib_instance", "204-BMP-CISCO-peer_down", "205-BMP-6wind-FRR-peer_down"] {
        let (mut s, _) = Story::live(Via::Mirror);
        (s.holder, s.declared) = (Some("name = 'all'\nresources = ['0.0.0.0/0', '::/0']".into()), None);
        let (capture, service) =
            (std::fs::read(unpacked(&s).join(format!("bgp/bmp/{name}.pcap"))).unwrap(), bmp::serve(&mut s, ""));
        let [stream] = &streams(&capture)[..] else { panic!("one router") };
        service.connect("bmp").write_all(stream).unwrap();
        assert!(service.logged("session has ended").contains("with 0 messages skipped"), "{:#?}", service.log());
        let away = |text: &String| text.contains("bmp_routers{state=\"away\"} 1");
        let metrics = service.until("it is away", || Some(service.get("/metrics").body).filter(away));
        counts.push(metrics.lines().find_map(|line| line.strip_prefix("rpki_witness_routes ")).unwrap().to_owned());
    }
    // Nearly all that they carry is VPN, labelled or host routes.
    assert_eq!(counts, ["1", "1", "10"]);
}

#[test]
#[ignore = "needs recorded data"]
fn nists_examples_have_their_outcomes() {
    let source = Story::empty(Via::Mirror);
    let vectors: Vec<Value> =
        serde_json::from_slice(&std::fs::read(unpacked(&source).join("aspa/vectors.json")).unwrap()).unwrap();
    assert_eq!(vectors.len(), 25);
    for examples in vectors.chunk_by(|one, next| one["aspas"] == next["aspas"]) {
        let mut s = Story::empty(Via::Mirror);
        let anchor = s.world.trust_anchor("rir");
        for (customer, providers) in
            serde_json::from_value::<BTreeMap<u32, Vec<u32>>>(examples[0]["aspas"].clone()).unwrap()
        {
            s.world.issue(anchor, Spec::aspa(customer, &providers));
        }
        s.world.publish_all();
        scan(&mut s);
        for example in examples {
            let answer: Value =
                s.witness.json(&["explain", "--path", example["path"].to_string().trim_matches(['[', ']'])]);
            assert_eq!(answer[example["direction"].as_str().unwrap()], example["expected"], "{example}");
        }
    }
}
