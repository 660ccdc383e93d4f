//! The bytes on the wire.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};

use super::Timers;
use crate::resources::{Anchored, Aspa, Family, Payloads, RouterKey, Vrp};

pub const HEADER_LENGTH: usize = 8;
pub const MAX_LENGTH: usize = 65_535;

pub const SERIAL_NOTIFY: u8 = 0;
pub const SERIAL_QUERY: u8 = 1;
pub const RESET_QUERY: u8 = 2;
pub const CACHE_RESPONSE: u8 = 3;
pub const IPV4_PREFIX: u8 = 4;
pub const IPV6_PREFIX: u8 = 6;
pub const END_OF_DATA: u8 = 7;
pub const CACHE_RESET: u8 = 8;
pub const ROUTER_KEY: u8 = 9;
pub const ERROR_REPORT: u8 = 10;
pub const ASPA: u8 = 11;

const ANNOUNCE: u8 = 1;
const WITHDRAW: u8 = 0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "u8", into = "u8")]
pub enum Version {
    V0,
    V1,
    V2,
}

impl Version {
    pub const ALL: [Version; 3] = [Version::V0, Version::V1, Version::V2];

    pub fn has_type(self, kind: u8) -> bool {
        match kind {
            SERIAL_NOTIFY..=IPV4_PREFIX | IPV6_PREFIX..=CACHE_RESET | ERROR_REPORT => true,
            ROUTER_KEY => self >= Version::V1,
            ASPA => self >= Version::V2,
            _ => false,
        }
    }

    pub fn has_code(self, code: Code) -> bool {
        code <= match self {
            Version::V0 => Code::DuplicateAnnouncement,
            Version::V1 => Code::UnexpectedVersion,
            Version::V2 => Code::CacheShutdown,
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("the RTR version must be 0, 1 or 2, not {0}")]
pub struct UnknownVersion(u8);

impl TryFrom<u8> for Version {
    type Error = UnknownVersion;

    fn try_from(number: u8) -> Result<Version, UnknownVersion> {
        Version::ALL.get(usize::from(number)).copied().ok_or(UnknownVersion(number))
    }
}

impl From<Version> for u8 {
    fn from(version: Version) -> u8 {
        version as u8
    }
}

/// The codes of an Error Report, in the order of their numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Code {
    CorruptData,
    InternalError,
    NoData,
    InvalidRequest,
    UnsupportedVersion,
    UnsupportedType,
    UnknownWithdrawal,
    DuplicateAnnouncement,
    UnexpectedVersion,
    AspaProviderList,
    TransportError,
    OrderingError,
    CacheRestart,
    CacheShutdown,
    /// Any later number. It is never sent.
    Unknown,
}

impl Code {
    pub const NAMED: [(Code, &str); 15] = [
        (Code::CorruptData, "corrupt_data"),
        (Code::InternalError, "internal_error"),
        (Code::NoData, "no_data"),
        (Code::InvalidRequest, "invalid_request"),
        (Code::UnsupportedVersion, "unsupported_version"),
        (Code::UnsupportedType, "unsupported_type"),
        (Code::UnknownWithdrawal, "unknown_withdrawal"),
        (Code::DuplicateAnnouncement, "duplicate_announcement"),
        (Code::UnexpectedVersion, "unexpected_version"),
        (Code::AspaProviderList, "aspa_provider_list"),
        (Code::TransportError, "transport_error"),
        (Code::OrderingError, "ordering_error"),
        (Code::CacheRestart, "cache_restart"),
        (Code::CacheShutdown, "cache_shutdown"),
        (Code::Unknown, "unknown"),
    ];

    pub fn from_wire(number: u16) -> Code {
        Code::NAMED.get(usize::from(number)).map_or(Code::Unknown, |&(code, _)| code)
    }

    pub fn name(self) -> &'static str {
        Code::NAMED[self as usize].1
    }

