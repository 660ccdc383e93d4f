//! A finding in words: its title, and what a holder should do about it.

use super::{Actor, Finding, Kind, ObjectKind};

impl Finding {
    /// Such as `revocation of ROA`, or `unreachable repository`.
    pub fn title(&self) -> String {
        let (kind, noun) = (self.kind, self.object.noun());
        match kind {
            Kind::Unreachable => format!("unreachable {noun}"),
            Kind::OverClaim => format!("over-claim by {noun}"),
            Kind::MirrorWorld => format!("mirror world in {noun}"),
            Kind::Conflict => format!("conflict over {noun}"),
            Kind::Limit => format!("limit at {noun}"),
            Kind::Anomaly => format!("anomaly at {noun}"),
            _ => format!("{kind} of {noun}"),
        }
    }

    /// The next step, in a sentence or two.
    pub fn advice(&self) -> &'static str {
        match (self.kind, self.actor) {
            (Kind::Deletion | Kind::Suppression | Kind::Corruption, Actor::Repository) => {
                "Ask the repository's operator to serve what the CA last published, or have the CA publish again. \
                 Validators without a cached copy already lack these VRPs."
            }
            (Kind::Suppression, _) if self.object == ObjectKind::Roa => {
                "Check that the CA has issued the ROA and that its repository serves it, or correct the watch file."
            }
            (Kind::Suppression, _) => {
                "Check that the CA is running and can reach its repository, then have it publish again."
            }
            (Kind::Corruption, _) => "Ask the CA's operator to issue the object again; `inspect` lists its problems.",
            (Kind::Injection, _) if self.object == ObjectKind::Manifest => {
                "Ask the CA's operator whether it was restored from a backup or runs twice. \
                 It must publish a manifest with a higher number."
            }
            (Kind::Injection, _) => {
                "If this was intended, declare it in the watch file or acknowledge the finding. \
                 If not, ask the issuing CA to revoke it, and treat the CA's account or key as compromised."
            }
            (Kind::Deletion | Kind::Modification | Kind::Revocation, _) => {
                "If this was intended, declare it in the watch file or acknowledge the finding. \
                 If not, ask the issuing CA's operator who made the change, and have it undone."
            }
            (Kind::MirrorWorld, _) => "Send both views to the operators of the repository and of the CA.",
            (Kind::OverClaim, _) => {
                "Have the object issued again without the resources named, or have its issuer's certificate extended."
            }
            (Kind::Conflict, _) => {
                "Ask both registries which of them holds the resources, unless a transfer is under way."
            }
            (Kind::Expiry, _) => "Have the issuing CA renew the object, and check why it did not do so by itself.",
            (Kind::Unreachable, _) => {
                "Check this host's network first. If other repositories answer, tell this one's operator."
            }
            (Kind::Limit, _) => "Tell the CA's operator, or raise the limit if what passed it is legitimate.",
            (Kind::Anomaly, _) => "Look at the other findings of the same scan for the cause.",
            (Kind::Hygiene, _) => "Nothing is urgent. Mend it when the CA is next worked on.",
        }
    }
}
