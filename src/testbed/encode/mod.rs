//! Encoders that share nothing with the decoders they test. Every part is public and unchecked, so that a test can
//! spoil exactly one thing and still sign the result.

mod cms;
pub mod content;
pub mod der;
pub mod oid;
mod resources;
mod x509;

pub use cms::{SignedData, attribute};
pub use resources::{Policy, address_bits, resource_extensions};
pub use x509::{Certificate, Crl, Extension, Extensions, name, signed};
