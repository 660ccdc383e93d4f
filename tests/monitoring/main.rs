//! Metrics, alert rules and dashboards, checked against the built program and against each other.

#[path = "../support/mod.rs"]
pub mod support;

mod files;
mod metrics;
mod prometheus;
