//! Whom to tell about a finding.

use super::Scene;
use super::draft::Draft;
use crate::object::Contact;

pub fn nearest(_draft: &Draft, _scene: &Scene<'_>) -> Vec<Contact> {
    Vec::new()
}
