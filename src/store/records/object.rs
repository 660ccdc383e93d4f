//! What signed objects say, and what is wrong with them.

use super::{Storable, stored_as};
use crate::object::{Contact, HttpsUri, Level, Location, Problem, RsyncUri, Subject, Validity};
use crate::resources::{Asn, Aspa, KeyId, RouterKey};
use crate::time::Time;

records! {
    /// A CA's name and public key.
    pub struct StoredIdentity {
        #[serde(with = "serde_bytes")]
        pub name: Box<[u8]>,
        #[serde(with = "serde_bytes")]
        pub spki: Box<[u8]>,
        pub key_offset: usize,
        pub key_id: KeyId,
    }

    pub struct StoredLocation { pub directory: RsyncUri, pub manifest: RsyncUri, pub notification: Option<HttpsUri> }

    pub struct StoredValidity { pub not_before: Time, pub not_after: Time }

    pub struct StoredProblem { pub code: String, pub level: StoredLevel, pub message: String }

    #[serde(rename_all = "lowercase")]
    pub enum StoredLevel { Tolerated, Error }

    pub struct StoredRouterKey { pub asn: Asn, pub ski: KeyId, pub spki: Vec<u8> }

    pub struct StoredAspa { pub customer: Asn, pub providers: Vec<Asn> }

    pub struct StoredContact {
        pub name: String,
        pub organisation: Option<String>,
        pub emails: Vec<String>,
        pub phones: Vec<String>,
        pub addresses: Vec<String>,
    }
}

stored_as! { struct Subject => StoredIdentity { name, spki, key_offset, key_id } }
stored_as! { struct Location => StoredLocation { directory, manifest, notification } }
stored_as! { struct Validity => StoredValidity { not_before, not_after } }
stored_as! { struct Problem => StoredProblem { code, level, message } }
stored_as! { enum Level => StoredLevel { Tolerated, Error } }
stored_as! { struct RouterKey => StoredRouterKey { asn, ski, spki } }
stored_as! { struct Aspa => StoredAspa { customer, providers } }
stored_as! { struct Contact => StoredContact { name, organisation, emails, phones, addresses } }
