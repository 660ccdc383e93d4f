//! Archives that prove a finding to someone else.
