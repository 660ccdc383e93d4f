//! The routes whose validity a finding changes.

use super::{Scene, Update};

pub fn annotate(_scene: &Scene<'_>, _updates: &mut [Update]) {}
