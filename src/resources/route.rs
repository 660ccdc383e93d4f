//! Announced routes and their validity (RFC 6811).

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Default)]
pub struct Routes {}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct RouteChange {}
