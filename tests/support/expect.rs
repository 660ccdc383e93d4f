//! A finding that a scan must report.

use std::fmt::Debug;

use super::{Finding, Vrps, rfc3339, set};

/// What is not stated is not checked, except that an open finding's VRP lists are empty unless stated.
#[derive(Debug, Clone, Default)]
pub struct Expect {
    state: &'static str,
    kind: &'static str,
    object: &'static str,
    uris: Vec<String>,
    code: Option<Option<String>>,
    actor: Option<String>,
    severities: &'static [&'static str],
    lost: Option<Vrps>,
    gained: Option<Vrps>,
    at_risk: Option<Vrps>,
    deadline: Option<Option<String>>,
}

/// With an empty `uri`, any will do.
pub fn opened(kind: &'static str, object: &'static str, uri: &str) -> Expect {
    let none = || Some(Vrps::new());
    Expect { state: "opened", lost: none(), gained: none(), at_risk: none(), ..resolved(kind, object, uri) }
}

pub fn ongoing(kind: &'static str, object: &'static str, uri: &str) -> Expect {
    Expect { state: "ongoing", ..opened(kind, object, uri) }
}

pub fn resolved(kind: &'static str, object: &'static str, uri: &str) -> Expect {
    let uris = if uri.is_empty() { Vec::new() } else { vec![uri.into()] };
    Expect { state: "resolved", kind, object, uris, ..Expect::default() }
}

impl Expect {
    /// Another URI that names the subject equally well.
    pub fn or_at(mut self, uri: &str) -> Expect {
        self.uris.push(uri.into());
        self
    }

    pub fn code(self, code: &str) -> Expect {
        Expect { code: Some(Some(code.into())), ..self }
    }

    pub fn no_code(self) -> Expect {
        Expect { code: Some(None), ..self }
    }

    pub fn by(self, actor: &str) -> Expect {
        Expect { actor: Some(actor.into()), ..self }
    }

    pub fn info(self) -> Expect {
        Expect { severities: &["info"], ..self }
    }

    pub fn warning(self) -> Expect {
        Expect { severities: &["warning"], ..self }
    }

    pub fn critical(self) -> Expect {
        Expect { severities: &["critical"], ..self }
    }

    pub fn loud(self) -> Expect {
        Expect { severities: &["warning", "critical"], ..self }
    }

    pub fn lost(self, vrps: impl IntoIterator<Item = impl ToString>) -> Expect {
        Expect { lost: Some(set(vrps)), ..self }
    }

    pub fn gained(self, vrps: impl IntoIterator<Item = impl ToString>) -> Expect {
        Expect { gained: Some(set(vrps)), ..self }
    }

    pub fn at_risk(self, vrps: impl IntoIterator<Item = impl ToString>) -> Expect {
        Expect { at_risk: Some(set(vrps)), ..self }
    }

    pub fn any_vrps(self) -> Expect {
        Expect { lost: None, gained: None, at_risk: None, ..self }
    }

    pub fn deadline(self, time: i64) -> Expect {
        Expect { deadline: Some(Some(rfc3339(time))), ..self }
    }

    /// What an open finding says of the VRPs must be so.
    pub(super) fn apply(&self, vrps: &mut Vrps) {
        if self.state != "resolved" {
            vrps.retain(|vrp| !self.lost.iter().any(|lost| lost.contains(vrp)));
            vrps.extend(self.gained.iter().flatten().cloned());
        }
    }

    pub(super) fn names(&self, finding: &Finding) -> bool {
        (self.state, self.kind, self.object) == (&finding.state, &finding.kind, &finding.object)
            && (self.uris.is_empty() || self.uris.contains(&finding.uri))
    }

    pub(super) fn title(&self) -> String {
        format!("{} {} of {} {}", self.state, self.kind, self.object, self.uris.join(" or "))
    }

    pub(super) fn faults_in(&self, finding: &Finding) -> Vec<String> {
        fn differs<T: PartialEq + Debug>(field: &str, wanted: &Option<T>, found: &T) -> Option<String> {
            wanted
                .as_ref()
                .filter(|wanted| *wanted != found)
                .map(|wanted| format!("{field} is {found:?}, should be {wanted:?}"))
        }
        let fits = self.severities.is_empty() || self.severities.contains(&finding.severity.as_str());
        let faults = [
            (!fits).then(|| format!("severity is {}, should be {}", finding.severity, self.severities.join(" or "))),
            differs("code", &self.code, &finding.code),
            differs("actor", &self.actor, &finding.actor),
            differs("vrps_lost", &self.lost, &finding.vrps_lost),
            differs("vrps_gained", &self.gained, &finding.vrps_gained),
            differs("vrps_at_risk", &self.at_risk, &finding.vrps_at_risk),
            differs("deadline", &self.deadline, &finding.deadline),
        ];
        faults.into_iter().flatten().map(|fault| format!("#{}: {fault}", finding.id)).collect()
    }
}
