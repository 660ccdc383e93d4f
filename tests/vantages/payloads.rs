//! Views that differ in what a CA says, while neither stays behind.

use super::mirrors::{mirrored, show};
use super::*;

/// One CA that keeps a second world for the vantage.
struct TwoFaces {
    s: Story,
    twin: World,
    ca: CaId,
}

impl TwoFaces {
    fn new(ca: fn(&Cast) -> CaId, change: impl FnOnce(&mut World, &Cast)) -> (TwoFaces, Cast) {
        let (s, cast) = mirrored();
        let mut twin = s.world.clone();
        change(&mut twin, &cast);
        (TwoFaces { s, twin, ca: ca(&cast) }, cast)
    }

    /// Both faces publish, with the next two numbers, and 25 minutes pass with the scan. Gives the open mirror worlds.
    fn step(&mut self, vantage_leads: bool) -> Vec<Value> {
        let (ours, theirs) = (&mut self.s.world, &mut self.twin);
        let (number, now) = (ours[self.ca].number.max(theirs[self.ca].number), ours.now + 15 * MINUTE);
        let faces = if vantage_leads { [ours, theirs] } else { [theirs, ours] };
        for (face, turn) in faces.into_iter().zip([0u8, 1]) {
            (face[self.ca].number, face.now) = (number + u128::from(turn), now + i64::from(turn));
            face.publish(self.ca);
        }
        self.s.world.now = now + 1;
        show(&self.s, &self.twin.files);
        self.s.scan_anything();
        mirror_worlds(&self.s.witness)
    }

    /// Demands one finding from the first look past the hour, and gives it.
    #[track_caller]
    fn reported(&mut self, vantage_leads: fn(usize) -> bool) -> Value {
        let open: Vec<_> = (0..6).map(|step| self.step(vantage_leads(step))).collect();
        assert_eq!(Vec::from_iter(open.iter().map(Vec::len)), [0, 0, 0, 1, 1, 1]);
        assert_eq!(open[3][0]["id"], open[5][0]["id"]);
        assert_eq!(verdict(&self.s.witness), "supported");
        let finding = open[5][0].clone();
        assert_eq!([&finding["views"]["disagreement"], &finding["severity"]], ["payloads", "critical"]);
        finding
    }
}

const ACME: fn(&Cast) -> CaId = |cast| cast.acme;
const NIR: fn(&Cast) -> CaId = |cast| cast.nir;
const IN_TURN: fn(usize) -> bool = |step| step % 2 == 0;

fn forge(twin: &mut World, cast: &Cast) {
    twin.issue(cast.acme, Spec::roa([ROGUE]).named("rogue.roa"));
}

#[test]
fn a_forged_roa_is_reported_whichever_view_leads() {
    for leads in [|_| false, |_| true, IN_TURN] {
        let finding = TwoFaces::new(ACME, forge).0.reported(leads);
        assert_eq!(finding["views"]["vrps_only_theirs"][0]["asn"], 64666);
    }
}

#[test]
fn a_withheld_roa_is_reported_until_it_is_shown() {
    let (mut faces, cast) = TwoFaces::new(ACME, |twin, cast| twin.delist(&cast.roa));
    assert_eq!(faces.reported(IN_TURN)["vrps_at_risk"].as_array().unwrap().len(), cast.roa.vrps.len());
    faces.twin.list(&cast.roa);
    assert!(faces.step(true).is_empty());
}

#[test]
fn a_roa_that_only_one_view_sees_revoked_is_reported() {
    TwoFaces::new(ACME, |twin, cast| twin.revoke(&cast.roa)).0.reported(IN_TURN);
}

#[test]
fn aspas_and_router_keys_are_reported() {
    let changes: [fn(&mut World, &Cast); 4] = [
        |twin, cast| twin.delist(&cast.aspa),
        |twin, cast| twin.delist(&cast.router),
        |twin, cast| drop(twin.replace(&cast.aspa, Spec::aspa(64501, &[64666]))),
        |twin, cast| drop(twin.issue(cast.acme, Spec::router("AS64501", 99))),
    ];
    for change in changes {
        TwoFaces::new(ACME, change).0.reported(IN_TURN);
    }
}

