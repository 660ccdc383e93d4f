//! Counters that another thread can show while a walk runs.

use std::fmt;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::text::counted;

#[derive(Debug, Default)]
pub struct Progress {
    pub points: AtomicUsize,
    pub reused_points: AtomicUsize,
    /// Files whose signatures were checked in this walk.
    pub examined_files: AtomicUsize,
    /// Points whose repository is still being fetched.
    pub waiting_points: AtomicUsize,
}

impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (points, files) = (self.points.load(Relaxed), self.examined_files.load(Relaxed));
        if points == 0 {
            return f.write_str("fetching trust anchors and their repositories");
        }
        write!(f, "{}, {} checked", counted(points, "CA"), counted(files, "file"))?;
        match self.waiting_points.load(Relaxed) {
            0 => Ok(()),
            waiting => write!(f, "; fetching for {}", counted(waiting, "CA")),
        }
    }
}
