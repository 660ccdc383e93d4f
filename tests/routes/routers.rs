//! Real routers: FRR sends BMP, and BIRD announces to it and writes MRT dumps. They talk on loopback only.

use std::process::Command;

use crate::bmp::{await_invalid, serve};
use crate::*;

fn bird(story: &Story, settings: &str) -> Service {
    let path = |name: &str| story.witness.home().join(name);
    let routes = "log stderr all; router id 192.0.2.1; protocol device {}
        protocol static long4 { ipv4; route 10.1.4.0/24 blackhole; }
        protocol static long6 { ipv6; route 2001:db8:100::/49 blackhole; }
        protocol static good { ipv4; route 10.1.0.0/17 blackhole; }";
    std::fs::write(path("bird.conf"), format!("{routes}\n{settings}")).unwrap();
    let mut command = Command::new("bird");
    command.arg("-f").arg("-c").arg(path("bird.conf")).arg("-s").arg(path("bird.ctl"));
    let bird = Service::spawn(command);
    bird.logged("Started");
    bird
}

fn birdc(story: &Story, words: &str) {
    let output =
        Command::new("birdc").arg("-s").arg(story.witness.home().join("bird.ctl")).arg(words).output().unwrap();
    assert!(output.status.success(), "{output:?}");
}

#[test]
#[ignore = "needs BIRD"]
fn birds_table_dump_is_read() {
    let (mut s, _) = Story::standard();
    let _bird = bird(&s, "");
    let dump = s.witness.home().join("bird.mrt");
    let filter = "filter { bgp_origin = ORIGIN_IGP; bgp_path = +empty+; bgp_path.prepend(64501); accept; }";
    birdc(&s, &format!("mrt dump table \"master*\" to \"{}\" {filter}", dump.display()));
    announce(&mut s, std::fs::read(dump).unwrap());
    let routes = Vec::from_iter(loud(&mut s).iter().flat_map(invalid));
    assert_eq!(routes, ["2001:db8:100::/49 64501 false", "10.1.4.0/24 64501 false"]);
}

#[test]
#[ignore = "needs FRR and BIRD"]
fn frr_reports_what_its_neighbour_announces_withdraws_and_loses() {
    let (mut s, _) = Story::live(Via::Mirror);
    let service = serve(&mut s, "");
    let (home, frr_port, bird_port) = (s.witness.home(), free_address().port(), free_address().port());
    let family = |name| {
        format!(
            "address-family {name} unicast\n neighbor 127.0.0.2 activate\n neighbor 127.0.0.2 soft-reconfiguration inbound\n exit-address-family"
        )
    };
    let settings = format!(
        "router bgp 64496\n bgp router-id 192.0.2.2\n no bgp ebgp-requires-policy\n neighbor 127.0.0.2 remote-as 64501
         neighbor 127.0.0.2 passive\n neighbor 127.0.0.2 ebgp-multihop\n {}\n {}
         bmp targets witness\n bmp monitor ipv4 unicast pre-policy\n bmp monitor ipv6 unicast pre-policy
         bmp connect 127.0.0.1 port {} min-retry 100 max-retry 1000\n",
        family("ipv4"),
        family("ipv6"),
        service.address("bmp").port(),
    );
    std::fs::write(home.join("bgpd.conf"), settings).unwrap();
    let mut command = Command::new("/usr/lib/frr/bgpd");
    command.args([
        "-M",
        "bmp",
        "-Z",
        "-S",
        "-P",
        "0",
        "-l",
        "127.0.0.1",
        "-p",
        &frr_port.to_string(),
        "--log",
        "file:/dev/stderr",
    ]);
    command.arg("-f").arg(home.join("bgpd.conf")).arg("-i").arg(home.join("bgpd.pid")).arg("--vty_socket").arg(home);
    let frr = Service::spawn(command);
    let _bird = bird(&s, &format!(
        "protocol bgp frr {{ local 127.0.0.2 port {bird_port} as 64501; strict bind; neighbor 127.0.0.1 port {frr_port} as 64496;
         multihop; connect delay time 1; connect retry time 1; error wait time 1, 2;
         ipv4 {{ import none; export all; add paths tx; next hop address 192.0.2.1; }}; ipv6 {{ import none; export all; next hop address 2001:db8::1; }}; }}"
    ));
    let both = ["10.1.4.0/24 from AS64501", "2001:db8:100::/49 from AS64501"];
    await_invalid(&service, &both);
    birdc(&s, "disable long6");
    await_invalid(&service, &both[..1]);
    birdc(&s, "disable frr");
    await_invalid(&service, &[]);
    birdc(&s, "enable frr");
    await_invalid(&service, &both[..1]);

    drop(frr);
    service.until("it is away", || service.api("status")["holders"][0]["doubt"].as_str().map(drop));
    await_invalid(&service, &both[..1]);
}
