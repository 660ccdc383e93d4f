//! An object before and after, decoded and side by side.

use std::collections::HashSet;

use maud::{Markup, html};
use serde_json::Value;

use super::Page;
use super::parts::text;
use crate::finding::{Actor, Evidence, Finding, Kind, ObjectKind};
use crate::object::{Hash, describe};
use crate::web::Failure;

/// Of the lines of one field that differ, and again of those that do not.
const MOST_LINES: usize = 12;

/// Each field with its lines of text.
type Fields = Vec<(&'static str, Vec<String>)>;

pub fn show(page: &Page<'_>, finding: &Finding, evidence: &Evidence) -> Result<Markup, Failure> {
    let [before, after] = [evidence.before, evidence.after].map(|hash| fields(page, finding, &evidence.uri, hash));
    let (before, after) = (before?, after?);
    let mut names: Vec<_> = before.iter().map(|(name, _)| *name).collect();
    names.extend(after.iter().map(|(name, _)| *name).filter(|name| !before.iter().any(|(known, _)| known == name)));
    let (left, right) = match (finding.kind, finding.actor, finding.object) {
        (Kind::MirrorWorld, ..) => ("Served here", "Served there"),
        (_, Actor::Repository, ObjectKind::Manifest) => ("Last good", "Served"),
        (_, Actor::Repository, _) => ("Listed", "Served"),
        _ => ("Before", "After"),
    };
    let both_exist = before.len() > 1 && after.len() > 1;
    Ok(html! {
        section {
            h2 { (left) " and " (right.to_lowercase()) }
            p.mono { (text(&evidence.uri)) }
            table.compare {
                thead { tr { td {} th scope="col" { (left) } th scope="col" { (right) } } }
                tbody {
                    @for name in names {
                        @let (old, new) = (lines_of(&before, name), lines_of(&after, name));
                        tr {
                            th scope="row" { (name.replace('_', " ")) }
                            td { (cell(old, if both_exist { new } else { old }, |line| html! { del { (line) } })) }
                            td { (cell(new, if both_exist { old } else { new }, |line| html! { ins { (line) } })) }
                        }
                    }
                }
            }
        }
    })
}

fn fields(page: &Page<'_>, finding: &Finding, uri: &str, hash: Option<Hash>) -> Result<Fields, Failure> {
    let Some(hash) = hash else { return Ok(vec![("sha256", vec!["no file".into()])]) };
    let Some(bytes) = page.store.evidence(hash)? else {
        return Ok(vec![("sha256", vec![format!("{hash}, never served")])]);
    };
    let description = describe(uri, &bytes, finding.first_seen);
    let problems = description.problems.iter().map(|problem| problem.message.clone()).collect();
    let mut fields = vec![("problems", problems)];
    fields.extend(description.fields.iter().map(|(name, value)| (*name, lines(value))));
    fields.push(("sha256", vec![hash.to_string()]));
    fields.retain(|(_, lines)| !lines.is_empty());
    Ok(fields)
}

fn lines(value: &Value) -> Vec<String> {
    let labelled =
        |(name, value): (&String, &Value)| format!("{}: {}", name.replace('_', " "), lines(value).join(", "));
    match value {
        Value::Null => Vec::new(),
        Value::String(text) => vec![text.clone()],
        Value::Array(items) => items.iter().map(|item| lines(item).join(", ")).collect(),
        Value::Object(members) => members.iter().filter(|(_, value)| !value.is_null()).map(labelled).collect(),
        other => vec![other.to_string()],
    }
}

fn lines_of<'a>(fields: &'a Fields, name: &str) -> &'a [String] {
    fields.iter().find(|(known, _)| *known == name).map_or(&[], |(_, lines)| lines)
}

/// What the other side lacks is marked, and comes first.
fn cell(lines: &[String], other: &[String], mark: fn(Markup) -> Markup) -> Markup {
    let other: HashSet<_> = other.iter().collect();
    let (same, different): (Vec<_>, Vec<_>) = lines.iter().partition(|line| other.contains(line));
    let shorten = |line: &str| text(&line.chars().take(400).collect::<String>());
    html! {
        @for line in different.iter().take(MOST_LINES) { div { (mark(shorten(line))) } }
        @if different.len() > MOST_LINES { div.dim { "and " (different.len() - MOST_LINES) " more that differ" } }
        @for line in same.iter().take(MOST_LINES) { div { (shorten(line)) } }
        @if same.len() > MOST_LINES { div.dim { "and " (same.len() - MOST_LINES) " more" } }
    }
}
