//! Whatever one resource holder serves, it fails alone and with a finding, and the scan ends.

#[path = "../support/mod.rs"]
pub mod support;

/// A table of tests: the transport, the words that a finding about the rogue must have, and what the rogue does.
macro_rules! attacks {
    ($($(#[$meta:meta])* $name:ident: $via:ident, $words:expr, $attack:expr;)+) => {$(
        #[test]
        $(#[$meta])*
        fn $name() {
            Siege::withstands(Via::$via, $words, $attack);
        }
    )+};
}

mod bystanders;
mod files;
mod objects;
mod replies;
#[cfg(unix)]
mod rsync;
mod siege;

use std::fs;

use siege::{HELD, ROGUE, Siege};
use support::*;
