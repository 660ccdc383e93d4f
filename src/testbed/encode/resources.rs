//! The policy and resource extensions (RFC 3779, RFC 8360).

use super::{Extension, der, oid};
use crate::resources::{Ranges, ResourceSet};

/// Which family of OIDs a certificate uses, and so what an over-claim costs it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Policy {
    /// RFC 6487: an over-claim voids the certificate.
    #[default]
    Strict,
    /// RFC 8360: an over-claim is trimmed.
    Reconsidered,
}

/// The leading `length` bits of an address that is `width` bits wide.
pub fn address_bits(address: u128, length: u32, width: u32) -> Vec<u8> {
    let kept = (address << (128 - width)) & !u128::MAX.unbounded_shr(length);
    let size = length.div_ceil(8);
    der::bits(&kept.to_be_bytes()[..size as usize], (8 * size - length) as u8)
}

/// A prefix wherever the range is one (RFC 3779, 2.2.3.7).
fn address_range(low: u128, high: u128, width: u32) -> Vec<u8> {
    let (zeros, ones) = (low.trailing_zeros().min(width), high.trailing_ones());
    let differing = 128 - (low ^ high).leading_zeros();
    if differing <= zeros.min(ones) {
        address_bits(low, width - differing, width)
    } else {
        der::sequence([address_bits(low, width - zeros, width), address_bits(high, width - ones, width)])
    }
}

fn as_range(low: u128, high: u128) -> Vec<u8> {
    if low == high { der::integer(low) } else { der::sequence([der::integer(low), der::integer(high)]) }
}

/// Encodes a list such as `10.0.0.0/8 192.0.2.1-192.0.2.9 AS1-AS5`. Its words may include `inherit-v4`, `inherit-v6`,
/// `inherit-as`, or `inherit` for all three.
pub fn resource_extensions(resources: &str, policy: Policy) -> Vec<Extension> {
    let (inherited, listed): (Vec<&str>, Vec<&str>) =
        resources.split_whitespace().partition(|word| word.starts_with("inherit"));
    let set: ResourceSet = listed.join(" ").parse().expect("a list of resources");
    let choice = |word: &str, ranges: &Ranges, encode: &dyn Fn(u128, u128) -> Vec<u8>| {
        if inherited.contains(&"inherit") || inherited.contains(&word) {
            return Some(der::null());
        }
        (!ranges.is_empty()).then(|| der::sequence(ranges.iter().map(|(low, high)| encode(low, high))))
    };
    let families: Vec<_> = [(1, "inherit-v4", &set.v4, 32), (2, "inherit-v6", &set.v6, 128)]
        .into_iter()
        .filter_map(|(afi, word, ranges, width)| {
            let addresses = choice(word, ranges, &|low, high| address_range(low, high, width))?;
            Some(der::sequence([der::octets(&[0, afi]), addresses]))
        })
        .collect();

    let (policy, ip, asn) = match policy {
        Policy::Strict => (oid::POLICY, oid::IP_RESOURCES, oid::AS_RESOURCES),
        Policy::Reconsidered => (oid::POLICY_V2, oid::IP_RESOURCES_V2, oid::AS_RESOURCES_V2),
    };
    let mut extensions =
        vec![Extension::critical(oid::CERTIFICATE_POLICIES, der::sequence([der::sequence([der::oid(policy)])]))];
    if !families.is_empty() {
        extensions.push(Extension::critical(ip, der::sequence(families)));
    }
    if let Some(numbers) = choice("inherit-as", &set.asns, &as_range) {
        extensions.push(Extension::critical(asn, der::sequence([der::tagged(0, &numbers)])));
    }
    extensions
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_are_encoded_as_rfc_3779_says() {
        let encoded = |low, high| hex::encode(address_range(low, high, 32));
        assert_eq!(encoded(0, 0xffff_ffff), "030100");
        assert_eq!(encoded(0x0a05_0000, 0x0a05_01ff), "0304010a0500");
        assert_eq!(encoded(0x0a05_0004, 0x0a05_0004), "0305000a050004");
        assert_eq!(encoded(0x8140_0000, 0x8fff_ffff), "3009030306814003020480");
        assert_eq!(hex::encode(address_range(0, u128::MAX, 128)), "030100");
    }
}
