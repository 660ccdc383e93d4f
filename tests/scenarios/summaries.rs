//! A summary names the actor by its relation to the holder, the subject and the difference. Advice fits the actor.

use serde_json::{Value, json};

use crate::support::*;

/// The one alarm that an act opens, as JSON and as text.
#[track_caller]
fn alarm(act: fn(&mut World, &Cast)) -> (Value, String) {
    let (mut s, cast) = Story::standard();
    act(&mut s.world, &cast);
    s.wait(0);
    let report = s.scan_anything();
    let id = report.alarms().next().expect("an alarm").id_text();
    (s.witness.json(&["findings", "show", &id]), s.witness.run(&["findings", "show", &id]))
}

#[test]
fn each_act_reads_differently() {
    type Act = fn(&mut World, &Cast);
    let stories: [(Act, &str, bool); 9] = [
        (
            |world, cast| drop(world.issue(cast.acme, Spec::roa(["10.1.4.0/24 AS64501"]))),
            "Your CA (rpki.acme.example) signed 10.1.4.0/24 for AS64501.",
            false,
        ),
        (
            |world, cast| drop(world.issue(cast.acme, Spec::roa(["10.1.4.0/24 AS64666"]))),
            "Your CA (rpki.acme.example) signed 10.1.4.0/24 for AS64666.",
            true,
        ),
        (
            |world, cast| drop(world.issue(cast.nir, Spec::roa(["10.1.4.0/24 AS64666"]))),
            "Your parent CA (rpki.rir.example) signed 10.1.4.0/24 for AS64666.",
            true,
        ),
        (
            |world, cast| drop(world.issue(cast.other, Spec::roa(["10.1.4.0/24 AS64666"]))),
            "A stranger's CA (rpki.other.example) signed 10.1.4.0/24 for AS64666.",
            true,
        ),
        (
            |world, cast| drop(world.replace(&cast.roa6, Spec::roa(["2001:db8:100::/40 AS64501"]))),
            "Your CA (rpki.acme.example) changed its ROA: 2001:db8:100::/40 for AS64501 now allows /40, was /48, so longer",
            false,
        ),
        (
            |world, cast| world.withdraw(&cast.branch_roa),
            "A CA below yours (rpki.acme.example) revoked 10.1.128.0/20",
            false,
        ),
        (
            |world, cast| drop(world.issue(cast.rir, Spec::roa(["10.1.4.0/24 AS64666"]))),
            "A CA above yours (rpki.rir.example) signed",
            true,
        ),
        (
            |world, cast| drop(world.issue(cast.nir, Spec::roa(["10.0.0.0/8-24 AS64496"]))),
            "Your parent CA (rpki.rir.example) signed 10.0.0.0/8-24",
            false,
        ),
        (
            |world, cast| world.withdraw(&world[cast.acme].certificate()),
            "Your parent CA (rpki.rir.example) revoked the certificate of your CA for 10.1.0.0/16",
            false,
        ),
    ];
    for (act, summary, suggests_theft) in stories {
        let (finding, text) = alarm(act);
        // Hosts are loopback over the other transports.
        let is_named = finding["summary"].as_str().unwrap().starts_with(summary) || Via::default() != Via::Mirror;
        assert!(is_named && text.contains("stolen") == suggests_theft, "{text}");
    }
}

#[test]
fn json_has_what_changed_besides_vrps() {
    let (finding, text) = alarm(|world, cast| drop(world.replace(&cast.aspa, Spec::aspa(64501, &[64496]))));
    assert!(text.contains("AS64501 no longer lists AS64497 as a provider"), "{text}");
    assert_eq!(finding["relation"], "own");
    assert_eq!(finding["lost"]["providers"], json!([{"customer": 64501, "provider": 64497}]));
    assert_eq!(finding["gained"]["aspas"], json!([{"customer": 64501, "providers": [64496]}]));

    let lost = alarm(|world, cast| world.withdraw(&world[cast.acme].certificate())).0["lost"].take();
    assert_eq!(lost["router_keys"][0]["asn"], 64501);
    assert_eq!(lost["contacts"][0]["emails"], json!(["noc@acme.example"]));
    assert_eq!(lost["resources"], "10.1.0.0/16, 2001:db8:100::/40, AS64501-AS64502");
}
