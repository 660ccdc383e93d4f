//! A whole RPKI: its clock, its CAs and the files that its repositories serve.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Index, IndexMut, Range};

use base64::prelude::{BASE64_STANDARD, Engine};

use super::{Ca, CaId, DAY, Files, Key, Policy, YEAR, sha256};

/// Where every world's clock starts: 2026-06-01T00:00:00Z.
pub const EPOCH: i64 = 1_780_272_000;
pub const ALL_RESOURCES: &str = "0.0.0.0/0 ::/0 AS0-AS4294967295";

/// How the short name of a repository becomes its URIs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Hosts {
    /// Under `.example`, for mirrors.
    Example,
    /// On these ports of `localhost`, with the short name as rsync module and as first segment of the path.
    Loopback { rsync: u16, https: u16 },
}

impl Hosts {
    pub fn rsync(self, host: &str) -> String {
        match self {
            Hosts::Example => format!("rsync://rpki.{host}.example/repo/"),
            Hosts::Loopback { rsync, .. } => format!("rsync://localhost:{rsync}/{host}/"),
        }
    }

    pub fn https(self, host: &str) -> String {
        match self {
            Hosts::Example => format!("https://rrdp.{host}.example/"),
            Hosts::Loopback { https, .. } => format!("https://localhost:{https}/{host}/"),
        }
    }

    pub fn notification(self, host: &str) -> String {
        self.https(host) + "notification.xml"
    }
}

/// The same seed and the same calls give the same bytes. A clone is a fork: it holds the same keys, and its CAs go on
/// to tell another story under the same manifest numbers.
#[derive(Debug, Clone)]
pub struct World {
    pub now: i64,
    /// What the repositories serve. Publishing changes it, and so may anyone who plays a repository.
    pub files: Files,
    /// The text of each TAL, by the name of its trust anchor.
    pub tals: BTreeMap<String, String>,
    pub hosts: Hosts,
    pub(super) cas: Vec<Ca>,
    random: u128,
    unused_keys: Range<usize>,
}

impl World {
    /// The seed decides serial numbers and file names.
    pub fn new(seed: u64) -> World {
        World::on(Hosts::Example, seed)
    }

    pub fn on(hosts: Hosts, seed: u64) -> World {
        let (files, tals, cas) = Default::default();
        World { now: EPOCH, files, tals, hosts, cas, random: seed.into(), unused_keys: 0..Key::count() }
    }

    /// A key that this world has not used yet.
    pub fn new_key(&mut self) -> Key {
        Key::numbered(self.unused_keys.next().expect("the world has keys left"))
    }

    /// A clone with a seed and key numbers of its own, so that the branches of a large tree can be built on many
    /// threads, and any one again later. Every CA, signed object and manifest takes a key.
    pub fn fork(&self, seed: u64, keys: Range<usize>) -> World {
        World { random: seed.into(), unused_keys: keys, ..self.clone() }
    }

    pub(super) fn random(&mut self) -> u128 {
        self.random = u128::from_be_bytes(*sha256(&self.random.to_be_bytes()).first_chunk().expect("32 bytes"));
        self.random
    }

    /// A certified trust anchor with all resources, a repository of the same name, and a TAL.
    pub fn trust_anchor(&mut self, name: &str) -> CaId {
        self.trust_anchor_with(name, |_| ())
    }

    /// The same, adjusted before it is certified.
    pub fn trust_anchor_with(&mut self, name: &str, adjust: impl FnOnce(&mut Ca)) -> CaId {
        let id = self.uncertified(None, name, ALL_RESOURCES, name);
        adjust(&mut self[id]);
        self.certify(id);
        let https = match self.hosts {
            Hosts::Example => String::new(),
            Hosts::Loopback { .. } => format!("{}{name}.cer\n", self.hosts.https(name)),
        };
        let key = BASE64_STANDARD.encode(&self[id].key.public.info);
        self.tals.insert(name.into(), format!("{https}{}\n\n{key}\n", self[id].uri));
        id
    }

    /// A certified CA that publishes in its parent's repository, in a directory of its name.
    pub fn child(&mut self, parent: CaId, name: &str, resources: &str) -> CaId {
        self.child_on(&self[parent].host.clone(), parent, name, resources)
    }

    /// The same, in another repository.
    pub fn child_on(&mut self, host: &str, parent: CaId, name: &str, resources: &str) -> CaId {
        let id = self.uncertified(Some(parent), name, resources, host);
        self.certify(id);
        id
    }

    /// A CA with a new key, to be adjusted and then certified.
    pub fn uncertified(&mut self, parent: Option<CaId>, name: &str, resources: &str, host: &str) -> CaId {
        let key = self.new_key();
        let stem = key.public.id_hex();
        let uri = match parent {
            Some(parent) => self[parent].uri_of(&format!("{stem}.cer")),
            None => format!("{}{name}.cer", self.hosts.rsync(host)),
        };
        self.adopt(Ca {
            name: name.into(),
            parent,
            key,
            resources: resources.into(),
            policy: Policy::Strict,
            life: YEAR,
            extensions: Vec::new(),
            host: host.into(),
            directory: format!("{}{name}/", self.hosts.rsync(host)),
            notification: Some(self.hosts.notification(host)),
            manifest_name: format!("{stem}.mft"),
            uri,
            crl_name: format!("{stem}.crl"),
            objects: BTreeMap::new(),
            revoked: BTreeMap::new(),
            number: 0,
            manifest_life: DAY,
            crl_life: DAY,
            active: true,
            certificate: None,
            manifest: None,
            served: BTreeSet::new(),
        })
    }

    pub(super) fn adopt(&mut self, ca: Ca) -> CaId {
        self.cas.push(ca);
        CaId(self.cas.len() - 1)
    }

    /// The active CAs, oldest first.
    pub fn cas(&self) -> Vec<CaId> {
        (0..self.cas.len()).map(CaId).filter(|&id| self[id].active).collect()
    }

    pub fn children(&self, parent: CaId) -> Vec<CaId> {
        self.cas().into_iter().filter(|&id| self[id].parent == Some(parent)).collect()
    }

    /// The VRPs of every ROA that this CA and its active descendants list, valid or not.
    pub fn vrps_under(&self, ca: CaId) -> BTreeSet<String> {
        let own = self[ca].objects.values().flat_map(|object| object.vrps.iter().cloned());
        own.chain(self.children(ca).into_iter().flat_map(|child| self.vrps_under(child))).collect()
    }
}

impl Index<CaId> for World {
    type Output = Ca;

    fn index(&self, id: CaId) -> &Ca {
        &self.cas[id.0]
    }
}

impl IndexMut<CaId> for World {
    fn index_mut(&mut self, id: CaId) -> &mut Ca {
        &mut self.cas[id.0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testbed::{Spec, rfc3339};

    fn files(seed: u64) -> Files {
        let mut world = World::new(seed);
        let anchor = world.trust_anchor("anchor");
        world.issue(anchor, Spec::roa(["192.0.2.0/24 AS64500"]));
        world.publish_all();
        assert_eq!(rfc3339(world.now), "2026-06-01T00:00:00Z");
        world.files
    }

    #[test]
    fn the_seed_decides_every_byte() {
        assert_eq!(files(1), files(1));
        assert_ne!(files(1), files(2));
    }

    #[test]
    fn a_fork_takes_the_keys_that_it_is_given() {
        assert_eq!(World::new(0).fork(1, 7..9).new_key().public, Key::numbered(7).public);
    }
}
