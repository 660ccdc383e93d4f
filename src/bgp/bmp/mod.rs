//! Live routes from routers, over the BGP Monitoring Protocol (RFC 7854, 8671 and 9069).
//!
//! Only routes that bear on watched resources are kept, so a router may send any number of full tables.

mod listener;
mod routers;
pub(crate) mod session;
mod settings;
mod update;

pub use listener::serve;
pub use routers::{Router, Routers};
pub use settings::Settings;
