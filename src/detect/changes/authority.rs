//! What was done to a CA's certificate: it shrinks, grows, moves, is swapped, or goes.

use std::sync::Arc;

use super::Comparison;
use super::lineage::{MAX_SUCCESSORS, have_one_parent, successors};
use crate::detect::conditions::{anchor, limit};
use crate::detect::draft::{Draft, Issuer};
use crate::detect::payloads::{hold, is_present};
use crate::finding::{Actor, Kind, ObjectKind, Topic};
use crate::resources::ResourceSet;
use crate::validate::{Ca, Cut, Point};

impl<'a> Comparison<'a, '_> {
    pub(super) fn compare_certificates(&mut self) {
        for (old, new) in self.changed.clone() {
            if let (None, Some(hidden)) = (old, self.before.detached.get(&new.id)) {
                self.compare_hidden(hidden, new);
            }
            let Some(old) = old.filter(|old| old.ca.resources != new.ca.resources) else { continue };
            self.why_shrunk(old, new);
            self.encroachment(&old.ca.resources, Some(&old.ca), new);
        }
        self.link_over_claims();
    }

    /// A CA that returns to an open finding may have lost resources meanwhile. What its issuer lacks too is not its news.
    fn compare_hidden(&mut self, old: &'a Arc<Point>, new: &'a Arc<Point>) {
        let removed = old.ca.resources.difference(&new.ca.resources);
        if self.after.parent(new).is_some_and(|parent| parent.ca.resources.overlaps(&removed))
            && self.returning.has(&hold(&old.ca, &old.ca.resources))
        {
            self.why_shrunk(old, new);
        }
    }

    /// An over-claim of what the issuer has just lost is caused by that modification.
    fn link_over_claims(&mut self) {
        let over_claims = self.drafts.by_topic.values().filter(|draft| draft.topic.kind == Kind::OverClaim);
        let starved: Vec<_> = over_claims
            .filter_map(|draft| {
                let new = self.after.points.get(&draft.issuer.as_ref()?.id)?;
                let old =
                    self.then_of(new).filter(|old| draft.resources.iter().any(|it| it.overlaps(&old.ca.resources)))?;
                Some((draft.topic.clone(), old, new))
            })
            .collect();
        for (topic, old, new) in starved {
            let cause = self.why_shrunk(old, new);
            self.drafts.by_topic.entry(topic).and_modify(|draft| draft.cause = cause);
        }
    }

    /// at the highest certificate that lost these resources.
    pub(super) fn why_shrunk(&mut self, old: &'a Arc<Point>, new: &'a Arc<Point>) -> Option<Topic> {
        let removed = old.ca.resources.difference(&new.ca.resources);
        if removed.is_empty() {
            return None;
        }
        if let (Some(old_parent), Some(new_parent)) = (self.before.parent(old), self.after.parent(new))
            && old_parent.ca.key == new_parent.ca.key
            && !new_parent.ca.resources.overlaps(&removed)
            && let Some(higher) = self.why_shrunk(old_parent, new_parent)
        {
            self.charge(std::slice::from_ref(&higher), &[hold(&old.ca, &removed)]);
            return Some(higher);
        }
        let mut draft = self
            .modification(Some(&old.ca), new)
            .saying(format!("The CA's certificate no longer has {}.", removed.brief()));
        draft.lost.insert(hold(&old.ca, &removed));
        Some(self.drafts.add(draft.naming(removed)))
    }

    /// Growth is routine, unless a CA that had nothing of a holder's gains some of it.
    pub(super) fn encroachment(&mut self, had: &ResourceSet, old: Option<&Ca>, new: &'a Arc<Point>) {
        let added = new.ca.resources.difference(had);
        let is_regaining =
            || self.returning.resources_of(&new.ca).is_some_and(|lost| !self.encroaches(&had.union(&lost), &added));
        if !self.encroaches(had, &added) || is_regaining() || self.returning.has(&hold(&new.ca, &added)) {
            return;
        }
        let parent_grew = self
            .after
            .parent(new)
            .and_then(|parent| self.then_of(parent))
            .is_some_and(|it| !it.ca.resources.overlaps(&added));
        if parent_grew && new.ca.inherits {
            return;
        }
        let mut draft = self
            .modification(old, new)
            .saying(format!("A CA outside the holder's chain was certified for {}.", added.brief()));
        draft.gained.insert(hold(&new.ca, &added));
        let topic = self.drafts.add(draft.naming(added.clone()));
        self.drafts.by_topic.entry(topic).and_modify(|draft| draft.concerns = added);
    }

    pub(super) fn encroaches(&self, had: &ResourceSet, added: &ResourceSet) -> bool {
        self.scene
            .watch
            .holders
            .iter()
            .any(|holder| added.overlaps(&holder.resources) && !had.overlaps(&holder.resources))
    }

    ///
    pub(super) fn moved(&mut self, old: &'a Arc<Point>, new: &'a Arc<Point>) -> Topic {
        let (from, to) = (&old.ca.location, &new.ca.location);
        let place = match &to.notification {
            Some(notification) if from.manifest == to.manifest => notification.to_string(),
            None if from.manifest == to.manifest => format!("{} without RRDP", to.directory),
            _ => to.manifest.to_string(),
        };
        let mut draft = self
            .modification(Some(&old.ca), new)
            .coded("A-1.4.2")
            .saying(format!("The CA's certificate now points to {place}."));
        draft.owners.push(old.ca.clone());
        draft.resources = Some(old.ca.resources.difference(&new.ca.resources)).filter(|removed| !removed.is_empty());
        let topic = self.drafts.add(draft);
        self.inheritors.insert(new.id, topic.clone());
        topic
    }

    /// under another subject name, nothing that the CA has signed is valid, which is the cause of its `faults`.
    pub(super) fn renamed(&mut self, old: &Point, new: &Point, mut faults: Vec<Topic>) -> Vec<Topic> {
        let draft = self
            .modification(Some(&old.ca), new)
            .coded("A-1.4")
            .saying("The CA's certificate has another subject name than the one under which the CA signs.");
        let topic = self.drafts.add(draft);
        for fault in &faults {
            self.drafts.by_topic.entry(fault.clone()).and_modify(|draft| draft.cause = Some(topic.clone()));
        }
        faults.push(topic);
        faults
    }

    fn modification(&self, old: Option<&Ca>, new: &Point) -> Draft {
        let draft = Draft::change(Kind::Modification, ObjectKind::Ca, &new.ca.uri, Issuer::above(new, self.after));
        let draft = draft.showing(None, Some(new.ca.hash));
        old.into_iter().fold(draft, |draft, old| draft.showing_at(&old.uri, Some(old.hash), None))
    }

    /// Whether a CA whose point is gone lives on, under another certificate or another key.
    pub(super) fn ca_survives(&self, old: &Point) -> bool {
        self.now_of(old).is_some()
            || successors(old, self.before, self.after).next().is_some()
            || is_present(&hold(&old.ca, &old.ca.resources), self.after)
            || self.enlargements.successor(old).is_some()
    }

    /// The highest cause for which an old point is no longer reached.
    pub(super) fn why_gone(&mut self, old: &'a Arc<Point>) -> Vec<Topic> {
        if let Some(known) = self.departures.get(&old.id) {
            return known.clone();
        }
        // Marked first, so that even inconsistent records cannot lead in a circle.
        self.departures.insert(old.id, Vec::new());
        let causes = self.trace_departure(old);
        self.departures.insert(old.id, causes.clone());
        causes
    }

    fn trace_departure(&mut self, old: &'a Arc<Point>) -> Vec<Topic> {
        let is_fresh = |new: &&Arc<Point>| !self.before.points.contains_key(&new.id);
        if let Some(new) = self
            .after
            .with_key(old.ca.key)
            .filter(is_fresh)
            .find(|new| have_one_parent(old, self.before, new, self.after))
        {
            return vec![self.moved(old, new)];
        }
        if let Some(draft) = self.cut_of(&old.ca).and_then(|cut| limit::subject(cut, self.after)) {
            return vec![draft.topic];
        }
        let parent = self.before.parent(old);
        if let Some(parent) = parent.filter(|parent| self.now_of(parent).is_none()) {
            return self.why_gone(parent);
        }
        let heirs: Vec<_> = successors(old, self.before, self.after).take(MAX_SUCCESSORS).collect();
        let has_expired = old.ca.validity.not_after < self.after.time;
        if !heirs.is_empty() && !has_expired {
            return vec![self.retired_too_soon(old, &heirs)];
        }
        match parent {
            Some(parent) => {
                let certificate = parent.edition.as_ref().and_then(|edition| edition.object(old.ca.file_name()));
                certificate.map(|certificate| self.why_lost(parent, certificate)).unwrap_or_default()
            }
            None => vec![self.anchor_gone(old)],
        }
    }

    pub(super) fn cut_of(&self, ca: &Ca) -> Option<&'a Cut> {
        let cuts = self.after.cuts.iter().rev();
        let by_certificate = || cuts.flat_map(|cut| cut.certificates.iter().map(move |keys| (*keys, cut))).collect();
        self.cuts.get_or_init(by_certificate).get(&(ca.key, ca.issuer)).copied()
    }

    /// the CA has a new key, but not all its payloads carried over.
    fn retired_too_soon(&mut self, old: &'a Arc<Point>, heirs: &[&'a Arc<Point>]) -> Topic {
        let draft = Draft::change(Kind::Modification, ObjectKind::Ca, &old.ca.uri, Issuer::above(old, self.before));
        let mut draft = swapped(draft).showing(Some(old.ca.hash), None);
        draft.owners.push(old.ca.clone());
        for heir in heirs {
            draft = draft.showing_at(&heir.ca.uri, None, Some(heir.ca.hash));
            if self.then_of(heir).is_none() {
                self.inheritors.insert(heir.id, draft.topic.clone());
            }
        }
        self.drafts.add(draft)
    }

    fn anchor_gone(&mut self, old: &Point) -> Topic {
        if let Some(draft) = self.after.anchor_with_key(old.ca.key).and_then(anchor::fault) {
            return draft.topic;
        }
        let draft = Draft::change(Kind::Deletion, ObjectKind::Ca, &old.ca.uri, Issuer::Anchor(&old.anchor))
            .by(Actor::Unknown)
            .saying(format!("Trust anchor {} is no longer among this monitor's TALs.", old.anchor))
            .showing(Some(old.ca.hash), None);
        self.drafts.add(draft)
    }
}

pub(super) fn swapped(draft: Draft) -> Draft {
    draft
        .coded("A-1.4.4")
        .saying("The CA's certificate was swapped for one with another key, and its payloads did not all carry over.")
}
