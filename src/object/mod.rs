//! Bytes to typed objects and their profile problems; signatures.

mod hash;
mod problem;
mod uri;

pub use hash::Hash;
pub use problem::{Level, Problem};
pub use uri::{HttpsUri, Location, RsyncUri, UriError};
