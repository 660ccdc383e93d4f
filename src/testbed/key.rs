//! Cheap keys, **for tests only**: they share their prime factors, and the primes are published here.

use std::sync::{Arc, LazyLock};

use num_bigint::BigUint;
use ring::digest::{SHA1_FOR_LEGACY_USE_ONLY, digest};
use ring::rand::SystemRandom;
use ring::rsa::{KeyPair, KeyPairComponents, PublicKeyComponents};
use ring::signature::RSA_PKCS1_SHA256;

use super::encode::{der, oid};
use super::sha256;

const EXPONENT: u32 = 65537;

/// How far above each `starting_point` the first prime lies that is not 1 modulo the exponent.
static OFFSETS: LazyLock<Vec<u32>> = LazyLock::new(|| {
    include_str!("prime-offsets.txt").split_whitespace().map(|offset| offset.parse().expect("a number")).collect()
});

/// 1024 bits that follow from the index. The top two are set, so that any product of two has 2048.
fn starting_point(index: u16) -> BigUint {
    let block = |part: u8| sha256(&[b"rpki-witness testbed", &index.to_be_bytes()[..], &[part]].concat());
    let mut bytes: Vec<u8> = (0..4).flat_map(block).collect();
    bytes[0] |= 0xc0;
    BigUint::from_bytes_be(&bytes)
}

fn prime(index: usize) -> BigUint {
    starting_point(index as u16) + OFFSETS[index]
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PublicKey {
    /// The encoded SubjectPublicKeyInfo.
    pub info: Vec<u8>,
    /// The key identifier (RFC 6487, 4.8.2).
    pub id: Vec<u8>,
}

impl PublicKey {
    pub fn new(algorithm: Vec<u8>, key: &[u8]) -> PublicKey {
        let id = digest(&SHA1_FOR_LEGACY_USE_ONLY, key).as_ref().to_vec();
        PublicKey { info: der::sequence([algorithm, der::bits(key, 0)]), id }
    }

    /// A P-256 key for a router certificate (RFC 8608): a point on the curve, whose private half nobody knows.
    pub fn router(number: u32) -> PublicKey {
        let constant = |hex: &[u8]| BigUint::parse_bytes(hex, 16).expect("hexadecimal");
        let p = constant(b"ffffffff00000001000000000000000000000000ffffffffffffffffffffffff");
        let b = constant(b"5ac635d8aa3a93e7b3ebbd55769886bc651d06b0cc53b0f63bce3c3e27d2604b");
        let mut x = BigUint::from_bytes_be(&sha256(&number.to_be_bytes())) % &p;
        let y = loop {
            let square = (x.pow(3) + (&p - 3u8) * &x + &b) % &p;
            let root = square.modpow(&((&p + 1u8) >> 2), &p);
            if root.pow(2) % &p == square {
                break root;
            }
            x += 1u8;
        };
        let uncompressed = (BigUint::from(4u8) << 512u32) + (x << 256u32) + y;
        PublicKey::new(der::sequence([der::oid(oid::EC_PUBLIC_KEY), der::oid(oid::P256)]), &uncompressed.to_bytes_be())
    }

    pub fn id_hex(&self) -> String {
        hex::encode_upper(&self.id)
    }
}

/// An RSA-2048 key pair.
#[derive(Debug, Clone)]
pub struct Key {
    pair: Arc<KeyPair>,
    pub public: PublicKey,
}

impl Key {
    /// How many distinct keys there are: one for each pair of primes.
    pub fn count() -> usize {
        OFFSETS.len() * (OFFSETS.len() - 1) / 2
    }

    /// The same number always gives the same key.
    pub fn numbered(number: usize) -> Key {
        assert!(number < Key::count(), "the testbed has only {} keys", Key::count());
        let row = (8 * number + 1).isqrt().div_ceil(2);
        let mut factors = [prime(row), prime(number - row * (row - 1) / 2)];
        factors.sort();
        let [q, p] = factors;
        let e = BigUint::from(EXPONENT);
        let d = e.modinv(&((&p - 1u8) * (&q - 1u8))).expect("the exponent divides neither p - 1 nor q - 1");
        let public_key = PublicKeyComponents { n: (&p * &q).to_bytes_be(), e: e.to_bytes_be() };
        let encoded = der::sequence([der::unsigned(&public_key.n), der::unsigned(&public_key.e)]);
        let components = KeyPairComponents {
            public_key,
            d: d.to_bytes_be(),
            p: p.to_bytes_be(),
            q: q.to_bytes_be(),
            dP: (&d % (&p - 1u8)).to_bytes_be(),
            dQ: (&d % (&q - 1u8)).to_bytes_be(),
            qInv: q.modinv(&p).expect("distinct primes").to_bytes_be(),
        };
        let pair = KeyPair::from_components(&components).expect("a consistent key");
        Key { pair: Arc::new(pair), public: PublicKey::new(der::algorithm(oid::RSA), &encoded) }
    }

    /// RSASSA-PKCS1-v1_5 with SHA-256, which is deterministic.
    pub fn sign(&self, message: &[u8]) -> Vec<u8> {
        let mut signature = vec![0; self.pair.public().modulus_len()];
        self.pair
            .sign(&RSA_PKCS1_SHA256, &SystemRandom::new(), message, &mut signature)
            .expect("the factors are prime");
        signature
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn every_prime_of_the_pool_makes_a_key_that_signs() {
        // ring verifies each signature that it makes, which fails for a composite factor.
        for row in (1..OFFSETS.len()).step_by(2) {
            assert_eq!(Key::numbered(row * (row + 1) / 2 - 1).sign(b"message").len(), 256);
        }
        assert!(Key::count() >= 700_000);
    }

    #[test]
    fn numbers_give_distinct_keys() {
        let ids: BTreeSet<_> = (0..50).map(|number| Key::numbered(number).public.id).collect();
        assert_eq!(ids.len(), 50);
    }

    #[test]
    fn router_keys_lie_on_the_curve() {
        use ring::agreement::{ECDH_P256, EphemeralPrivateKey, UnparsedPublicKey, agree_ephemeral};
        for number in 0..8 {
            let info = PublicKey::router(number).info;
            let ours = EphemeralPrivateKey::generate(&ECDH_P256, &SystemRandom::new()).unwrap();
            assert!(agree_ephemeral(ours, &UnparsedPublicKey::new(&ECDH_P256, &info[26..]), |_| ()).is_ok());
        }
    }
}
