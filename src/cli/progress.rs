//! A line on the terminal that shows how far a scan is.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use indicatif::ProgressBar;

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
                spinner.set_message(format!("{}  {progress}", span(spinner.elapsed().as_secs() as i64)));
                spinner.tick();
            }
            spinner.finish_and_clear();
        });
        let _running = running;
        work(progress)
    })
}
