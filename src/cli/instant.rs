//! Instants as people type them on the command line.

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime};

use crate::time::{DAY, Time};

/// An RFC 3339 time, a date with or without a time of day in UTC, or a length of time before now.
pub fn instant(text: &str) -> Result<Time, String> {
    read(text, Time::now(), 0)
}

/// The same, but a date alone includes its whole day.
pub fn last_instant(text: &str) -> Result<Time, String> {
    read(text, Time::now(), DAY - 1)
}

fn read(text: &str, now: Time, time_of_day: i64) -> Result<Time, String> {
    let words = text.trim().trim_end_matches("UTC").trim_end_matches(['Z', 'z', ' ']).replacen(['T', 't'], " ", 1);
    let in_utc = |form| NaiveDateTime::parse_from_str(&words, form).ok().map(|time| Time::from(time.and_utc()));
    let day = || Some(Time::from(words.parse::<NaiveDate>().ok()?.and_time(NaiveTime::MIN).and_utc()) + time_of_day);
    let ago = || {
        let length = humantime::parse_duration(text.trim().trim_end_matches("ago").trim_end()).ok()?;
        Some(now - i64::try_from(length.as_secs()).ok()?)
    };
    let zoned = || DateTime::parse_from_str(&words, "%F %R%:z").ok().map(|time| Time::from(time.to_utc()));
    let time = text
        .parse()
        .ok()
        .or_else(zoned)
        .or_else(|| in_utc("%F %T"))
        .or_else(|| in_utc("%F %R"))
        .or_else(day)
        .or_else(ago);
    let time = time.or((text.trim() == "now").then_some(now));
    time.ok_or_else(|| "expected a time such as 2026-06-01T12:00:00Z, 2026-06-01, or 1h for an hour ago".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_form_is_read() {
        let now = "2026-12-19T10:00:00Z".parse().unwrap();
        for (text, time) in [
            ("2026-12-19T12:00:00+02:00", Some("2026-12-19T10:00:00Z")),
            ("2026-12-18", Some("2026-12-18T00:00:07Z")),
            ("2026-12-18 03:15", Some("2026-12-18T03:15:00Z")),
            ("2026-12-18T03:15:20", Some("2026-12-18T03:15:20Z")),
            ("2026-12-18T03:15+02:00", Some("2026-12-18T01:15:00Z")),
            ("2026-12-18 03:15 UTC", Some("2026-12-18T03:15:00Z")),
            ("1h", Some("2026-12-19T09:00:00Z")),
            ("2 days ago", Some("2026-12-17T10:00:00Z")),
            ("90 minutes", Some("2026-12-19T08:30:00Z")),
            ("now", Some("2026-12-19T10:00:00Z")),
            ("60", None),
            ("12/19/2026", None),
            ("2026-02-30", None),
        ] {
            assert_eq!(read(text, now, 7).ok().map(|it| it.to_string()).as_deref(), time, "{text}");
        }
    }
}