    pub fn is_fatal(self) -> bool {
        !matches!(self, Code::NoData | Code::UnsupportedVersion | Code::CacheRestart)
    }
}

/// The start of a PDU as a router sent it; nothing in it has been checked.
#[derive(Debug, Clone, Copy)]
pub struct Header {
    pub version: u8,
    pub kind: u8,
    /// A session ID or an error code.
    pub field: u16,
    pub length: usize,
}

impl Header {
    pub fn read(bytes: &[u8]) -> Option<Header> {
        let length = word(bytes, 4)? as usize;
        Some(Header { version: bytes[0], kind: bytes[1], field: u16::from_be_bytes([bytes[2], bytes[3]]), length })
    }
}

pub fn word(bytes: &[u8], offset: usize) -> Option<u32> {
    bytes.get(offset..)?.first_chunk().copied().map(u32::from_be_bytes)
}

/// The diagnostic text of an Error Report, if its lengths add up.
pub fn error_text(pdu: &[u8]) -> Option<&[u8]> {
    let rest = pdu.get(HEADER_LENGTH + 4..)?.get(word(pdu, HEADER_LENGTH)? as usize..)?;
    let length = word(rest, 0)? as usize;
    rest.get(4..).filter(|text| text.len() == length)
}

pub fn serial_notify(version: Version, session: u16, serial: u32) -> Vec<u8> {
    single(version, SERIAL_NOTIFY, session, &[&serial.to_be_bytes()])
}

pub fn cache_reset(version: Version) -> Vec<u8> {
    single(version, CACHE_RESET, 0, &[])
}

pub fn error_report(version: Version, code: Code, cause: &[u8], text: &str) -> Vec<u8> {
    let length = |bytes: &[u8]| (bytes.len() as u32).to_be_bytes();
    single(version, ERROR_REPORT, code as u16, &[&length(cause), cause, &length(text.as_bytes()), text.as_bytes()])
}

fn single(version: Version, kind: u8, field: u16, body: &[&[u8]]) -> Vec<u8> {
    let mut writer = Writer { version, bytes: Vec::new() };
    writer.pdu(kind, field.to_be_bytes(), body);
    writer.bytes
}

/// What surrounds the payloads of an answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Envelope {
    pub version: Version,
    pub session: u16,
    pub serial: u32,
    pub timers: Timers,
}

/// All from Cache Response to End of Data, in the order that version 2 demands: by type, announcements first.
pub fn answer(envelope: Envelope, announced: &Payloads, withdrawn: &Payloads) -> Vec<u8> {
    let Envelope { version, session, serial, timers } = envelope;
    let mut writer = Writer { version, bytes: Vec::with_capacity(32 + size(announced) + size(withdrawn)) };
    writer.pdu(CACHE_RESPONSE, session.to_be_bytes(), &[]);
    for (new, old) in by_family(announced).into_iter().zip(by_family(withdrawn)) {
        writer.prefixes(new, old);
    }
    if version.has_type(ROUTER_KEY) {
        writer.router_keys(ANNOUNCE, &announced.router_keys);
        writer.router_keys(WITHDRAW, &withdrawn.router_keys);
    }
    if version.has_type(ASPA) {
        writer.aspas(announced, withdrawn);
    }
    let intervals = timers.in_wire_order().map(u32::to_be_bytes);
    let intervals = if version == Version::V0 { &[] } else { intervals.as_flattened() };
    writer.pdu(END_OF_DATA, session.to_be_bytes(), &[&serial.to_be_bytes(), intervals]);
    writer.bytes
}

/// The bytes that these payloads take when announced in version 2.
pub fn size(payloads: &Payloads) -> usize {
    let [v4, v6] = by_family(payloads);
    let keys = payloads.router_keys.iter().map(|key| 32 + key.payload.spki.len());
    let aspas = payloads.aspas.iter().map(|aspa| 12 + 4 * aspa.payload.providers.len());
    20 * v4.len() + 32 * v6.len() + keys.chain(aspas).sum::<usize>()
}

