//! Histories of an RPKI, played to the built program, with what each scan must report.

#[path = "../support/mod.rs"]
pub mod support;

// The matrix of RFC 8211, an action to a file.
mod corruption;
mod deletion;
mod injection;
mod modification;
mod revocation;
mod suppression;

mod darkness;
mod expiry;
mod lifecycle;
mod over_claim;
mod repositories;
mod rollovers;
mod routine;
mod second_certificates;
mod severity;
mod summaries;
mod validation;

// Random histories.
mod operations;
mod properties;