#[test]
fn a_parents_aspa_for_a_holders_as_touches_the_holder() {
    let (mut faces, _) = TwoFaces::new(NIR, |twin, cast| drop(twin.issue(cast.nir, Spec::aspa(64501, &[64666]))));
    assert_eq!(faces.reported(IN_TURN)["holders"][0], "acme");
}

#[test]
fn child_certificates_are_reported() {
    let changes: [fn(&mut World, &Cast); 4] = [
        |twin, cast| twin.delist(&twin[cast.acme].certificate()),
        |twin, cast| _ = twin.child(cast.nir, "rival", "10.1.4.0/24"),
        |twin, cast| {
            twin[cast.bystander].resources += " 10.1.4.0/24";
            twin.certify(cast.bystander);
        },
        |twin, cast| {
            twin[cast.acme].resources = "AS64501".into();
            twin.certify(cast.acme);
        },
    ];
    for change in changes {
        TwoFaces::new(NIR, change).0.reported(IN_TURN);
    }
}

#[test]
fn other_changes_and_unreadable_files_hide_nothing() {
    let (mut faces, cast) = TwoFaces::new(ACME, |twin, cast| twin.delist(&cast.roa));
    let open = [0, 1, 2, 3, 4, 5].map(|step| {
        let decoy = faces.twin.issue(cast.acme, Spec::roa([format!("10.1.{step}.0/24 AS64501")]).named("decoy.roa"));
        if step % 2 == 1 {
            faces.twin.delist(&decoy);
            // The first uses up what may be read for one CA.
            faces.twin.list_bytes(cast.acme, "huge.roa", vec![step; 9_000_000]);
            faces.twin.list_bytes(cast.acme, "unread.roa", vec![step]);
        } else {
            faces.twin[cast.acme].objects.retain(|name, _| name != "huge.roa" && name != "unread.roa");
        }
        faces.step(true).len()
    });
    assert_eq!(open, [0, 0, 0, 1, 1, 1]);
}

#[test]
fn lag_that_turns_into_a_difference_stays_one_finding() {
    let (mut faces, cast) = TwoFaces::new(ACME, |_, _| ());
    forge(&mut faces.s.world, &cast);
    faces.s.world.publish(cast.acme);
    faces.s.scan_anything();
    faces.s.world.now += HOUR;
    faces.s.scan_anything();
    let lag = the_mirror_world(&faces.s.witness);
    assert_eq!(lag["views"]["disagreement"], "behind");
    assert_eq!(faces.step(true)[0]["id"], lag["id"]);
}

#[test]
fn the_same_payloads_in_other_files_are_no_difference() {
    let (mut faces, _) = TwoFaces::new(ACME, |twin, cast| {
        [&cast.roa, &cast.aspa, &cast.router].into_iter().for_each(|object| drop(twin.renew(object)));
    });
    assert!((0..5).all(|step| faces.step(IN_TURN(step)).is_empty()));
}

/// The vantage always has a manifest that this witness never saw, and a payload that differs.
#[test]
fn a_view_that_follows_a_busy_ca_is_not_reported() {
    let (mut s, cast) = mirrored();
    for step in 0..16 {
        s.world.issue(cast.acme, Spec::roa([format!("10.1.{}.0/24 AS64501", step % 3)]).named("busy.roa"));
        // It has always expired in the vantage's view by the time of the scan.
        s.world.issue(cast.acme, Spec::roa(["10.1.9.0/24 AS64501"]).named("brief.roa").lasting(10 * MINUTE));
        s.world.publish(cast.acme);
        if step % 2 == 0 {
            show(&s, &s.world.files);
        } else {
            s.scan_anything();
            assert!(mirror_worlds(&s.witness).is_empty(), "step {step}");
        }
        s.world.now += 15 * MINUTE;
    }
}
