//! What only some kinds of finding have.

use serde::{Deserialize, Serialize};

use super::{Measure, OverClaimCost, Rival, Views};

/// Its fields are left out of the JSON where they do not apply.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Details {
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
        views
            .chain(rivals)
            .chain(self.cost.iter().flat_map(OverClaimCost::lines))
            .chain(self.measure.iter().flat_map(Measure::lines))
            .collect()
    }
}
