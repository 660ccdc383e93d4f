//! Revocations that a CRL forgets.

use super::Comparison;
use crate::detect::draft::Draft;
use crate::finding::{Kind, ObjectKind, Payload};
use crate::text::counted;

impl Comparison<'_, '_> {
    /// a serial leaves the CRL before its certificate expires, so the certificate can be used again.
    pub(super) fn compare_revocations(&mut self) {
        for (old, new) in self.changed.clone() {
            let old = old.or_else(|| self.before.detached.get(&new.id));
            let (Some(earlier), Some(edition)) = (old.and_then(|old| old.edition.as_ref()), new.in_use()) else {
                continue;
            };
            let forgotten = earlier
                .retired
                .iter()
                .filter(|it| it.revoked && it.not_after >= self.after.time && !edition.has_revoked(it.serial));
            let lost: Vec<_> =
                forgotten.map(|it| Payload::Revocation((new.ca.key, it.serial, it.not_after).into())).collect();
            if lost.is_empty() {
                continue;
            }
            let draft = Draft::change(Kind::Modification, ObjectKind::Crl, new.ca.uri_of(&edition.crl.name), new)
                .coded("A-3.4.3")
                .saying(format!(
                    "The CRL no longer revokes {} that had yet to expire.",
                    counted(lost.len(), "certificate")
                ))
                .showing(Some(earlier.crl.hash), Some(edition.crl.hash));
            self.drafts.add(Draft { lost: lost.into_iter().collect(), ..draft });
        }
    }
}
