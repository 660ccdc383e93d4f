//! Certificates and CRLs (RFC 6487).

use super::{der, oid};
use crate::testbed::{Key, PublicKey};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Extension {
    pub oid: String,
    pub critical: bool,
    pub value: Vec<u8>,
}

impl Extension {
    pub fn new(oid: &str, value: Vec<u8>) -> Extension {
        Extension { oid: oid.into(), critical: false, value }
    }

    pub fn critical(oid: &str, value: Vec<u8>) -> Extension {
        Extension { critical: true, ..Extension::new(oid, value) }
    }

    /// An AIA or SIA, from pairs of access method and URI.
    pub fn access<'a>(oid: &str, locations: impl IntoIterator<Item = (&'a str, &'a str)>) -> Extension {
        let descriptions = locations.into_iter().map(|(method, uri)| der::sequence([der::oid(method), der::uri(uri)]));
        Extension::new(oid, der::sequence(descriptions))
    }

    pub fn authority_key(issuer: &PublicKey) -> Extension {
        Extension::new(oid::AUTHORITY_KEY_ID, der::sequence([der::value(0x80, &issuer.id)]))
    }

    pub fn crl_distribution_point(uri: &str) -> Extension {
        let point = der::sequence([der::tagged(0, &der::tagged(0, &der::uri(uri)))]);
        Extension::new(oid::CRL_DISTRIBUTION_POINTS, der::sequence([point]))
    }

    pub fn encode(&self) -> Vec<u8> {
        let critical = if self.critical { der::boolean(true) } else { Vec::new() };
        der::sequence([der::oid(&self.oid), critical, der::octets(&self.value)])
    }
}

#[derive(Debug, Clone, Default)]
pub struct Extensions(pub Vec<Extension>);

impl Extensions {
    /// Adds an extension, in place of any with the same OID.
    pub fn set(&mut self, extension: Extension) {
        self.remove(&extension.oid);
        self.0.push(extension);
    }

    pub fn remove(&mut self, oid: &str) {
        self.0.retain(|extension| extension.oid != oid);
    }

    fn encode(&self, tag: u8) -> Vec<u8> {
        der::tagged(tag, &der::sequence(self.0.iter().map(Extension::encode)))
    }
}

/// The name that goes with a key: its identifier as the common name.
pub fn name(key: &PublicKey) -> Vec<u8> {
    der::sequence([der::set([der::sequence([der::oid(oid::COMMON_NAME), der::printable_string(&key.id_hex())])])])
}

/// Wraps the to-be-signed part of a certificate or CRL.
pub fn signed(body: Vec<u8>, algorithm: &[u8], key: &Key) -> Vec<u8> {
    let signature = der::bits(&key.sign(&body), 0);
    der::sequence([body, algorithm.to_vec(), signature])
}

/// A certificate before it is signed. The byte fields hold whole DER values.
#[derive(Debug, Clone)]
pub struct Certificate {
    pub version: Vec<u8>,
    pub serial: u128,
    pub algorithm: Vec<u8>,
    pub issuer: Vec<u8>,
    pub not_before: i64,
    pub not_after: i64,
    pub subject: Vec<u8>,
    pub key_info: Vec<u8>,
    pub extensions: Extensions,
}

impl Certificate {
    /// The fields of the TBSCertificate in order, for changes that the types here cannot express. See [`signed`].
    pub fn fields(&self) -> Vec<Vec<u8>> {
        vec![
            self.version.clone(),
            der::integer(self.serial),
            self.algorithm.clone(),
            self.issuer.clone(),
            der::sequence([der::time(self.not_before), der::time(self.not_after)]),
            self.subject.clone(),
            self.key_info.clone(),
            self.extensions.encode(3),
        ]
    }

    pub fn sign(&self, issuer: &Key) -> Vec<u8> {
        signed(der::sequence(self.fields()), &self.algorithm, issuer)
    }
}

/// A CRL before it is signed. The byte fields hold whole DER values.
#[derive(Debug, Clone)]
pub struct Crl {
    pub algorithm: Vec<u8>,
    pub issuer: Vec<u8>,
    pub this_update: i64,
    pub next_update: i64,
    /// Serial numbers, and when each was revoked.
    pub revoked: Vec<(u128, i64)>,
    pub extensions: Extensions,
}

impl Crl {
    /// The fields of the TBSCertList in order, for changes that the types here cannot express. See [`signed`].
    pub fn fields(&self) -> Vec<Vec<u8>> {
        let entries = self.revoked.iter().map(|&(serial, when)| der::sequence([der::integer(serial), der::time(when)]));
        vec![
            der::integer(1),
            self.algorithm.clone(),
            self.issuer.clone(),
            der::time(self.this_update),
            der::time(self.next_update),
            if self.revoked.is_empty() { Vec::new() } else { der::sequence(entries) },
            self.extensions.encode(0),
        ]
    }

    pub fn sign(&self, issuer: &Key) -> Vec<u8> {
        signed(der::sequence(self.fields()), &self.algorithm, issuer)
    }
}
