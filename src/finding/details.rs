//! What only some kinds of finding have.

use serde::{Deserialize, Serialize};

use super::{Changed, Measure, OverClaimCost, Relation, Rival, Views};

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
}

impl Details {
    /// Short labels, each with a line of plain text, for terminals, mail and pages. The text can be hostile.
    pub fn lines(&self) -> Vec<(&'static str, String)> {
        let (views, rivals) = (self.views.iter().flat_map(Views::lines), self.rivals.iter().flat_map(Rival::lines));
        let changed = [("lost", &self.lost), ("gained", &self.gained)].into_iter();
        changed
            .flat_map(|(label, it)| it.iter().flat_map(|it| it.lines()).map(move |line| (label, line)))
            .chain(views)
            .chain(rivals)
            .chain(self.cost.iter().flat_map(OverClaimCost::lines))
            .chain(self.measure.iter().flat_map(Measure::lines))
            .collect()
    }
}
