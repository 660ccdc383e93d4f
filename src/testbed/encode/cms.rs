//! The wrapper of signed objects (RFC 6488).

use super::{der, oid};
use crate::testbed::{Key, sha256};

pub fn attribute(oid: &str, value: Vec<u8>) -> Vec<u8> {
    der::sequence([der::oid(oid), der::set([value])])
}

/// A signed object before it is signed. The byte fields other than `content` hold whole DER values.
#[derive(Debug, Clone)]
pub struct SignedData {
    pub version: u128,
    pub digest_algorithm: Vec<u8>,
    pub content_type: String,
    pub content: Vec<u8>,
    pub signer_version: u128,
    pub signer_id: Vec<u8>,
    /// The signed attributes besides the content type and the digest: at first, the signing time.
    pub attributes: Vec<Vec<u8>>,
    pub signature_algorithm: Vec<u8>,
    /// The EE certificate's key.
    pub key: Key,
}

impl SignedData {
    pub fn new(content_type: &str, content: Vec<u8>, key: Key, signing_time: i64) -> SignedData {
        SignedData {
            version: 3,
            digest_algorithm: der::sequence([der::oid(oid::SHA256)]),
            content_type: content_type.into(),
            content,
            signer_version: 3,
            signer_id: der::value(0x80, &key.public.id),
            attributes: vec![attribute(oid::SIGNING_TIME, der::time(signing_time))],
            signature_algorithm: der::algorithm(oid::RSA),
            key,
        }
    }

    /// A SignerInfo over exactly these attributes.
    pub fn signer_info(&self, attributes: Vec<Vec<u8>>) -> Vec<u8> {
        let mut attributes = der::set(attributes);
        let signature = der::octets(&self.key.sign(&attributes));
        // They are signed as a SET, and sent under an implicit tag (RFC 5652, 5.4).
        attributes[0] = 0xa0;
        der::sequence([
            der::integer(self.signer_version),
            self.signer_id.clone(),
            self.digest_algorithm.clone(),
            attributes,
            self.signature_algorithm.clone(),
            signature,
        ])
    }

    /// The fields of the SignedData in order, for changes that the types here cannot express.
    pub fn fields(&self, certificate: &[u8]) -> Vec<Vec<u8>> {
        let mut attributes = self.attributes.clone();
        attributes.push(attribute(oid::CONTENT_TYPE, der::oid(&self.content_type)));
        attributes.push(attribute(oid::MESSAGE_DIGEST, der::octets(&sha256(&self.content))));
        vec![
            der::integer(self.version),
            der::set([self.digest_algorithm.clone()]),
            der::sequence([der::oid(&self.content_type), der::tagged(0, &der::octets(&self.content))]),
            der::tagged(0, certificate),
            der::set([self.signer_info(attributes)]),
        ]
    }

    /// The ContentInfo around such fields.
    pub fn wrap(fields: Vec<Vec<u8>>) -> Vec<u8> {
        der::sequence([der::oid(oid::SIGNED_DATA), der::tagged(0, &der::sequence(fields))])
    }
}
