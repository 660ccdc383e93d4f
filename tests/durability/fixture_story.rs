//! The history in a fixture: as many kinds of stored record as a small world gives.

use crate::*;

const HELD: &str = "10.3.0.0/16";
const CONFIG: &str = "[limits]\nrepository-files = 40\n";

/// Each is done to a CA of its own, which has a last good copy.
const FAULTS: [fn(&mut World, CaId); 11] = [
    |world, ca| drop(world.delete(&world[ca].manifest_uri())),
    |world, ca| world.corrupt(&world[ca].manifest_uri()),
    |world, ca| world.publish_with(ca, |it| it.manifest.this_update += HOUR * 5),
    |world, ca| world.publish_with(ca, |it| it.manifest.this_update = EPOCH - HOUR),
    |world, ca| world.publish_with(ca, |it| it.manifest.next_update = it.manifest.this_update + 1),
    |world, ca| world.publish_with(ca, |it| it.crl.next_update = it.crl.this_update + 1),
    |world, ca| world.publish_with(ca, |it| it.crl.extensions.remove(encode::oid::CRL_NUMBER)),
    |world, ca| world.publish_with(ca, |it| it.crl.revoked.push((it.envelope.certificate.serial, EPOCH))),
    |world, ca| {
        world[ca].number -= 1;
        world.publish(ca);
    },
    |world, ca| {
        world[ca].number = 0;
        world.publish_with(ca, |it| it.manifest.this_update = EPOCH - HOUR);
    },
    // Too many files make a mirror's directory unreachable.
    |world, ca| {
        let junk = Vec::from_iter((0..41).map(|number| (world[ca].uri_of(&format!("{number}.roa")), "junk".into())));
        world.files.extend(junk);
    },
];

pub fn play() -> fixture::Played {
    let (mut s, cast) = Story::unscanned(Via::Mirror);
    let Cast { nir, acme, branch, bystander, faraway, .. } = cast;
    let (smtp, home) = (SmtpCatcher::start().unwrap(), s.witness.home().to_owned());
    fs::write(home.join("config.toml"), CONFIG).unwrap();
    s.flags = vec!["--config".into(), home.join("config.toml").display().to_string()];
    let mut times = Vec::new();
    let mut scan = |s: &mut Story| {
        times.push(rfc3339(s.world.now + 5 * MINUTE));
        let flags = [s.stage(), mailing(&smtp)].concat();
        s.witness.scan(&flags)
    };

    let faulty = Vec::from_iter((0..FAULTS.len()).map(|number| s.world.child(nir, &format!("f{number}"), HELD)));
    let leaving = s.world.child(acme, "leaving", "10.1.224.0/24");
    s.world.issue(leaving, Spec::gbr("noc@leaving.example"));
    let brief = s.world.issue(acme, Spec::roa(["10.1.200.0/24 AS64502"]).lasting(20 * MINUTE));
    s.declare(&brief.vrps);
    s.world.list_bytes(faraway, "junk.roa", "junk");
    s.world.list_bytes(faraway, "unknown.xyz", "junk");
    s.world.publish_all();
    scan(&mut s);

    // Findings that will be closed.
    s.world.withdraw(&cast.roa6);
    s.world.replace(&cast.pair, Spec::roa(["10.1.192.0/24 AS64502"]));
    let newer = s.world.renew(&cast.bystander_roa);
    [acme, bystander].into_iter().for_each(|ca| s.world.publish(ca));
    let report = scan(&mut s);
    s.witness.run(&["findings", "ack", &report.the("modification").id_text()]);
    s.world.renew(&cast.roa6);

    // Every kind of payload is lost or gained, and a point is detached.
    s.world.withdraw(&cast.roa);
    s.world.delist(&cast.router);
    s.world.replace(&cast.aspa, Spec::aspa(64501, &[64511]));
    s.world.replace(&cast.gbr, Spec::gbr("other@acme.example"));
    s.world.retire(leaving);
    s.world.issue(nir, Spec::roa(["10.1.4.0/24 AS64511"]));
    s.world.child(nir, "rival", "10.1.0.0/24");
    s.world.child(faraway, "greedy", "192.0.2.0/24");
    s.world.issue(faraway, Spec::roa(["192.0.2.0/24 AS65000"]));
    let twin = s.world.twin(faraway, faraway);
    s.world.certify(twin);
    let withheld = s.world.issue(bystander, Spec::gbr("noc@bystander.example"));
    s.world.cas().into_iter().filter(|ca| !faulty.contains(ca)).for_each(|ca| s.world.publish(ca));

    // Every way for a point to fail.
    faulty.iter().zip(FAULTS).for_each(|(ca, fault)| fault(&mut s.world, *ca));
    s.world.delete(&withheld.uri);
    s.world.delete(&newer.uri);
    s.world.serve(&cast.bystander_roa);
    s.world.corrupt(&cast.branch_roa.uri);
    s.world.delete(&s.world[branch].crl_uri());
    scan(&mut s);

    // Another vantage is shown a fork, and the mail about it has to wait.
    let mut fork = s.world.clone();
    fork.issue(acme, Spec::roa(["10.1.5.0/24 AS64511"]));
    fork.publish(acme);
    fork.files.retain(|uri, _| uri.starts_with(&s.world[acme].directory));
    fork.write_mirror(&home.join("vantage")).unwrap();
    s.world.publish(acme);
    s.flags.extend(["--vantage".into(), format!("far=mirror:{}", home.join("vantage").display())]);
    smtp.answer("MAIL", "451 later");
    scan(&mut s);

    let next_scan = s.stage();
    (s, times, next_scan)
}
