//! The steps from each format to the next.
//!
//! A step reads what an old version wrote, so it has its own copy of any record that it decodes. Those in `records/`
//! are today's, and may change again.

mod move_cases;
mod state_facts;
mod tag_findings;

use rusqlite::Connection;

pub(super) struct Migration {
    pub scripts: &'static [&'static str],
    /// What SQL alone cannot do.
    pub finish: fn(&Connection) -> rusqlite::Result<()>,
}

/// Entry `n` takes the format from version `n` to `n + 1`. A released entry never changes.
pub(super) const MIGRATIONS: &[Migration] = &[
    Migration {
        scripts: &[
            include_str!("../schema/archive.sql"),
            include_str!("../schema/scans.sql"),
            include_str!("../schema/history.sql"),
            include_str!("../schema/outbox.sql"),
            include_str!("../schema/trends.sql"),
            include_str!("../schema/figures.sql"),
        ],
        finish: |_| Ok(()),
    },
    Migration {
        scripts: &[include_str!("../schema/search.sql"), include_str!("../schema/abridged.sql")],
        finish: tag_findings::run,
    },
    Migration {
        scripts: &[
            include_str!("../schema/cases.sql"),
            include_str!("../schema/expected.sql"),
            include_str!("../schema/delivery.sql"),
            include_str!("../schema/series.sql"),
            include_str!("../schema/room.sql"),
        ],
        finish: |connection| move_cases::run(connection).and_then(|()| state_facts::run(connection)),
    },
];
