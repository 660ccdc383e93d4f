//! Views that disagree: this witness's and a vantage's, or two that one RRDP server gives.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use crate::detect::Scene;
use crate::detect::draft::{Class, Draft, Drafts, Issuer};
use crate::fetch::{Contradiction, RepositoryReport};
use crate::finding::{Actor, Difference, Disagreement, Kind, ObjectKind, Topic, Tracked, Views};
use crate::object::RsyncUri;
use crate::resources::{KeyId, ResourceSet};
use crate::text::counted;
use crate::time::DAY;
use crate::validate::Point;
use crate::vantage::Split;

/// How many pairs of manifests a repository's finding cites.
const EXAMPLES: usize = 4;

pub fn observe(scene: &Scene<'_>, drafts: &mut Drafts) {
    let tracked = scene.tracked.iter().filter(|it| it.finding.kind == Kind::MirrorWorld);
    let tracked: HashMap<_, _> = tracked.map(|it| (&it.memory.topic, it)).collect();
    let mut found: BTreeMap<Topic, Draft> = BTreeMap::new();

    let mut forks: Vec<_> = scene.views.forks().collect();
    forks.sort_by_key(|split| Reverse(split.views.ours.map(|ours| ours.number)));
    let standing = tracked.values().filter_map(|it| standing(scene, it));
    let observed = forks.into_iter().map(|split| fork(scene, split)).chain(lags(scene, &tracked));
    let validators = scene.views.validators().map(|(source, views)| other_vrps(source, views));
    let contradictions = scene.repositories.iter().filter_map(|report| contradiction(scene, report));
    for draft in contradictions.chain(standing).chain(observed).chain(validators) {
        match found.get_mut(&draft.topic) {
            Some(first) => name_vantages(first, &draft),
            None => drop(found.insert(draft.topic.clone(), draft)),
        }
    }
    for draft in found.into_values() {
        let supersedes = tracked.get(&draft.topic).is_some_and(|old| !is_same_incident(old, &draft));
        drafts.add(Draft { supersedes, ..draft });
    }
}

/// A finding keeps the evidence that it opened with, and an acknowledgement covers only that. So a new fork is a new
/// finding.
fn is_same_incident(old: &Tracked, draft: &Draft) -> bool {
    let forked_number = |views: &Option<Views>| {
        views.as_ref().filter(|it| it.disagreement == Disagreement::Fork).and_then(|it| it.ours).map(|it| it.number)
    };
    match (forked_number(&old.finding.details.views), forked_number(&draft.details.views)) {
        (Some(old), Some(new)) => new <= old,
        (old, new) => old == new,
    }
}

fn name_vantages(first: &mut Draft, further: &Draft) {
    if let (Some(first), Some(further)) = (&mut first.details.views, &further.details.views)
        && first.disagreement == further.disagreement
    {
        let new: Vec<_> = further.vantages.iter().filter(|name| !first.vantages.contains(name)).cloned().collect();
        first.vantages.extend(new);
    }
}

fn point_of<'a>(scene: &Scene<'a>, key: KeyId, manifest: &str) -> Option<&'a Arc<Point>> {
    let points = scene.after.with_key(key).filter(|point| point.ca.location.manifest.as_str() == manifest);
    points.min_by_key(|point| point.is_borrowed())
}

fn of_manifest(scene: &Scene<'_>, key: KeyId, manifest: &str) -> Draft {
    let issuer = point_of(scene, key, manifest).map_or(Issuer::Nobody, Issuer::Ca);
    let mut draft = Draft::condition(Kind::MirrorWorld, ObjectKind::Manifest, manifest, issuer);
    draft.topic.issuer = Some(key);
    draft
}

fn of_repository(uri: impl ToString) -> Draft {
    Draft::condition(Kind::MirrorWorld, ObjectKind::Repository, uri, Issuer::Nobody)
}

/// The VRPs that the other view lacks are at risk, and those that it alone has concern their holders too.
fn with_views(mut draft: Draft, views: Views) -> Draft {
    let Difference { vrps_only_ours, vrps_only_theirs, resources_only_theirs, .. } = &views.difference;
    draft.at_risk.clone_from(vrps_only_ours);
    draft.concerns =
        ResourceSet::of_prefixes(vrps_only_theirs.iter().map(|vrp| vrp.prefix)).union(resources_only_theirs);
    draft.details.views = Some(views);
    draft
}

fn citing(mut draft: Draft, split: &Split) -> Draft {
    draft.attached.extend(split.their_manifest.clone());
    draft.showing_at(&split.manifest, split.views.ours.map(|it| it.hash), split.views.theirs.map(|it| it.hash))
}

fn about(scene: &Scene<'_>, split: &Split) -> Draft {
    citing(with_views(of_manifest(scene, split.key, split.manifest.as_str()), split.views.clone()), split)
}

fn label(manifest: &RsyncUri) -> String {
    manifest.directory().mirror_path().trim_end_matches('/').into()
}

fn fork(scene: &Scene<'_>, split: &Split) -> Draft {
    let summary = format!(
        "{} signed two different manifests with number {}: this witness was served one, and vantage {} the other.",
        label(&split.manifest),
        split.views.ours.map(|ours| ours.number).unwrap_or_default(),
        split.views.vantages.join(", "),
    );
    about(scene, split).saying(summary).by(Actor::Issuer).classed(Class::Proven)
}

