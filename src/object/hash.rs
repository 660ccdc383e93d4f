//! SHA-256 hashes of files.

use std::fmt;
use std::str::FromStr;

use ring::digest::{Digest, SHA256, digest};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Hash(pub [u8; 32]);

impl Hash {
    pub fn of(bytes: &[u8]) -> Hash {
        digest(&SHA256, bytes).into()
    }
}

impl From<Digest> for Hash {
    fn from(digest: Digest) -> Hash {
        Hash(digest.as_ref().try_into().expect("SHA-256 is the only file hash in the RPKI"))
    }
}

impl fmt::Display for Hash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::encode(self.0))
    }
}

impl FromStr for Hash {
    type Err = hex::FromHexError;

    fn from_str(text: &str) -> Result<Hash, Self::Err> {
        hex::FromHex::from_hex(text).map(Hash)
    }
}

crate::text::spelled_as_text!(Hash, [u8; 32], |hash| hash.0, |bytes| Some(Hash(bytes)));
