//! New keys, new places and second certificates.

use std::collections::BTreeSet;

use super::{Ca, CaId, World};

impl World {
    /// Starts a key rollover (RFC 6489): certifies a new key with the same resources, in the same directory.
    pub fn stage_successor(&mut self, old: CaId) -> CaId {
        let Ca { name, parent, resources, host, directory, notification, policy, .. } = self[old].clone();
        let parent = parent.expect("a trust anchor has no parent to certify a successor");
        let new = self.uncertified(Some(parent), &name, &resources, &host);
        (self[new].directory, self[new].notification, self[new].policy) = (directory, notification, policy);
        self.certify(new);
        self.publish(new);
        self.publish(parent);
        new
    }

    /// Moves all products to another key under the same names. Both keys publish.
    pub fn hand_over(&mut self, old: CaId, new: CaId) {
        self.reissue(old, new);
        for object in self[old].objects.clone().values() {
            self.withdraw(object);
        }
        // In this order, since the two may share a directory.
        self.publish(old);
        self.publish(new);
    }

    /// Has the parent withdraw a CA's certificate, and removes what the CA published.
    pub fn retire(&mut self, ca: CaId) {
        let certificate = self[ca].certificate();
        self.withdraw(&certificate);
        self.publish(certificate.issuer);
        self.unpublish(ca);
        self[ca].active = false;
    }

    /// A whole key rollover at once.
    pub fn roll_key(&mut self, old: CaId) -> CaId {
        let new = self.stage_successor(old);
        self.hand_over(old, new);
        self.retire(old);
        new
    }

    /// Changes where a CA's next certificate points, and nothing else.
    pub fn point_at(&mut self, ca: CaId, host: &str, directory: &str) {
        self[ca].directory = format!("{}{directory}/", self.hosts.rsync(host));
        self[ca].notification = Some(self.hosts.notification(host));
        self[ca].host = host.into();
    }

    /// Moves a CA and its products to another place under the same key. It and its parent publish.
    pub fn relocate(&mut self, ca: CaId, host: &str, directory: &str) {
        self.point_at(ca, host, directory);
        let certificate = self.certify(ca);
        self.reissue(ca, ca);
        self.publish(ca);
        self.publish(certificate.issuer);
    }

    /// A copy of a CA under `parent`, to be adjusted and then certified: a second certificate for the same key.
    /// It is not active, since the original does the publishing.
    pub fn twin(&mut self, ca: CaId, parent: CaId) -> CaId {
        let name = format!("{:016x}.cer", self.random() as u64);
        let uri = self[parent].uri_of(&name);
        self.adopt(Ca { parent: Some(parent), uri, active: false, served: BTreeSet::new(), ..self[ca].clone() })
    }

    fn reissue(&mut self, from: CaId, to: CaId) {
        for object in self[from].objects.clone().into_values() {
            if let Some(spec) = object.spec {
                self.issue(to, spec.named(&object.name));
            }
        }
        for child in self.children(from) {
            self[child].uri = self[to].uri_of(&self[child].certificate().name);
            self[child].parent = Some(to);
            self.certify(child);
        }
    }
}
