//! Bytes to typed objects and their profile problems; signatures.
//!
//! A decoder notes each fault and reads on, so an object gets all its problems. It gives up on a part only when the
//! part's structure cannot be followed.

// Names and reports.
mod fault;
mod file_type;
mod hash;
mod problem;
mod serial;
mod uri;

// Encodings, and what certificates and CRLs share.
mod der;
mod key;
mod name;
mod oid;
mod validity;
mod x509;

// Certificates, CRLs and trust anchor locators.
mod access;
mod certificate;
mod claim;
mod crl;
mod extension_id;
mod extensions;
mod tal;

// Signed objects and their contents.
mod aspa;
mod cms;
mod ghostbusters;
mod manifest;
mod roa;
mod signed;
mod unvalidated;

// What a validator held.
mod ccr;

// Any of them, for people.
mod describe;

#[cfg(test)]
mod tests;

pub use ccr::{Ccr, CcrError, ManifestInstance};
pub use certificate::{Certificate, Role};
pub use claim::{Claim, Policy};
pub use crl::Crl;
pub use describe::{Description, describe};
pub use extension_id::ExtensionId;
pub use file_type::FileType;
pub use ghostbusters::Contact;
pub use hash::Hash;
pub use key::Subject;
pub use manifest::Manifest;
pub use problem::{Decoded, Level, Problem};
pub use serial::Serial;
pub use signed::{Content, SignedObject};
pub use tal::{Tal, TalError, TalUri};
pub use uri::{HttpsUri, Location, RsyncUri, UriError};
pub use validity::Validity;
pub use x509::Issuance;
