//! An RPKI monitor that remembers.
//!
//! Data flows one way: a module imports only from those listed before it.

#![forbid(unsafe_code)]

// Instants, and text from people and from strangers.
mod text;
mod time;

// Prefixes, AS numbers, resource sets and payloads.
mod resources;

// Local exceptions, which every output applies.
mod slurm;

// Bytes to typed objects and their profile problems.
mod object;

// The state directory: the only SQL.
mod store;

// RRDP, rsync and mirrors, each giving a view of repositories.
mod fetch;

// Outputs: they read committed scans and never see each other.
mod export;
mod rtr;

// Signed RPKIs for tests, benchmarks and the demo. Not part of the stable interface.
#[doc(hidden)]
pub mod testbed;