/// What was seen once and stays open: a fork until it is acknowledged, and a server's contradiction for a day.
fn standing(scene: &Scene<'_>, tracked: &Tracked) -> Option<Draft> {
    let (finding, views) = (&tracked.finding, tracked.finding.details.views.clone()?);
    let draft = match views.disagreement {
        _ if !finding.is_open() => return None,
        Disagreement::Fork => {
            with_views(of_manifest(scene, finding.issuer?, &finding.uri), views).classed(Class::Proven)
        }
        Disagreement::Rrdp if scene.after.time - views.since <= DAY => of_server(scene, &finding.uri, views),
        _ => return None,
    };
    Some(draft.saying(&finding.summary).by(finding.actor))
}

/// The first CA to fall behind in a repository has a finding of its own. All further ones share one.
fn lags(scene: &Scene<'_>, tracked: &HashMap<&Topic, &Tracked>) -> Vec<Draft> {
    let followed: HashSet<_> = tracked.keys().map(|topic| (topic.issuer, topic.uri.as_str())).collect();
    let mut repositories: BTreeMap<RsyncUri, Vec<&Split>> = BTreeMap::new();
    scene.views.lags().for_each(|split| repositories.entry(split.manifest.module()).or_default().push(split));
    let mut drafts = Vec::new();
    for (repository, splits) in repositories {
        let is_alone = count_cas(&splits) == 1 && !followed.contains(&(None, repository.as_str()));
        let has_its_own = |split: &&Split| is_alone || followed.contains(&(Some(split.key), split.manifest.as_str()));
        let (single, shared): (Vec<_>, Vec<_>) = splits.into_iter().partition(has_its_own);
        for split in single {
            let what = format!("the manifest of {}", label(&split.manifest));
            drafts.push(about(scene, split).saying(lagging(&split.views, &what)));
        }
        drafts.extend(lagging_repository(scene, &repository, shared));
    }
    drafts
}

fn count_cas(splits: &[&Split]) -> usize {
    splits.iter().map(|split| (split.key, &split.manifest)).collect::<HashSet<_>>().len()
}

fn lagging(views: &Views, what: &str) -> String {
    let (vantage, since) = (views.vantages.first().map_or("", String::as_str), views.since);
    match views.disagreement {
        Disagreement::Ahead => format!("This witness has been behind vantage {vantage} since {since} in {what}."),
        Disagreement::Payloads => {
            format!("This witness and vantage {vantage} have been shown different payloads since {since} in {what}.")
        }
        _ => format!("Vantage {vantage} has been behind this witness since {since} in {what}."),
    }
}

fn lagging_repository(scene: &Scene<'_>, repository: &RsyncUri, mut splits: Vec<&Split>) -> Option<Draft> {
    splits.sort_by_key(|split| (!split.watched, split.views.since));
    let mut views = splits.first()?.views.clone();
    views.since = splits.iter().map(|split| split.views.since).min()?;
    views.difference = Difference::of_all(splits.iter().map(|split| &split.views.difference));
    for name in splits.iter().flat_map(|split| &split.views.vantages) {
        views.vantages.extend((!views.vantages.contains(name)).then(|| name.clone()));
    }
    let summary =
        lagging(&views, &format!("the manifests of {} in this repository", counted(count_cas(&splits), "CA")));
    let mut draft = with_views(of_repository(repository), views).saying(summary);
    let points = splits.iter().filter_map(|split| point_of(scene, split.key, split.manifest.as_str()));
    draft.owners = points.map(|point| point.ca.clone()).collect();
    Some(splits.into_iter().filter(|split| split.their_manifest.is_some()).take(EXAMPLES).fold(draft, citing))
}

/// Validators differ for reasons of their own too, such as local exceptions, so this is only trouble.
fn other_vrps(source: &str, views: Views) -> Draft {
    let summary = format!(
        "For over an hour, the validator at vantage {} has lacked {} of this witness and has had {} of its own.",
        views.vantages.join(", "),
        counted(views.difference.vrps_only_ours.len(), "VRP"),
        counted(views.difference.vrps_only_theirs.len(), "VRP"),
    );
    with_views(of_repository(source), views).saying(summary).classed(Class::Trouble)
}

fn contradiction(scene: &Scene<'_>, report: &RepositoryReport) -> Option<Draft> {
    let (summary, files) = match report.contradiction.as_ref()? {
        Contradiction::RewrittenDelta { serial, before, after } => {
            (format!("The RRDP server changed the hash of delta {serial} from {before} to {after}."), Vec::new())
        }
        Contradiction::Snapshot { serial, count, examples } => {
            let files = counted(*count, "file");
            let summary =
                format!("The RRDP snapshot of serial {serial} differs in {files} from what the server had sent.");
            (summary, examples.clone())
        }
    };
    let views = Views {
        disagreement: Disagreement::Rrdp,
        vantages: Vec::new(),
        since: scene.after.time,
        ours: None,
        theirs: None,
        difference: Difference { files, ..Difference::default() },
    };
    Some(of_server(scene, &report.source.repository, views).saying(summary))
}

/// It touches only the holders whose files are known to differ, and not all who publish there.
fn of_server(scene: &Scene<'_>, notification: &str, views: Views) -> Draft {
    let directories: HashSet<_> =
        views.difference.files.iter().filter_map(|uri| Some(&uri[..=uri.rfind('/')?])).collect();
    let is_affected = |point: &&Arc<Point>| {
        let location = &point.ca.location;
        directories.contains(location.directory.as_str())
            && location.notification.as_ref().is_some_and(|uri| uri.as_str() == notification)
    };
    let owners = scene.after.points.values().filter(is_affected).map(|point| point.ca.clone()).collect();
    Draft { owners, ..with_views(of_repository(notification), views).by(Actor::Repository) }
}
