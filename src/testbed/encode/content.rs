//! What signed objects carry.

use std::collections::BTreeMap;

use super::{address_bits, der, oid};
use crate::resources::{Family, Vrp};

/// A ROA (RFC 9582), from VRPs of one AS such as `10.0.0.0/16-20 AS64500`.
pub fn roa(vrps: &[impl AsRef<str>]) -> Vec<u8> {
    let mut vrps: Vec<Vrp> = vrps.iter().map(|text| text.as_ref().parse().expect("a VRP")).collect();
    vrps.sort();
    let asn = vrps.first().expect("a ROA needs a prefix").asn;
    assert!(vrps.iter().all(|vrp| vrp.asn == asn), "a ROA has one AS");
    let address = |vrp: &Vrp| {
        let Vrp { prefix, max_length, .. } = *vrp;
        let max_length = if max_length == prefix.len() { Vec::new() } else { der::integer(max_length.into()) };
        der::sequence([address_bits(prefix.first(), prefix.len().into(), prefix.family().bits().into()), max_length])
    };
    let families = [(1, Family::V4), (2, Family::V6)].into_iter().filter_map(|(afi, family)| {
        let addresses: Vec<_> = vrps.iter().filter(|vrp| vrp.prefix.family() == family).map(address).collect();
        (!addresses.is_empty()).then(|| der::sequence([der::octets(&[0, afi]), der::sequence(addresses)]))
    });
    der::sequence([der::integer(asn.0.into()), der::sequence(families)])
}

/// An ASPA, with the providers in the order given.
pub fn aspa(customer: u32, providers: &[u32]) -> Vec<u8> {
    let providers = der::sequence(providers.iter().map(|&provider| der::integer(provider.into())));
    der::sequence([der::tagged(0, &der::integer(1)), der::integer(customer.into()), providers])
}

/// A Ghostbusters record (RFC 6493).
pub fn vcard(email: &str) -> Vec<u8> {
    format!("BEGIN:VCARD\r\nVERSION:4.0\r\nFN:Network operations\r\nEMAIL:{email}\r\nEND:VCARD\r\n").into_bytes()
}

/// A manifest (RFC 9286).
#[derive(Debug, Clone)]
pub struct Manifest {
    /// A whole DER value, since numbers may take 20 octets.
    pub number: Vec<u8>,
    pub this_update: i64,
    pub next_update: i64,
    pub hashes: BTreeMap<String, Vec<u8>>,
}

impl Manifest {
    pub fn encode(&self) -> Vec<u8> {
        der::sequence(self.fields())
    }

    /// In order, for changes that the types here cannot express.
    pub fn fields(&self) -> Vec<Vec<u8>> {
        let files = self.hashes.iter().map(|(name, hash)| der::sequence([der::ia5_string(name), der::bits(hash, 0)]));
        vec![
            self.number.clone(),
            der::generalized_time(self.this_update),
            der::generalized_time(self.next_update),
            der::oid(oid::SHA256),
            der::sequence(files),
        ]
    }
}
