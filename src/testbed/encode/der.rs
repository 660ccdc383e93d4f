//! DER values (X.690). An empty vector stands for an absent optional part.

use chrono::{Datelike, Timelike};

use crate::time::Time;

pub fn value(tag: u8, content: &[u8]) -> Vec<u8> {
    let length = content.len().to_be_bytes();
    let length = without_leading_zeros(&length);
    match content.len() {
        short @ ..0x80 => [&[tag, short as u8], content].concat(),
        _ => [&[tag, 0x80 | length.len() as u8], length, content].concat(),
    }
}

fn without_leading_zeros(bytes: &[u8]) -> &[u8] {
    &bytes[bytes.iter().take_while(|&&byte| byte == 0).count()..]
}

pub fn sequence(parts: impl IntoIterator<Item = Vec<u8>>) -> Vec<u8> {
    value(0x30, &Vec::from_iter(parts).concat())
}

pub fn set(parts: impl IntoIterator<Item = Vec<u8>>) -> Vec<u8> {
    let mut parts = Vec::from_iter(parts);
    parts.sort();
    value(0x31, &parts.concat())
}

/// A constructed value under the context tag `[number]`.
pub fn tagged(number: u8, content: &[u8]) -> Vec<u8> {
    value(0xa0 | number, content)
}

pub fn boolean(truth: bool) -> Vec<u8> {
    value(0x01, &[if truth { 0xff } else { 0 }])
}

pub fn integer(number: u128) -> Vec<u8> {
    unsigned(&number.to_be_bytes())
}

/// An INTEGER of any size, from its big-endian magnitude.
pub fn unsigned(magnitude: &[u8]) -> Vec<u8> {
    match without_leading_zeros(magnitude) {
        digits @ [..0x80, ..] => value(0x02, digits),
        digits => value(0x02, &[&[0], digits].concat()),
    }
}

pub fn bits(bytes: &[u8], unused: u8) -> Vec<u8> {
    value(0x03, &[&[unused], bytes].concat())
}

pub fn octets(bytes: &[u8]) -> Vec<u8> {
    value(0x04, bytes)
}

pub fn null() -> Vec<u8> {
    value(0x05, &[])
}

pub fn oid(dotted: &str) -> Vec<u8> {
    let mut arcs: Vec<u64> = dotted.split('.').map(|arc| arc.parse().expect("a dotted OID")).collect();
    arcs[1] += 40 * arcs[0];
    let mut content = Vec::new();
    for &arc in &arcs[1..] {
        for group in (0..=arc.max(1).ilog2() / 7).rev() {
            content.push((arc >> (7 * group)) as u8 & 0x7f | if group > 0 { 0x80 } else { 0 });
        }
    }
    value(0x06, &content)
}

/// An AlgorithmIdentifier with NULL parameters.
pub fn algorithm(dotted: &str) -> Vec<u8> {
    sequence([oid(dotted), null()])
}

pub fn printable_string(text: &str) -> Vec<u8> {
    value(0x13, text.as_bytes())
}

pub fn ia5_string(text: &str) -> Vec<u8> {
    value(0x16, text.as_bytes())
}

/// A GeneralName that is a URI.
pub fn uri(text: &str) -> Vec<u8> {
    value(0x86, text.as_bytes())
}

fn digits(time: i64) -> String {
    let t = Time::from_unix(time).to_chrono();
    format!("{:04}{:02}{:02}{:02}{:02}{:02}Z", t.year(), t.month(), t.day(), t.hour(), t.minute(), t.second())
}

pub fn generalized_time(time: i64) -> Vec<u8> {
    value(0x18, digits(time).as_bytes())
}

/// UTCTime through 2049, and GeneralizedTime after that (RFC 5280, 4.1.2.5).
pub fn time(time: i64) -> Vec<u8> {
    let digits = digits(time);
    if ("1950".."2050").contains(&&digits[..4]) { value(0x17, &digits.as_bytes()[2..]) } else { generalized_time(time) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_take_their_shortest_form() {
        assert_eq!([integer(0), integer(127), integer(128)].map(hex::encode), ["020100", "02017f", "02020080"]);
        assert_eq!(hex::encode(oid("1.2.840.113549.1.0")), "06082a864886f70d0100");
        assert_eq!(octets(&[0; 256])[..4], [0x04, 0x82, 1, 0]);
    }

    #[test]
    fn times_change_type_in_2050() {
        assert_eq!(time(2_524_607_999), b"\x17\x0d491231235959Z");
        assert_eq!(time(2_524_608_000), b"\x18\x0f20500101000000Z");
    }
}
