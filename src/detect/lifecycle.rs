//! Matches this scan's observations against the findings so far: what opens, goes on, and is resolved.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use super::changes::Revealed;
use super::contacts::Contacts;
use super::draft::{Draft, Drafts};
use super::payloads::{SpokenFor, is_present, lingers};
use super::severity::{assess, intends, payload_touches};
use super::standing_aspas::StandingAspas;
use super::{Scene, deviations, evidence};
use crate::finding::{Actor, Finding, FindingId, Impact, Kind, Memory, Payload, Severity, State, Topic, Tracked};
use crate::resources::Vrp;

/// What a scan made of one finding.
#[derive(Debug, Clone)]
pub struct Update {
    pub tracked: Tracked,
    /// Whether the next scan must look at it again.
    pub keep: bool,
    /// Whether this scan reports it. One that was acknowledged or was an event is followed in silence.
    pub reported: bool,
    /// See [`Draft::attached`].
    pub attached: Vec<Arc<[u8]>>,
}

pub fn settle(scene: &Scene<'_>, drafts: Drafts, mut revealed: Revealed, first_id: FindingId) -> Vec<Update> {
    let mut drafts = drafts.by_topic;
    let has_ended = |memory: &&Memory| memory.topic.condition && !drafts.contains_key(&memory.topic);
    let memories = scene.tracked.iter().map(|tracked| &tracked.memory);
    let taken = memories.clone().filter(has_ended).flat_map(|memory| &memory.lost);
    let mut orphans: HashSet<_> = taken.filter(|it| !it.is_ca() && !is_present(it, scene.after)).collect();
    if !orphans.is_empty() {
        let held_by_changes = memories.filter(|memory| !memory.topic.condition).flat_map(|memory| &memory.lost);
        for held in drafts.values().flat_map(|draft| &draft.lost).chain(held_by_changes) {
            orphans.remove(held);
        }
    }
    let mut ledger = Ledger {
        scene,
        leaving: SpokenFor::new(scene.tracked, |memory| &memory.gained),
        standing_aspas: StandingAspas::new(scene),
        orphans,
        traced_again: revealed.traced_again,
        contacts: Contacts::new(scene),
        next_id: first_id,
        updates: Vec::new(),
        causes: Vec::new(),
    };
    for draft in drafts.values_mut().filter(|_| scene.before.is_some()) {
        draft.unseen.retain(|key| revealed.cas.contains(key));
    }
    for tracked in scene.tracked {
        let mut tracked = tracked.clone();
        tracked.memory.lost.extend(revealed.payloads.remove(&tracked.memory.topic).unwrap_or_default());
        if !tracked.memory.topic.condition {
            ledger.follow_change(tracked);
        } else if let Some(draft) = drafts.remove(&tracked.memory.topic) {
            ledger.continue_condition(tracked, draft);
        } else {
            ledger.end_condition(tracked);
        }
    }
    for draft in drafts.into_values() {
        ledger.open(draft, Undone::default());
    }
    ledger.link_causes();
    deviations::date(scene, &mut ledger.updates);
    ledger.updates
}

/// The part of a finding that this scan saw reversed. It shows once, on the opposite list, so that every VRP that
/// comes or goes is in some finding.
#[derive(Default)]
struct Undone {
    returned: BTreeSet<Payload>,
    withdrawn: BTreeSet<Payload>,
}

struct Ledger<'a> {
    scene: &'a Scene<'a>,
    /// Payloads whose arrival has an open finding.
    leaving: SpokenFor<'a>,
    standing_aspas: StandingAspas,
    /// What ended conditions took, and is neither back nor in another finding.
    orphans: HashSet<&'a Payload>,
    /// See [`Revealed::traced_again`].
    traced_again: HashSet<Payload>,
    contacts: Contacts<'a>,
    next_id: FindingId,
    updates: Vec<Update>,
    causes: Vec<(usize, Topic)>,
}

