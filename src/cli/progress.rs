//! A line on the terminal that shows how far a scan is.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use indicatif::ProgressBar;

use crate::text::counted;
use crate::time::span;
use crate::validate::Progress;

const REFRESH: Duration = Duration::from_millis(100);

/// Shows nothing unless standard error is a terminal.
pub fn showing<T>(work: impl FnOnce(&Progress) -> T) -> T {
    let (progress, spinner) = (Progress::default(), ProgressBar::new_spinner());
    let (running, finished) = mpsc::channel::<()>();
    std::thread::scope(|scope| {
        let (progress, spinner) = (&progress, &spinner);
        scope.spawn(move || {
            while finished.recv_timeout(REFRESH) == Err(RecvTimeoutError::Timeout) {
                spinner.set_message(format!("{}  {}", span(spinner.elapsed().as_secs() as i64), line(progress)));
                spinner.tick();
            }
            spinner.finish_and_clear();
        });
        let _running = running;
        work(progress)
    })
}

fn line(progress: &Progress) -> String {
    let (points, files) = (progress.points.load(Relaxed), progress.examined_files.load(Relaxed));
    let done = format!("{}, {} checked", counted(points, "CA"), counted(files, "file"));
    match progress.waiting_points.load(Relaxed) {
        _ if points == 0 => "fetching trust anchors and their repositories".into(),
        0 => done,
        waiting => format!("{done}; fetching for {}", counted(waiting, "CA")),
    }
}
