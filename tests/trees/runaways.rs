//! Trees without end. The offender is the bystander; `Story::scan` demands that all other VRPs stay as they were.

use crate::*;

const HELD: &str = "10.2.0.0/16";

/// Gives the lowest level.
fn grow(s: &mut Story, root: CaId, width: usize, depth: usize) -> Vec<CaId> {
    let mut level = vec![root];
    for _ in 0..depth {
        let parents: Vec<_> = level.iter().flat_map(|&parent| vec![parent; width]).collect();
        level = parents
            .into_iter()
            .map(|parent| s.world.child(parent, &format!("c{}", s.world.cas().len()), HELD))
            .collect();
    }
    level
}

fn manifests(s: &Story) -> Vec<Value> {
    s.witness.objects().into_iter().filter(|it| it["type"] == "manifest").map(|it| it["uri"].clone()).collect()
}

#[test]
fn an_endless_tree_is_mostly_not_even_fetched() {
    let (mut s, Cast { bystander, .. }) = Story::unscanned(Via::Rrdp);
    configure(&mut s, "[tree]\nmember-max-descendants = 5");
    // Each has a repository of its own, so that the server sees how far the walk goes.
    let mut parents = vec![bystander];
    for number in 0..120 {
        let name = format!("abyss{number}");
        parents.push(s.world.child_on(&name, parents[number / 3], &name, HELD));
    }
    s.world.publish_all();
    let uri = s.world[bystander].uri.clone();
    s.scan([opened("limit", "ca", &uri)]);
    let kept = manifests(&s);
    assert_eq!(kept.len(), 7 + 5);
    let requests = s.rrdp().take_requests();
    let fetched = set(requests.iter().filter_map(|it| it.path.split('/').nth(1)).filter(|it| it.starts_with("abyss")));
    assert!((5..=25).contains(&fetched.len()), "{fetched:?}");

    s.flags.push("--full".into());
    s.scan([ongoing("limit", "ca", &uri)]);
    assert_eq!(manifests(&s), kept);
}

#[test]
fn a_wide_tree_loses_its_newest_children() {
    let (mut s, Cast { bystander, .. }) = Story::unscanned(Via::default());
    configure(&mut s, "[tree]\nmember-max-descendants = 3");
    let customer = s.world.child(bystander, "customer", HELD);
    let roa = s.world.issue(customer, Spec::roa(["10.2.9.0/24 AS64505"]));
    s.appear(&roa.vrps);
    s.wait(HOUR);
    grow(&mut s, bystander, 40, 1);
    s.world.publish_all();
    let report = s.scan([opened("limit", "ca", &s.world[bystander].uri)]);
    assert!(report.the("limit").summary.contains("38 CAs"), "{report}");
}

#[test]
fn a_shallow_offender_does_not_use_up_a_deep_siblings_share() {
    let (mut s, Cast { nir, branch, bystander, .. }) = Story::unscanned(Via::default());
    let limit = format!("[tree.ca.{}]\nmax-descendants = 8", s.world[nir].key.public.id_hex());
    configure(&mut s, &limit);
    let deepest = (0..4).fold(branch, |parent, at| s.world.child(parent, &format!("deep{at}"), "10.1.128.0/24"));
    let roa = s.world.issue(deepest, Spec::roa(["10.1.128.0/24 AS64502"]));
    s.appear(&roa.vrps);
    grow(&mut s, bystander, 5, 2);
    s.world.publish_all();
    s.scan([opened("limit", "ca", &s.world[nir].uri)]);
}

#[test]
fn a_deep_tree_ends_at_the_maximum_depth() {
    let (mut s, Cast { bystander, .. }) = Story::unscanned(Via::default());
    let first_too_deep = grow(&mut s, bystander, 1, 31)[0];
    grow(&mut s, first_too_deep, 1, 5);
    s.world.publish_all();
    s.scan([opened("limit", "ca", &s.world[first_too_deep].uri)]);
}

#[test]
fn many_loops_are_a_few_findings() {
    let (mut s, Cast { bystander, .. }) = Story::unscanned(Via::default());
    let child = grow(&mut s, bystander, 1, 1)[0];
    for _ in 0..25 {
        let twin = s.world.twin(bystander, child);
        s.world[twin].resources = HELD.into();
        s.world.certify(twin);
    }
    s.world.publish_all();
    s.scan(vec![opened("limit", "ca", ""); 10]);
}

#[test]
fn a_point_with_too_many_vrps_is_given_up() {
    let (mut s, Cast { bystander, bystander_roa, .. }) = Story::standard();
    configure(&mut s, "[tree]\nmember-max-vrps = 100");
    s.world.issue(bystander, Spec::roa((0..200).map(|third| format!("10.2.{third}.0/24 AS64505"))));
    s.world.publish(bystander);
    s.scan([opened("limit", "ca", &s.world[bystander].uri).warning().lost(&bystander_roa.vrps)]);
}

#[test]
fn invalid_files_cannot_keep_the_walk_busy() {
    let (mut s, Cast { bystander, .. }) = Story::unscanned(Via::default());
    configure(&mut s, "[tree]\nmember-max-descendants = 8\nmember-max-vrps = 10");
    for child in grow(&mut s, bystander, 8, 1) {
        for number in 0..200 {
            s.world.list_bytes(child, &format!("{number}.roa"), "junk");
        }
    }
    s.world.publish_all();
    let report = s.scan([opened("limit", "ca", &s.world[bystander].uri)]);
    assert!(report.the("limit").summary.contains("to read"), "{report}");
    assert_eq!(manifests(&s).len(), 7 + 4);
}

#[test]
fn a_manifest_that_lists_a_million_files_fails_alone() {
    let (mut s, Cast { bystander, bystander_roa, .. }) = Story::standard();
    // It is refused for its size unless the limit on that is raised.
    configure(&mut s, "[limits]\nobject-size = 60_000_000");
    s.world.publish_with(bystander, |it| {
        it.manifest.hashes.extend((0..1_000_000).map(|at| (format!("{at}.roa"), vec![0; 32])))
    });
    let uri = s.world[bystander].manifest_uri();
    let report = s.scan([opened("corruption", "manifest", &uri).at_risk(&bystander_roa.vrps)]);
    assert!(report.the("corruption").summary.contains("100000"), "{report}");
}
