//! What only some kinds of finding have.

use serde::{Deserialize, Serialize};

use super::{BrokenPath, Changed, InvalidRoute, Measure, OverClaimCost, Relation, Rival, Views};
use crate::time::Time;

/// Its fields are left out of the JSON where they do not apply.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Details {
    /// Where the issuer is the same to all the finding's holders.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub relation: Option<Relation>,
    /// Whether an unexpected VRP names an AS that is not theirs.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub foreign_origin: bool,
    /// The holders' own come first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub invalid_routes: Vec<InvalidRoute>,
    /// How many are too many to list.
    #[serde(skip_serializing_if = "is_zero")]
    pub more_invalid_routes: usize,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub broken_paths: Vec<BrokenPath>,
    /// Whether declared ROAs stand in for some of the finding's `routes`.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub stand_ins: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lost: Option<Box<Changed>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gained: Option<Box<Changed>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub views: Option<Views>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub rivals: Vec<Rival>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost: Option<OverClaimCost>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub measure: Option<Measure>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub divergence: Option<Divergence>,
    /// When a manifest was accepted whose number could not be held against the last one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub replay_guard_reset: Option<Time>,
}

/// Why other validators drop the VRPs that are at risk.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Divergence {
    /// The problem's code.
    pub problem: String,
    /// Each with the version that was tried.
    pub validators: Vec<String>,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

impl Details {
    /// What goes with a finding's `routes`, wherever they are shown.
    pub fn stand_in_note(&self) -> Option<&'static str> {
        self.stand_ins.then_some("(declared ROAs stand in for routes, which are not known)")
    }

    /// Short labels, each with a line of plain text, for terminals, mail and pages. The text can be hostile.
    pub fn lines(&self) -> Vec<(&'static str, String)> {
        let (views, rivals) = (self.views.iter().flat_map(Views::lines), self.rivals.iter().flat_map(Rival::lines));
        let changed = [("lost", &self.lost), ("gained", &self.gained)].into_iter();
        self.invalid_lines()
            .chain(changed.flat_map(|(label, it)| it.iter().flat_map(|it| it.lines()).map(move |line| (label, line))))
            .chain(views)
            .chain(rivals)
            .chain(self.cost.iter().flat_map(OverClaimCost::lines))
            .chain(self.measure.iter().flat_map(Measure::lines))
            .collect()
    }
}
