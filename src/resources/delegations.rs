//! Which registry each resource is delegated by.

#[derive(Debug, Clone, Default)]
pub struct Delegations {}
