//! What the detector remembers of a finding, and the facts in it.

use super::{
    Storable, StoredAspa, StoredContact, StoredKind, StoredObjectKind, StoredRoute, StoredSeverity, stored_as,
};
use crate::finding::{CaId, CaKey, Fact, Facts, Invalid, Memory, Nature, Revocation, Stakes, Topic};
use crate::object::{HttpsUri, RsyncUri, Serial};
use crate::resources::{Asn, KeyId, ResourceSet, Vrp};
use crate::time::Time;

records! {
    pub struct StoredMemory {
        pub topic: StoredTopic,
        pub lost: Vec<StoredFact>,
        pub gained: Vec<StoredFact>,
        pub signers: Vec<KeyId>,
        pub stakes: Option<StoredStakes>,
    }

    pub struct StoredTopic {
        pub kind: StoredKind,
        pub object: StoredObjectKind,
        pub subject: String,
        pub nature: StoredNature,
    }

    pub enum StoredNature { Condition, Outage, Change, Unexplained, Inherited }

    pub struct StoredStakes {
        pub severity: StoredSeverity,
        pub missing: Vec<StoredFact>,
        pub unexpected: Vec<StoredFact>,
        pub at_risk: Vec<StoredFact>,
        pub invalid: Vec<StoredInvalid>,
        pub concerns: ResourceSet,
    }

    pub enum StoredInvalid { Route(StoredRoute), Path { customer: Asn, provider: Asn } }

    pub enum StoredFact {
        Vrp(Vrp),
        RouterKey { asn: Asn, ski: KeyId },
        Aspa(Box<StoredAspa>),
        Provider { customer: Asn, provider: Asn },
        Contact(Box<(StoredCaId, StoredContact)>),
        Certified(Box<(StoredCaId, ResourceSet)>),
        Key(Box<StoredCaKey>),
        Revocation(Box<StoredRevocation>),
    }

    pub struct StoredCaId { pub key: KeyId, pub issuer: Option<KeyId> }

    pub struct StoredCaKey {
        pub ca: StoredCaId,
        pub key: KeyId,
        pub directory: RsyncUri,
        pub notification: Option<HttpsUri>,
    }

    pub struct StoredRevocation { pub ca: StoredCaId, pub key: KeyId, pub serial: Serial, pub not_after: Time }
}

stored_as! { struct Memory => StoredMemory { topic, lost, gained, signers, stakes } }
stored_as! { struct Topic => StoredTopic { kind, object, subject, nature } }
stored_as! { enum Nature => StoredNature { Condition, Outage, Change, Unexplained, Inherited } }
stored_as! { struct Stakes => StoredStakes { severity, missing, unexpected, at_risk, invalid, concerns } }
stored_as! { enum Invalid => StoredInvalid { Route(it), Path { customer, provider } } }
stored_as! {
    enum Fact => StoredFact {
        Vrp(it), RouterKey { asn, ski }, Aspa(it), Provider { customer, provider }, Contact(it), Certified(it), Key(it),
        Revocation(it),
    }
}
stored_as! { struct CaId => StoredCaId { key, issuer } }
stored_as! { struct CaKey => StoredCaKey { ca, key, directory, notification } }
stored_as! { struct Revocation => StoredRevocation { ca, key, serial, not_after } }

impl Storable<Vec<StoredFact>> for Facts {
    fn to_stored(&self) -> Vec<StoredFact> {
        self.iter().map(Fact::to_stored).collect()
    }

    fn from_stored(stored: Vec<StoredFact>) -> Facts {
        stored.into_iter().map(Fact::from_stored).collect()
    }
}