fn by_family(payloads: &Payloads) -> [&[Anchored<Vrp>]; 2] {
    payloads.vrps.split_at(payloads.vrps.partition_point(|vrp| vrp.payload.prefix.family() == Family::V4)).into()
}

struct Writer {
    version: Version,
    bytes: Vec<u8>,
}

impl Writer {
    #[inline(always)]
    fn pdu(&mut self, kind: u8, field: [u8; 2], body: &[&[u8]]) {
        let length = HEADER_LENGTH + body.iter().map(|part| part.len()).sum::<usize>();
        self.bytes.extend_from_slice(&[self.version as u8, kind, field[0], field[1]]);
        self.bytes.extend_from_slice(&(length as u32).to_be_bytes());
        for part in body {
            self.bytes.extend_from_slice(part);
        }
    }

    /// Announcements descend and withdrawals ascend, so that a route is never invalid merely because its covering
    /// VRP came first or went last. The table's order differs from the wire's only among VRPs at one address.
    fn prefixes(&mut self, announced: &[Anchored<Vrp>], withdrawn: &[Anchored<Vrp>]) {
        let same_address = |a: &Anchored<Vrp>, b: &Anchored<Vrp>| a.payload.prefix.first() == b.payload.prefix.first();
        let rank = |vrp: &Vrp| (vrp.max_length, vrp.prefix.len(), vrp.asn);
        let mut group = Vec::new();
        for entries in announced.chunk_by(same_address).rev() {
            group.extend(entries.iter().map(|entry| entry.payload));
            group.sort_unstable_by_key(|vrp| Reverse(rank(vrp)));
            group.drain(..).for_each(|vrp| self.prefix(ANNOUNCE, vrp));
        }
        for entries in withdrawn.chunk_by(same_address) {
            group.extend(entries.iter().map(|entry| entry.payload));
            group.sort_unstable_by_key(rank);
            group.drain(..).for_each(|vrp| self.prefix(WITHDRAW, vrp));
        }
    }

    fn prefix(&mut self, flags: u8, Vrp { prefix, max_length, asn }: Vrp) {
        let lengths = [flags, prefix.len(), max_length, 0];
        let (address, asn) = (prefix.first().to_be_bytes(), asn.0.to_be_bytes());
        match prefix.family() {
            Family::V4 => self.pdu(IPV4_PREFIX, [0, 0], &[&lengths, &address[12..], &asn]),
            Family::V6 => self.pdu(IPV6_PREFIX, [0, 0], &[&lengths, &address, &asn]),
        }
    }

    fn router_keys(&mut self, flags: u8, keys: &[Anchored<RouterKey>]) {
        let mut keys: Vec<&RouterKey> = keys.iter().map(|entry| &entry.payload).collect();
        keys.sort_unstable_by_key(|&key| (key.ski, key.spki.len(), &key.spki, key.asn));
        for key in keys {
            self.pdu(ROUTER_KEY, [flags, 0], &[&key.ski.0, &key.asn.0.to_be_bytes(), &key.spki]);
        }
    }

    /// An announcement replaces the customer's earlier ASPA, so that one is not withdrawn.
    fn aspas(&mut self, announced: &Payloads, withdrawn: &Payloads) {
        for Aspa { customer, providers } in announced.aspas.iter().map(|entry| &entry.payload) {
            let providers: Vec<_> = providers.iter().map(|provider| provider.0.to_be_bytes()).collect();
            self.pdu(ASPA, [ANNOUNCE, 0], &[&customer.0.to_be_bytes(), providers.as_flattened()]);
        }
        for customer in withdrawn.aspas.iter().map(|entry| entry.payload.customer) {
            if announced.aspa(customer).is_none() {
                self.pdu(ASPA, [WITHDRAW, 0], &[&customer.0.to_be_bytes()]);
            }
        }
    }
}
