use super::Likeness::{Directory, Key, Replacement, Resources};
use super::*;
use crate::object::{Location, Subject, Validity};
use crate::time::Time;

const WATCHED: &str = "10.1.0.0/16";

/// From words such as `1 home 10.1.0.0/16`: the key, which is also its age, the directory and the resources.
fn certificate(words: &str) -> Arc<Ca> {
    let [key, place, resources] = words.splitn(3, ' ').collect::<Vec<_>>()[..] else { panic!("{words}") };
    let (number, directory) = (key.parse().unwrap(), format!("rsync://host/module/{place}/"));
    let (key, manifest) = (KeyId([number; 20]), format!("{directory}ca.mft").parse().unwrap());
    Arc::new(Ca {
        uri: "rsync://host/module/ca.cer".into(),
        hash: crate::object::Hash::of(words.as_bytes()),
        key,
        issuer: Some(KeyId([0; 20])),
        subject: Subject { name: [number].into(), spki: [].into(), key_offset: 0, key_id: key },
        location: Location { directory: directory.parse().unwrap(), manifest, notification: None },
        resources: resources.parse().unwrap(),
        validity: Validity { not_before: Time::from_unix(number.into()), not_after: Time::MAX },
        inherits: false,
        hints: Default::default(),
    })
}

fn certificates(list: &str) -> Vec<Arc<Ca>> {
    list.split_terminator(", ").map(certificate).collect()
}

#[test]
fn what_makes_two_certificates_alike() {
    let old = certificate("1 home 10.1.0.0/16 10.2.0.0/24");
    for (new, why) in [
        ("1 away 172.16.0.0/16", Some(Key)),
        ("2 away 10.1.0.0/16 10.2.0.0/24", Some(Resources)),
        ("2 home 10.1.0.0/24", Some(Directory)),
        ("2 home 172.16.0.0/16", None),
        ("2 away 10.0.0.0/8", Some(Replacement)),
        ("2 away 10.1.0.0/16", Some(Replacement)),
        ("2 away 10.1.0.0-10.1.254.255 10.2.0.0/24", None),
        ("2 away 10.2.0.0/24", None),
    ] {
        assert_eq!(likeness((&*old).into(), (&*certificate(new)).into(), &WATCHED.parse().unwrap()), why, "{new}");
    }
}

/// Each row has what a parent lists in successive scans, and the first key of the CA of each certificate in the last.
#[test]
fn which_ca_a_certificate_belongs_to() {
    let (first, second, wider) = ("1 home 10.1.0.0/16", "2 home 10.1.0.0/16", "2 away 10.0.0.0/15");
    let both = |one, other| format!("{one}, {other}");
    for (story, scans, cas) in [
        ("a staged rollover", vec![first.into(), both(first, second), second.into()], vec![1]),
        ("a rollover under way at the first scan", vec![both(second, first)], vec![1, 1]),
        ("two rollovers", vec![first.into(), second.into(), "3 away 10.1.0.0/16".into()], vec![1]),
        ("a rollover that moves and grows", vec![first.into(), wider.into()], vec![1]),
        ("a rival", vec![first.into(), both(first, wider)], vec![1, 2]),
        ("a rival that outlasts the CA", vec![first.into(), both(first, wider), wider.into()], vec![2]),
        ("a rival that rolls its key", vec![both(first, wider), both(first, "3 away 10.0.0.0/15")], vec![1, 2]),
        ("a neighbour", vec![first.into(), "2 home 10.2.0.0/16".into()], vec![2]),
    ] {
        let (mut lineage, mut old) = (Lineage::default(), Vec::<Arc<Ca>>::new());
        for new in scans.iter().map(|scan: &String| certificates(scan)) {
            let [was, is] = [&old, &new].map(|list| Vec::from_iter(list.iter().map(Arc::as_ref)));
            lineage.pair_siblings(&was, &is, &WATCHED.parse().unwrap());
            old = new;
        }
        assert_eq!(Vec::from_iter(old.iter().map(|ca| lineage.id(ca).key.0[0])), cas, "{story}");
    }
}

#[test]
fn the_fields_of_a_pair_are_independent() {
    let old = certificates("1 home 10.1.0.0/16 AS1");
    for (new, new_key, moved, added, removed) in [
        ("1 home 10.1.0.0/16 AS1", false, false, "", ""),
        ("2 away 10.1.0.0/16 AS1", true, false, "", ""),
        ("1 away 10.1.0.0/16 AS2", false, true, "AS2", "AS1"),
        ("2 home 10.0.0.0/15", true, false, "10.0.0.0/16", "AS1"),
        ("1 home AS1, 2 home 10.1.0.0/16", true, false, "", ""),
    ] {
        let (added, removed) = (added.parse().unwrap(), removed.parse().unwrap());
        let pair = Pair::of(&Vec::from_iter(&old), &Vec::from_iter(&certificates(new)));
        assert_eq!(pair, Pair { new_key, moved, renamed: false, added, removed }, "{new}");
    }
    let mut renamed = (*old[0]).clone();
    renamed.subject.name = [9].into();
    assert_eq!(Pair::of(&[&old[0]], &[&renamed.into()]), Pair { renamed: true, ..Pair::default() });
}
