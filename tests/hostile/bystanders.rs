//! Trouble that is wider than one repository.

use crate::*;

/// More than are fetched at once.
const CROWD: usize = 140;

fn add_stalling_crowd(story: &mut Story, parent: CaId, resources: &str) {
    for number in 0..CROWD {
        let name = format!("{ROGUE}{number}");
        story.world.child_on(&name, parent, &name, resources);
        story.rrdp().reply(&format!("/{name}/notification.xml"), Reply::status(200).delivered(Delivery::Stall));
    }
    story.world.publish(parent);
}

/// One after the other, they would take far longer than the scan is waited for.
#[test]
fn a_scan_waits_for_stalling_repositories_side_by_side() {
    let mut siege = Siege::new(Via::Rrdp);
    siege.configure("[limits]\nstall-time = '4s'");
    add_stalling_crowd(&mut siege.story, siege.rogue, HELD);
    let opened = siege.scan();
    assert_eq!(opened.iter().filter(|it| it.kind == "unreachable" && it.uri.contains(ROGUE)).count(), CROWD);
    assert!(opened.iter().all(|it| it.holders.is_empty()));
}

#[test]
fn an_attack_on_a_watched_chain_is_reported_while_a_crowd_stalls() {
    let (mut s, Cast { acme, bystander, roa, .. }) = Story::live(Via::Rrdp);
    let config = s.witness.home().join("config.toml");
    fs::write(&config, "[limits]\nstall-time = '1h'\nrepository-time = '1h'\npatience = '500ms'").unwrap();
    let service = s.serve(&["--config", config.to_str().unwrap()]);
    s.world.now += 1;
    add_stalling_crowd(&mut s, bystander, "10.2.0.0/16");
    s.stage_live();
    service.logged("still under way");

    s.world.withdraw(&roa);
    s.world.publish(acme);
    s.vanish(&roa.vrps);
    s.stage_live();
    assert!(service.logged(&roa.uri).contains("revocation"));
    assert_eq!(service.vrps(""), s.vrps);
}

#[test]
fn a_trust_anchor_that_cannot_be_fetched_costs_no_vrps() {
    let mut siege = Siege::new(Via::Rrdp);
    let requests = siege.story.rrdp().take_requests();
    let anchors = set(requests.iter().map(|it| &it.path).filter(|path| path.ends_with(".cer")));
    assert_eq!(anchors.len(), 2);
    anchors.iter().for_each(|path| siege.story.rrdp().reply(path, Reply::status(503)));
    assert!(siege.scan().iter().any(|it| it.kind == "unreachable" && it.summary.contains("503")));
}

/// Every server of a test is on this machine, so here all repositories fail, and their last good copies stand.
#[test]
fn a_private_host_is_refused_before_any_request() {
    let mut siege = Siege::new(Via::Rrdp);
    let mut flags = siege.stage();
    flags.retain(|flag| flag != "--allow-private-hosts");
    siege.story.rrdp().take_requests();
    let report = siege.story.witness.scan(&flags);
    assert!(siege.story.rrdp().take_requests().is_empty());
    assert!(report.findings.iter().any(|it| it.summary.contains("--allow-private-hosts")), "{report}");
    assert_eq!(report.vrps, &siege.story.vrps | &set(&siege.roa.vrps));
}
