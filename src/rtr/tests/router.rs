//! A strict router. It shares no code with the encoder, and panics at whatever a real one could refuse.

use std::collections::{BTreeMap, BTreeSet};

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

use super::PATIENCE;
use crate::resources::{Asn, Family, KeyId, Payloads, Prefix, RouterKey, Vrp};

pub fn reset_query(version: u8) -> Vec<u8> {
    vec![version, 2, 0, 0, 0, 0, 0, 8]
}

pub fn serial_query(version: u8, session: u16, serial: u32) -> Vec<u8> {
    [&[version, 1][..], &session.to_be_bytes(), &[0, 0, 0, 12], &serial.to_be_bytes()].concat()
}

pub fn number(bytes: &[u8]) -> u128 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u128::from(byte))
}

/// The next PDU, or nothing once the cache has closed.
pub async fn read_pdu(stream: &mut (impl AsyncRead + Unpin)) -> Option<Vec<u8>> {
    let mut pdu = vec![0; 8];
    tokio::time::timeout(PATIENCE, stream.read_exact(&mut pdu)).await.expect("the cache is silent").ok()?;
    pdu.resize(number(&pdu[4..]) as usize, 0);
    stream.read_exact(&mut pdu[8..]).await.unwrap();
    Some(pdu)
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Table {
    vrps: BTreeSet<Vrp>,
    keys: BTreeSet<RouterKey>,
    aspas: BTreeMap<Asn, Vec<Asn>>,
}

impl Table {
    /// What a router of this version should end up with.
    pub fn of(payloads: &Payloads, version: u8) -> Table {
        let aspas = payloads.aspas.iter().map(|aspa| (aspa.payload.customer, aspa.payload.providers.clone()));
        Table {
            vrps: payloads.vrps.iter().map(|vrp| vrp.payload).collect(),
            keys: payloads.router_keys.iter().map(|key| key.payload.clone()).filter(|_| version >= 1).collect(),
            aspas: aspas.filter(|_| version >= 2).collect(),
        }
    }

    /// The fewest PDUs that turn one table into the other.
    pub fn distance(&self, other: &Table) -> usize {
        let customers: BTreeSet<_> = self.aspas.keys().chain(other.aspas.keys()).collect();
        self.vrps.symmetric_difference(&other.vrps).count()
            + self.keys.symmetric_difference(&other.keys).count()
            + customers.into_iter().filter(|customer| self.aspas.get(customer) != other.aspas.get(customer)).count()
    }

    /// Applies a payload PDU and gives its rank, which must ascend within an answer.
    fn apply(&mut self, pdu: &[u8]) -> (u8, bool, Vec<u8>) {
        let asn = |bytes: &[u8]| Asn(number(&bytes[..4]) as u32);
        let announce = pdu[if pdu[1] < 9 { 8 } else { 2 }] == 1;
        let (changed, rank) = match (pdu[1], pdu.len()) {
            (4, 20) | (6, 32) => {
                let (address, origin) = pdu[12..].split_at(pdu.len() - 16);
                let family = if pdu[1] == 4 { Family::V4 } else { Family::V6 };
                let prefix = Prefix::around(family, number(address), pdu[9]).unwrap();
                assert_eq!((prefix.first(), pdu[2], pdu[3], pdu[11]), (number(address), 0, 0, 0));
                let vrp = Vrp::new(prefix, pdu[10], asn(origin)).unwrap();
                let rank = [address, &[pdu[10], pdu[9]], origin].concat();
                match announce {
                    true => (self.vrps.insert(vrp), rank.iter().map(|byte| !byte).collect()),
                    false => (self.vrps.remove(&vrp), rank),
                }
            }
            (9, 33..) => {
                let ski = KeyId(pdu[8..28].try_into().unwrap());
                let key = RouterKey { asn: asn(&pdu[28..]), ski, spki: pdu[32..].to_vec() };
                let rank = [&pdu[8..28], &pdu[4..8], &pdu[32..], &pdu[28..32]].concat();
                (if announce { self.keys.insert(key) } else { self.keys.remove(&key) }, rank)
            }
            (11, 16..) if announce => {
                let providers: Vec<_> = pdu[12..].chunks(4).map(asn).collect();
                assert!(providers.is_sorted_by(|a, b| a < b));
                (self.aspas.insert(asn(&pdu[8..]), providers.clone()) != Some(providers), pdu[8..12].to_vec())
            }
            (11, 12) if !announce => (self.aspas.remove(&asn(&pdu[8..])).is_some(), pdu[8..].to_vec()),
            _ => panic!("not a payload: {pdu:?}"),
        };
        assert!(changed, "a duplicate announcement or an unknown withdrawal: {pdu:?}");
        (pdu[1], !announce, rank)
    }
}

#[derive(Debug, Clone, Default)]
pub struct Router {
    pub version: u8,
    pub session: u16,
    pub serial: u32,
    pub timers: Vec<u32>,
    pub table: Table,
}

impl Router {
    pub fn new(version: u8) -> Router {
        Router { version, ..Router::default() }
    }

    /// Takes one whole answer, and gives the number of payloads in it.
    pub fn take(&mut self, mut bytes: &[u8]) -> usize {
        let mut pdus = Vec::new();
        while !bytes.is_empty() {
            pdus.push(bytes.split_off(..number(&bytes[4..8]) as usize).unwrap());
        }
        assert!(pdus.iter().all(|pdu| pdu[0] == self.version));
        let [start, payloads @ .., end] = &pdus[..] else { panic!("not an answer: {pdus:?}") };
        assert_eq!((start[1], start.len(), end[1]), (3, 8, 7));
        assert_eq!((&end[2..4], end.len()), (&start[2..4], if self.version == 0 { 12 } else { 24 }));
        let ranks: Vec<_> = payloads.iter().map(|pdu| self.table.apply(pdu)).collect();
        assert!(ranks.is_sorted_by(|a, b| a < b), "out of order: {payloads:?}");
        (self.session, self.serial) = (number(&end[2..4]) as u16, number(&end[8..12]) as u32);
        self.timers = end[12..].chunks(4).map(|timer| number(timer) as u32).collect();
        payloads.len()
    }

    pub async fn load(stream: &mut (impl AsyncRead + AsyncWrite + Unpin), version: u8) -> Router {
        let mut router = Router::new(version);
        router.ask(stream, &reset_query(version)).await;
        router
    }

    pub async fn refresh(&mut self, stream: &mut (impl AsyncRead + AsyncWrite + Unpin)) -> usize {
        self.ask(stream, &serial_query(self.version, self.session, self.serial)).await
    }

    async fn ask(&mut self, stream: &mut (impl AsyncRead + AsyncWrite + Unpin), query: &[u8]) -> usize {
        stream.write_all(query).await.unwrap();
        let mut answer = Vec::new();
        loop {
            let pdu = read_pdu(stream).await.expect("the cache closed the connection");
            if pdu[1] != 0 {
                answer.extend(&pdu);
            }
            if matches!(pdu[1], 7 | 8 | 10) {
                return self.take(&answer);
            }
        }
    }
}
