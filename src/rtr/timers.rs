//! The intervals that a cache asks routers to keep (RFC 8210, 6).

use std::time::Duration;

use serde::{Deserialize, Serialize};

/// In seconds, and always within the protocol's ranges.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct Timers {
    refresh: u32,
    retry: u32,
    expire: u32,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum TimerError {
    #[error("{name} must be from {least} to {most} seconds, not {value} (RFC 8210, 6)")]
    Range { name: &'static str, least: u32, most: u32, value: u32 },
    #[error("expire ({expire}) must be longer than both refresh ({refresh}) and retry ({retry}) (RFC 8210, 6)")]
    ExpiresFirst { refresh: u32, retry: u32, expire: u32 },
}

impl Timers {
    pub fn new(refresh: u32, retry: u32, expire: u32) -> Result<Timers, TimerError> {
        let ranges = [("refresh", refresh, 1, 86_400), ("retry", retry, 1, 7_200), ("expire", expire, 600, 172_800)];
        for (name, value, least, most) in ranges {
            if !(least..=most).contains(&value) {
                return Err(TimerError::Range { name, least, most, value });
            }
        }
        if expire <= refresh.max(retry) {
            return Err(TimerError::ExpiresFirst { refresh, retry, expire });
        }
        Ok(Timers { refresh, retry, expire })
    }

    pub(super) fn in_wire_order(self) -> [u32; 3] {
        [self.refresh, self.retry, self.expire]
    }

    /// How long a transport may make no progress.
    pub(super) fn stall(self) -> Duration {
        Duration::from_secs(3 * u64::from(self.retry))
    }
}

impl Default for Timers {
    fn default() -> Timers {
        Timers { refresh: 3_600, retry: 600, expire: 7_200 }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Unchecked {
    refresh: Option<u32>,
    retry: Option<u32>,
    expire: Option<u32>,
}

impl TryFrom<Unchecked> for Timers {
    type Error = TimerError;

    fn try_from(given: Unchecked) -> Result<Timers, TimerError> {
        let Timers { refresh, retry, expire } = Timers::default();
        Timers::new(given.refresh.unwrap_or(refresh), given.retry.unwrap_or(retry), given.expire.unwrap_or(expire))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ranges_are_the_rfcs() {
        assert!(Timers::new(1, 1, 600).is_ok() && Timers::new(86_400, 7_200, 172_800).is_ok());
        for (refresh, retry, expire) in
            [(0, 1, 600), (86_401, 1, 172_800), (1, 0, 600), (1, 7_201, 172_800), (1, 1, 599), (1, 1, 172_801)]
        {
            assert!(matches!(Timers::new(refresh, retry, expire), Err(TimerError::Range { .. })));
        }
        assert!(matches!(Timers::new(600, 1, 600), Err(TimerError::ExpiresFirst { .. })));
        assert!(matches!(Timers::new(1, 600, 600), Err(TimerError::ExpiresFirst { .. })));
    }
}
