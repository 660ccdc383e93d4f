//! Figures about a committed scan.

mod coverage;
mod hints;
mod mergence;

pub use coverage::{Coverage, coverage};
pub use hints::{HEADROOM, hints};
pub use mergence::{Mergence, mergence};
