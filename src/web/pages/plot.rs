//! A count over time, as a line of steps.

use std::fmt::Write;
use std::ops::RangeInclusive;

use maud::{Markup, html};

use crate::time::Time;

const WIDTH: f64 = 1000.0;
const HEIGHT: f64 = 100.0;

pub struct Plot {
    pub times: RangeInclusive<Time>,
    pub counts: RangeInclusive<usize>,
}

impl Plot {
    /// The margins keep a change in the latest scan, and a line at the lowest count, inside the picture.
    fn x(&self, time: Time) -> f64 {
        let (start, end) = (*self.times.start(), *self.times.end());
        (time - start).max(0) as f64 / (end - start).max(1) as f64 * (WIDTH - 15.0)
    }

    fn y(&self, count: usize) -> f64 {
        let (low, high) = (*self.counts.start(), *self.counts.end());
        HEIGHT - 4.0 - count.saturating_sub(low) as f64 / (high - low).max(1) as f64 * (HEIGHT - 14.0)
    }

    /// The path of an upright line.
    pub fn upright(&self, time: Time) -> String {
        format!("M{:.1} 0V{HEIGHT}", self.x(time))
    }

    /// `steps` has the count from each instant on.
    pub fn draw(&self, steps: &[(Time, usize)], label: &str, marks: Markup) -> Markup {
        let (start, mut last) = steps.first().copied().unwrap_or((*self.times.start(), 0));
        let mut line = format!("M{:.1} {:.1}", self.x(start), self.y(last));
        for &(time, count) in steps {
            if std::mem::replace(&mut last, count) != count {
                let _ = write!(line, "H{:.1}V{:.1}", self.x(time), self.y(count));
            }
        }
        html! {
            svg viewBox={ "0 0 " (WIDTH) " " (HEIGHT) } preserveAspectRatio="none" role="img" aria-label=(label) {
                path.area d={ (line) "H" (WIDTH) "V" (HEIGHT) "H" (format!("{:.1}", self.x(start))) "Z" } {}
                (marks)
                path.count d={ (line) "H" (WIDTH) } {}
            }
        }
    }
}
