//! hygiene

use crate::detect::Scene;
use crate::detect::draft::Drafts;

pub fn observe(_scene: &Scene<'_>, _drafts: &mut Drafts) {}
