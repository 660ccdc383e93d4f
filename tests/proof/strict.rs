//! Manifests that only `--strict` refuses.

use super::*;

fn check(actor: &'static str, spoil: impl Fn(&mut World, CaId)) {
    let (mut s, Cast { acme, .. }) = Story::unscanned(Via::default());
    s.flags.push("--strict".into());
    s.scan([]);
    spoil(&mut s.world, acme);
    let uri = s.world[acme].manifest_uri();
    let scan = s.scan([opened("corruption", "manifest", &uri).by(actor).critical().at_risk(s.under(acme))]);
    assert_eq!(verify(&s, &export(&s, scan.the("corruption")))["verdict"], "supported");
}

#[test]
fn ber_needs_no_key_and_is_the_repositorys_doing() {
    check("repository", |world, ca| {
        let uri = world[ca].manifest_uri();
        let ber = [&[0x30, 0x80], &world.files[&uri][4..], &[0, 0]].concat();
        world.files.insert(uri, ber.into());
    });
}

#[test]
fn a_missing_signing_time_is_the_issuers_doing() {
    check("issuer", |world, ca| world.publish_with(ca, |it| it.envelope.wrapper.as_mut().unwrap().attributes.clear()));
}
