//! Plays histories of a signed RPKI to the built program. A test binary takes it in with `pub mod support;`.
//!
//! Stories run over a mirror. Set `SCENARIO_VIA` to `rrdp` or `rsync` to play them all over that transport.

mod cast;
mod expect;
mod report;
mod service;
mod story;
mod witness;

pub use cast::Cast;
pub use expect::{Expect, ongoing, opened, resolved};
pub use report::{Finding, Report, Vrps, set};
pub use rpki_witness::testbed::*;
pub use service::{ANY_PORT, PATIENCE, Response, Service, free_address, http, wall_clock};
pub use story::{Story, Via};
pub use witness::Witness;
