//! What routers, scripts and service managers get.

use std::process::Command;

use crate::*;

#[test]
fn a_payload_expires_with_the_first_link_of_its_longest_lived_chain() {
    let (mut s, Cast { rir, nir, acme, branch, .. }) = Story::unscanned(Via::Mirror);
    s.world.now += MINUTE;
    let start = s.world.now;
    for (ca, days) in [(rir, 9), (nir, 5), (acme, 7), (branch, 9)] {
        (s.world[ca].manifest_life, s.world[ca].crl_life) = (days * DAY, days * DAY);
    }
    s.world[branch].crl_life = 3 * DAY;
    for (vrp, days) in [("10.1.1.0/24 AS64501", 1), ("10.1.1.0/24 AS64501", 2), ("10.1.2.0/24 AS64501", 1)] {
        s.world.issue(acme, Spec::roa([vrp]).lasting(days * DAY));
    }
    s.world.publish_all();
    scan(&mut s);
    let export: Value = s.witness.json(&["vrps"]);
    let days = |entry: &Value| (entry["expires"].as_i64().unwrap() - start) / DAY;
    let of = |prefix| days(export["roas"].as_array().unwrap().iter().find(|it| it["prefix"] == prefix).unwrap());
    assert_eq!(["10.1.0.0/17", "10.1.128.0/20", "10.1.1.0/24", "10.1.2.0/24"].map(of), [5, 3, 2, 1]);
    assert_eq!([&export["aspas"][0], &export["bgpsec_keys"][0]].map(days), [5, 5]);
}

#[test]
#[ignore = "needs FRR with its RPKI module"]
fn frr_follows_the_table_and_keeps_it_when_the_service_stops() {
    let (mut s, Cast { roa, .. }) = Story::live(Via::Rrdp);
    let mut service = s.serve(&[]);
    let home = s.witness.home().to_owned();
    let cache = format!("rpki cache 127.0.0.1 {} preference 1", service.address("rtr").port());
    let settings = format!("router bgp 64496\n bgp router-id 192.0.2.2\nexit\nrpki\n {cache}\nexit\n");
    std::fs::write(home.join("bgpd.conf"), settings).unwrap();
    let mut command = Command::new("/usr/lib/frr/bgpd");
    command.args(["-M", "rpki", "-Z", "-S", "-P", "0", "-p", "0", "--log", "file:/dev/stderr"]);
    command.arg("-f").arg(home.join("bgpd.conf")).arg("-i").arg(home.join("bgpd.pid")).arg("--vty_socket").arg(&home);
    let frr = Service::spawn(command);
    let table = || {
        let mut vtysh = Command::new("vtysh");
        vtysh.arg("--vty_socket").arg(&home).args(["-d", "bgpd", "-c", "show rpki prefix-table json"]);
        let shown: Value = serde_json::from_slice(&vtysh.output().unwrap().stdout).ok()?;
        Some(shown["prefixes"].as_array()?.len())
    };
    frr.until("FRR has the table", || table().filter(|&count| count == s.vrps.len()));
    s.world.withdraw(&roa);
    s.world.publish(roa.issuer);
    s.stage_live();
    frr.until("FRR has the change", || table().filter(|&count| count == s.vrps.len() - 1));
    service.stop();
    assert_eq!(table(), Some(s.vrps.len() - 1));
}

#[test]
fn the_unit_does_not_restart_the_service_on_a_damaged_database() {
    let (mut s, _) = Story::live(Via::Mirror);
    s.serve(&[]).stop();
    for file in std::fs::read_dir(s.witness.state()).unwrap().flatten().filter(|it| it.path().is_file()) {
        std::fs::write(file.path(), [7; 8192]).unwrap();
    }
    let status = s.serve_command(&[]).output().unwrap().status.code().unwrap();
    assert!(
        include_str!("../../deploy/rpki-witness.service").contains(&format!("RestartPreventExitStatus={status}\n"))
    );
}
