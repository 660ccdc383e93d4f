//! A holder's number of VRPs over time, with their findings marked.

use std::collections::BTreeMap;
use std::fmt::Write;

use maud::{Markup, html};

use super::Page;
use crate::finding::Finding;
use crate::store::VrpInterval;
use crate::text::counted;
use crate::time::Time;

const WIDTH: f64 = 1000.0;
const HEIGHT: f64 = 100.0;

/// The count from each instant at which it changes.
fn steps(intervals: &[VrpInterval], start: Time) -> Vec<(Time, usize)> {
    let mut moves = BTreeMap::from([(start, 0isize)]);
    for interval in intervals {
        *moves.entry(interval.from.1).or_default() += 1;
        interval.until.into_iter().for_each(|(_, time)| *moves.entry(time).or_default() -= 1);
    }
    let mut count = 0usize;
    let step = |(time, change)| {
        count = count.saturating_add_signed(change);
        (time, count)
    };
    moves.into_iter().map(step).collect()
}

pub fn show(page: &Page<'_>, intervals: &[VrpInterval], findings: &[Finding], start: Time) -> Markup {
    let (steps, end) = (steps(intervals, start), page.scan.time);
    let (most, last) = (steps.iter().map(|step| step.1).max().unwrap_or(0), steps.last().map_or(0, |step| step.1));
    // The margins keep a change in the latest scan, and a line at zero, inside the picture.
    let x = |time: Time| (time - start) as f64 / (end - start).max(1) as f64 * (WIDTH - 10.0);
    let y = |count: usize| HEIGHT - 2.0 - count as f64 / most.max(1) as f64 * (HEIGHT - 14.0);
    let mut line = format!("M0 {:.1}", y(steps.first().map_or(0, |step| step.1)));
    for &(time, count) in &steps {
        let _ = write!(line, "H{:.1}V{:.1}", x(time), y(count));
    }
    let caption = format!("{} now, and at most {most}. Each upright line is a finding.", counted(last, "VRP"));
    html! {
        section {
            h2 { "VRPs over time" }
            figure {
                svg viewBox={ "0 0 " (WIDTH) " " (HEIGHT) } preserveAspectRatio="none" role="img" aria-label=(caption) {
                    path.area d={ (line) "H" (WIDTH) "V" (HEIGHT) "H0Z" } {}
                    @for finding in findings {
                        path class={ "mark " (finding.severity) } d={ "M" (format!("{:.1}", x(finding.first_seen))) " 0V" (HEIGHT) } {
                            title { "#" (finding.id) " " (finding.severity) " " (finding.title()) ", " (finding.first_seen) }
                        }
                    }
                    path.count d={ (line) "H" (WIDTH) } {}
                }
                figcaption { span { (start) } span { (caption) } span { (end) } }
            }
        }
    }
}