impl Ledger<'_> {
    fn open(&mut self, mut draft: Draft, mut undone: Undone) {
        self.set_aside_leaving(&mut draft, &mut undone);
        let is_empty = draft.lost.is_empty() && draft.gained.is_empty();
        if is_empty && (draft.only_if_lost || !draft.topic.condition) {
            return;
        }
        let (severity, holders) = assess(&draft, self.scene.watch);
        let is_signed = draft.actor == Actor::Issuer && draft.topic.kind <= Kind::Injection;
        let Topic { kind, object, issuer, condition, .. } = draft.topic;
        let finding = Finding {
            id: self.next_id,
            state: State::Opened,
            kind,
            object,
            uri: draft.topic.uri.clone(),
            code: draft.code.clone(),
            actor: draft.actor,
            severity,
            event: severity == Severity::Info && (is_signed || !condition),
            summary: draft.summary.clone(),
            holders,
            contacts: self.contacts.nearest(&draft),
            cause: None,
            trust_anchor: draft.anchor.as_deref().map(str::to_owned),
            issuer,
            resources: draft.resources.clone(),
            vrps: impact(&draft.lost, &draft.gained, &undone, &draft.at_risk),
            deviations: Vec::new(),
            details: draft.details.clone(),
            deadline: draft.deadline,
            evidence: evidence::gather(&draft, severity, self.scene),
            first_seen: self.scene.after.time,
            resolved_at: None,
            acknowledged_at: None,
        };
        self.next_id += 1;
        self.causes.extend(draft.cause.map(|cause| (self.updates.len(), cause)));
        let memory = Memory {
            topic: draft.topic,
            lost: draft.lost,
            gained: draft.gained,
            restated: draft.restated,
            unseen: draft.unseen,
        };
        let keep = condition || !finding.event;
        self.updates.push(Update {
            tracked: Tracked { finding, memory },
            keep,
            reported: true,
            attached: draft.attached,
        });
    }

    /// An injected payload that goes resolves its injection. It is not remembered as lost, so that if it comes back
    /// it is an injection again.
    fn set_aside_leaving(&self, draft: &mut Draft, undone: &mut Undone) {
        let is_leaving = |payload: &Payload| self.leaving.has(payload) && !self.standing_aspas.outlast(payload);
        undone.withdrawn.extend(draft.lost.extract_if(.., is_leaving));
    }

    fn continue_condition(&mut self, mut tracked: Tracked, mut draft: Draft) {
        if draft.supersedes {
            self.resolve(tracked);
            return self.open(draft, Undone::default());
        }
        let known = &tracked.memory.lost;
        let returned = known.iter().filter(|payload| is_present(payload, self.scene.after)).cloned().collect();
        let mut undone = Undone { returned, ..Undone::default() };
        self.set_aside_leaving(&mut draft, &mut undone);
        let has_new_losses = !draft.lost.is_subset(known);
        if !draft.restated {
            let missing = known.difference(&undone.returned).filter(|payload| !self.traced_again.contains(payload));
            draft.lost.append(&mut missing.cloned().collect());
        }
        // An expired object may stay listed for long, though the holder has declared that it is not wanted.
        let is_accepted = || {
            !has_new_losses
                && draft.topic.kind == Kind::Expiry
                && self.is_declared(&tracked.finding, &draft.lost, &draft.gained)
        };
        if draft.only_if_lost && (draft.lost.is_empty() || is_accepted()) {
            return self.resolve(tracked);
        }
        let is_still_unseen = |key: &_| self.scene.after.with_key(*key).all(|point| point.edition.is_none());
        draft.unseen.extend(tracked.memory.unseen.iter().copied().filter(is_still_unseen));
        let (severity, holders) = assess(&draft, self.scene.watch);
        let is_worse = severity > tracked.finding.severity;

        let mut reported = true;
        let finding = &mut tracked.finding;
        if finding.is_open() {
            if is_worse || has_new_losses {
                finding.evidence = evidence::gather(&draft, severity, self.scene);
            }
            finding.vrps = impact(&draft.lost, &draft.gained, &undone, &draft.at_risk);
            (finding.state, finding.severity, finding.holders) = (State::Ongoing, severity, holders);
            (finding.summary, finding.actor, finding.deadline) = (draft.summary, draft.actor, draft.deadline);
            (finding.resources, finding.details) = (draft.resources, draft.details);
        } else if is_worse || has_new_losses {
            // An acknowledgement covers what was known then.
            self.updates.push(Update { tracked, keep: false, reported: false, attached: Vec::new() });
            return self.open(draft, undone);
        } else {
            reported = report_return(&mut tracked, &undone.returned);
        }
        (tracked.memory.lost, tracked.memory.unseen) = (draft.lost, draft.unseen);
        self.updates.push(Update { tracked, keep: true, reported, attached: draft.attached });
    }

    /// A holder's payloads that stay away, with no other finding for them, keep the finding open as a change.
    fn end_condition(&mut self, mut tracked: Tracked) {
        let memory = &tracked.memory;
        let orphans: Vec<_> = memory.lost.iter().filter(|payload| self.orphans.contains(payload)).collect();
        let misses_some =
            self.scene.watch.holders.iter().any(|holder| orphans.iter().any(|it| payload_touches(it, holder)));
        if memory.restated || !misses_some || !tracked.finding.is_open() {
            return self.resolve(tracked);
        }
        tracked.memory.lost.retain(|payload| self.orphans.contains(payload) || is_present(payload, self.scene.after));
        tracked.memory.topic.condition = false;
        (tracked.finding.vrps.at_risk, tracked.finding.deadline) = (Arc::default(), None);
        self.follow_change(tracked);
    }

    fn follow_change(&mut self, mut tracked: Tracked) {
        let after = self.scene.after;
        if !tracked.finding.is_open() {
            return self.resolve(tracked);
        }
        self.standing_aspas.merge_anew(&mut tracked.memory, after);
        let Memory { lost, gained, .. } = &mut tracked.memory;
        let mut undone = Undone {
            returned: lost.extract_if(.., |payload| is_present(payload, after)).collect(),
            withdrawn: gained.extract_if(.., |payload| !lingers(payload, after)).collect(),
        };
        // Once all that routers were told is back, it no longer matters under which certificate.
        if !undone.returned.iter().all(Payload::is_ca) && lost.iter().all(Payload::is_ca) {
            lost.clear();
            gained.retain(|payload| !payload.is_ca());
        }
        if (lost.is_empty() && gained.is_empty()) || self.is_declared(&tracked.finding, lost, gained) {
            lost.append(&mut undone.returned);
            gained.append(&mut undone.withdrawn);
            return self.resolve(tracked);
        }
        tracked.finding.state = State::Ongoing;
        tracked.finding.vrps = impact(lost, gained, &undone, &[]);
        self.updates.push(Update { tracked, keep: true, reported: true, attached: Vec::new() });
    }

    /// Whether every holder that the finding touches has declared the state that it leads to.
    fn is_declared(&self, finding: &Finding, lost: &BTreeSet<Payload>, gained: &BTreeSet<Payload>) -> bool {
        let agrees =
            |name: &String| self.scene.watch.holders.iter().any(|it| it.name == *name && intends(it, lost, gained));
        !finding.holders.is_empty() && finding.holders.iter().all(agrees)
    }

    fn resolve(&mut self, mut tracked: Tracked) {
        let reported = if tracked.finding.is_open() {
            let Tracked { finding, memory } = &mut tracked;
            finding.vrps = impact(&memory.lost, &memory.gained, &Undone::default(), &finding.vrps.at_risk);
            (finding.state, finding.resolved_at) = (State::Resolved, Some(self.scene.after.time));
            true
        } else {
            // What an acknowledged change gets back is news again; what a condition gives back is not.
            let lost = tracked.memory.lost.iter().filter(|_| tracked.memory.topic.condition);
            let returned = lost.filter(|payload| is_present(payload, self.scene.after)).cloned().collect();
            report_return(&mut tracked, &returned)
        };
        self.updates.push(Update { tracked, keep: false, reported, attached: Vec::new() });
    }

    fn link_causes(&mut self) {
        let standing = self.updates.iter().filter(|update| update.tracked.finding.state != State::Resolved);
        let ids: HashMap<_, _> =
            standing.map(|update| (update.tracked.memory.topic.clone(), update.tracked.finding.id)).collect();
        for (index, cause) in &self.causes {
            self.updates[*index].tracked.finding.cause = ids.get(cause).copied();
        }
    }
}

/// A closed finding is shown once more, as resolved, if VRPs that it had lost come back.
fn report_return(tracked: &mut Tracked, returned: &BTreeSet<Payload>) -> bool {
    let any_vrps = returned.iter().any(|payload| payload.vrp().is_some());
    if any_vrps {
        tracked.finding.state = State::Resolved;
        tracked.finding.vrps.lost = sorted(tracked.memory.lost.iter().filter_map(Payload::vrp));
    }
    any_vrps
}

fn impact(lost: &BTreeSet<Payload>, gained: &BTreeSet<Payload>, undone: &Undone, at_risk: &[Vrp]) -> Impact {
    Impact {
        lost: sorted(lost.iter().chain(&undone.withdrawn).filter_map(Payload::vrp)),
        gained: sorted(gained.iter().chain(&undone.returned).filter_map(Payload::vrp)),
        at_risk: sorted(at_risk.iter().copied()),
        routes: Arc::default(),
    }
}

fn sorted(vrps: impl Iterator<Item = Vrp>) -> Arc<[Vrp]> {
    let mut list = Vec::with_capacity(vrps.size_hint().1.unwrap_or(0));
    list.extend(vrps);
    list.sort_unstable();
    list.dedup();
    list.into()
}
