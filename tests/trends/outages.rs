use crate::*;

fn hosting() -> (Story, Vec<CaId>) {
    let (mut s, Cast { nir, .. }) = Story::unscanned(Via::Mirror);
    let cas = tenants(&mut s, nir, 12);
    s.holder = Some("name = \"tenant\"\nresources = [\"10.9.11.0/24\"]".into());
    s.declared = None;
    s.wait(MINUTE);
    s.scan_anything();
    (s, cas)
}

fn under(s: &Story, cas: &[CaId]) -> Vrps {
    cas.iter().flat_map(|&ca| s.under(ca)).collect()
}

#[test]
fn a_repository_that_stops_is_one_expiry_and_then_one_suppression() {
    let (mut s, cas) = hosting();
    let all = under(&s, &cas);
    s.wait_without(21 * HOUR, &cas);
    s.scan([opened("expiry", "repository", "").warning().at_risk(&all)]);
    s.wait_without(4 * HOUR, &cas);
    let report =
        s.scan([resolved("expiry", "repository", ""), opened("suppression", "repository", "").critical().lost(&all)]);
    assert_eq!(report.the("suppression").holders, ["tenant"]);
    s.wait(HOUR);
    s.appear(&all);
    s.scan([resolved("suppression", "repository", "")]);
}

#[test]
fn every_vrp_stays_accounted_for_as_the_group_grows_and_shrinks() {
    let (mut s, cas) = hosting();
    for (pause, stale, findings) in [(25 * HOUR, 3, 3), (25 * HOUR, 12, 1), (HOUR, 6, 1), (HOUR, 2, 2), (HOUR, 0, 0)] {
        s.wait_without(pause, &cas[..stale]);
        let report = s.scan_anything();
        let found = open(&report, "suppression");
        assert_eq!(found.len(), findings, "{report}");
        assert_eq!(found.iter().flat_map(|it| it.vrps_lost.clone()).collect::<Vrps>(), under(&s, &cas[..stale]));
        assert!(open(&report, "injection").is_empty(), "{report}");
    }
}

#[test]
fn old_manifests_for_a_whole_repository_are_one_finding() {
    let (mut s, cas) = hosting();
    let old = s.world.files.clone();
    s.wait(HOUR);
    s.scan([]);
    s.world.files.extend(old.into_iter().filter(|(uri, _)| uri.contains("hosting")));
    s.scan([opened("suppression", "repository", "").by("repository").critical().at_risk(under(&s, &cas))]);
}

#[test]
fn a_monitor_that_reaches_nothing_has_one_finding() {
    let (mut s, _) = Story::standard_via(Via::Rrdp);
    let paths = ["rir", "other", "acme"].map(|host| s.rrdp().notification_path(host));
    paths.iter().for_each(|path| s.rrdp().reply(path, Reply::status(503)));
    let all = s.vrps.clone();
    s.scan([opened("unreachable", "repository", "rpki:").warning().at_risk(&all)]);
    s.wait(DAY);
    s.scan([ongoing("unreachable", "repository", "rpki:").critical().lost(&all)]);
    paths.iter().for_each(|path| s.rrdp().restore(path));
    s.appear(&all);
    s.scan([resolved("unreachable", "repository", "rpki:")]);
}

#[test]
fn a_revocation_is_named_when_its_ca_is_back_although_the_others_stay_stale() {
    let (mut s, cas) = hosting();
    s.wait_without(25 * HOUR, &cas);
    s.scan([opened("suppression", "repository", "").lost(under(&s, &cas))]);
    let roa = s.world[cas[11]].objects.values().next().unwrap().clone();
    s.world.withdraw(&roa);
    s.wait_without(HOUR, &cas[..11]);
    s.scan([
        opened("revocation", "roa", &roa.uri).critical().lost(&roa.vrps),
        ongoing("suppression", "repository", "").warning().lost(under(&s, &cas[..11])),
    ]);
    s.appear(under(&s, &cas));
    s.wait(HOUR);
    s.scan([resolved("suppression", "repository", ""), ongoing("revocation", "roa", &roa.uri).lost(&roa.vrps)]);
}

#[test]
fn a_ca_that_is_revoked_during_an_outage_takes_its_vrps_along() {
    let (mut s, cas) = hosting();
    s.wait_without(25 * HOUR, &cas);
    s.scan([opened("suppression", "repository", "").lost(under(&s, &cas))]);
    let certificate = s.world[cas[11]].certificate();
    s.world.withdraw(&certificate);
    s.wait_without(HOUR, &cas);
    s.scan([opened("revocation", "ca", &certificate.uri).critical().lost(s.under(cas[11]))]);
    s.appear(under(&s, &cas[..11]));
    s.wait(HOUR);
    s.scan([resolved("suppression", "repository", "")]);
}

#[test]
fn bad_files_across_a_repository_are_one_finding_and_one_for_the_holder() {
    let delete: fn(&mut World, &str) = |world, uri| drop(world.delete(uri));
    for (kind, damage) in [("deletion", delete), ("corruption", World::corrupt)] {
        let (mut s, cas) = hosting();
        let roas = Vec::from_iter(cas.iter().map(|&ca| s.world[ca].objects.values().next().unwrap().uri.clone()));
        let manifest = s.world[cas[0]].manifest_uri();
        roas[1..].iter().chain([&manifest]).for_each(|uri| damage(&mut s.world, uri));
        let (others, own) = (under(&s, &cas[..11]), s.under(cas[11]));
        s.scan([
            opened(kind, "repository", "").by("repository").warning().at_risk(&others),
            opened(kind, "roa", &roas[11]).critical().at_risk(&own),
        ]);
        s.wait(HOUR);
        s.scan([resolved(kind, "repository", ""), resolved(kind, "roa", &roas[11])]);
    }
}
