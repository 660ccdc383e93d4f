//! Who is told.

use crate::*;

#[test]
fn nobody_hears_of_info_or_of_a_bystander() {
    let (mut o, Cast { acme, bystander_roa, .. }) = Office::open("hold-down = 'off'");
    o.story.declare(["10.1.200.0/24 AS64501"]);
    o.reissue(acme, "10.1.200.0/24 AS64501");
    o.story.world.delete(&bystander_roa.uri);
    o.expect_silence();
}

#[test]
fn a_contact_replaced_with_the_attack_or_before_it_is_still_the_one_told() {
    let (mut o, Cast { gbr, roa, roa6, branch_roa, .. }) = Office::open("");
    let second = o.story.world.replace(&gbr, Spec::gbr("first@attacker.example"));
    o.withdraw(&roa);
    assert_eq!(o.recipients(), [CONTACT, HOLDER]);
    o.story.world.replace(&second, Spec::gbr("second@attacker.example"));
    o.withdraw(&roa6);
    assert_eq!(o.recipients(), [CONTACT, HOLDER]);
    // The branch has no record, so its parent's serves.
    o.withdraw(&branch_roa);
    assert_eq!(o.recipients(), [CONTACT, HOLDER]);
}

#[test]
fn a_revoked_ca_is_told_and_not_the_one_that_revoked_it() {
    let (mut o, Cast { nir, acme, .. }) = Office::open("");
    o.story.world.issue(nir, Spec::gbr("noc@nir.example"));
    o.story.world.publish(nir);
    o.expect_silence();
    let certificate = o.story.world[acme].certificate();
    o.withdraw(&certificate);
    assert_eq!(o.recipients(), [CONTACT, HOLDER]);
}

#[test]
fn strangers_hear_only_of_their_own_broken_objects_and_once_a_day() {
    let (mut o, Cast { nir, bystander, bystander_roa, other, faraway, .. }) = Office::open("");
    let world = &mut o.story.world;
    world.issue(bystander, Spec::gbr("noc@bystander.example"));
    world.issue(other, Spec::gbr("noc@other.example"));
    let quiet = world.child(nir, "quiet", "10.3.0.0/16");
    world.issue(quiet, Spec::gbr("noc@quiet.example"));
    let quiet_roa = world.issue(quiet, Spec::roa(["10.3.0.0/16 AS64506"]));
    world.publish_all();
    o.expect_silence();

    let inherited_contact = o.story.world[faraway].manifest_uri();
    o.story.world.corrupt(&inherited_contact);
    o.story.world.corrupt(&bystander_roa.uri);
    o.story.world.delete(&quiet_roa.uri);
    o.expect_silence();
    o.expect_silence();
    o.configure("ghostbusters = 'all'\nstranger-messages-per-day = 0");
    o.expect_silence();
    o.configure("ghostbusters = 'all'");
    assert_eq!(o.recipients(), ["noc@bystander.example"]);
    o.story.world.serve(&bystander_roa);
    o.expect_silence();
    o.expect_silence();
}

#[test]
fn a_muted_finding_is_told_when_the_mute_ends() {
    let (mut o, Cast { roa, .. }) = Office::open("");
    let until = rfc3339(o.story.world.now + 10 * MINUTE);
    o.story
        .holder
        .as_mut()
        .unwrap()
        .push_str(&format!("\nmute = [{{ prefix = '10.1.0.0/17', until = {until}, reason = 'maintenance' }}]"));
    o.withdraw(&roa);
    o.expect_silence();
    assert_eq!(o.recipients(), [CONTACT, HOLDER]);
}

#[test]
fn what_is_open_when_mail_is_first_configured_is_told_and_what_is_over_is_not() {
    let (story, Cast { acme, roa, roa6, .. }) = Story::standard_via(Via::Mirror);
    let mut o = Office { story, smtp: SmtpCatcher::start().unwrap(), log: String::new() };
    o.withdraw(&roa);
    o.withdraw(&roa6);
    o.expect_silence();
    o.reissue(acme, "2001:db8:100::/40-48 AS64501");
    o.configure(NO_CONTACTS);
    let text = o.expect_one("CRITICAL").part("text/plain");
    assert!(text.contains("10.1.0.0/17-20") && !text.contains("2001:db8"), "{text}");
}
