//! What to ask a CA for.

use super::encode::{Extension, content, oid};
use super::{Policy, YEAR};
use crate::resources::Vrp;

#[derive(Debug, Clone)]
pub(super) enum Body {
    Signed { content_type: String, content: Vec<u8> },
    Router { key: u32 },
}

/// An object to be issued under an EE certificate. Unless told otherwise it gets a new name and lasts a year.
#[derive(Debug, Clone)]
pub struct Spec {
    pub(super) body: Body,
    pub(super) suffix: String,
    pub(super) name: Option<String>,
    pub(super) resources: String,
    pub(super) life: i64,
    pub(super) policy: Policy,
    pub(super) extensions: Vec<Extension>,
    pub(super) vrps: Vec<String>,
}

impl Spec {
    fn new(body: Body, suffix: &str, resources: &str) -> Spec {
        Spec {
            body,
            suffix: suffix.into(),
            name: None,
            resources: resources.into(),
            life: YEAR,
            policy: Policy::Strict,
            extensions: Vec::new(),
            vrps: Vec::new(),
        }
    }

    /// A signed object of any type, whose certificate inherits its resources.
    pub fn signed(suffix: &str, content_type: &str, content: Vec<u8>) -> Spec {
        Spec::new(Body::Signed { content_type: content_type.into(), content }, suffix, "inherit")
    }

    /// A ROA for VRPs of one AS, such as `10.0.0.0/16-20 AS64500`.
    pub fn roa(vrps: impl IntoIterator<Item = impl AsRef<str>>) -> Spec {
        let parsed: Vec<Vrp> = vrps.into_iter().map(|text| text.as_ref().parse().expect("a VRP")).collect();
        let vrps: Vec<String> = parsed.iter().map(Vrp::to_string).collect();
        let resources = parsed.iter().map(|vrp| vrp.prefix.to_string()).collect::<Vec<_>>().join(" ");
        let object = Spec::signed("roa", oid::ROA, content::roa(&vrps));
        Spec { vrps, resources, ..object }
    }

    pub fn gbr(email: &str) -> Spec {
        Spec::signed("gbr", oid::GHOSTBUSTERS, content::vcard(email))
    }

    pub fn aspa(customer: u32, providers: &[u32]) -> Spec {
        Spec::signed("asa", oid::ASPA, content::aspa(customer, providers)).claiming(&format!("AS{customer}"))
    }

    /// A BGPsec router certificate (RFC 8209). The same `key` number gives the same key.
    pub fn router(asns: &str, key: u32) -> Spec {
        Spec::new(Body::Router { key }, "cer", asns)
    }

    /// Under this file name, where it replaces and revokes whatever had it.
    pub fn named(self, name: &str) -> Spec {
        Spec { name: Some(name.into()), ..self }
    }

    pub fn lasting(self, life: i64) -> Spec {
        Spec { life, ..self }
    }

    /// With these resources on its certificate. Too few make an object that is correctly signed but invalid.
    pub fn claiming(self, resources: &str) -> Spec {
        Spec { resources: resources.into(), ..self }
    }

    pub fn under(self, policy: Policy) -> Spec {
        Spec { policy, ..self }
    }

    /// With one more extension on its certificate, in place of any with the same OID.
    pub fn with(mut self, extension: Extension) -> Spec {
        self.extensions.push(extension);
        self
    }
}
