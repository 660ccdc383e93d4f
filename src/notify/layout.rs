//! A digest as plain text, HTML, Slack markup and JSON.

use std::sync::Arc;

use maud::{DOCTYPE, html};
use serde_json::{Value, json};

use super::digest::{Digest, Section, Tone, holder_names, own_first};
use super::news::News;
use crate::finding::{Finding, Impact};
use crate::resources::Vrp;

/// A mail has this many findings in full, and up to [`MAX_MENTIONED`] in a line each.
const MAX_DETAILED: usize = 10;
const MAX_MENTIONED: usize = 100;
const MAX_IN_SLACK: usize = 5;
const MAX_JSON_LIST: usize = 100;
const WIDTH: usize = 78;
const LABEL_WIDTH: usize = 16;

pub fn text(digest: &Digest<'_>) -> String {
    let mut parts: Vec<_> = digest.banner().map(|banner| wrapped("", banner)).into_iter().collect();
    let mut sections = digest.sections().take(MAX_MENTIONED);
    for section in sections.by_ref().take(MAX_DETAILED) {
        let rule = (if section.is_consequence { "-" } else { "=" }).repeat(section.heading.len().min(WIDTH));
        let link = section.link.as_ref().map(|link| row("Details", link)).unwrap_or_default();
        parts.push(format!("{}\n{rule}\n{}{link}", section.heading, body(&section)));
    }
    parts.extend(sections.map(|section| wrapped("* ", &format!("{}. {}", section.heading, section.summary))));
    parts.extend(digest.remainder(MAX_MENTIONED).map(|remainder| wrapped("", &remainder)));
    parts.push(format!("-- \n{}", wrapped("", &digest.footer())));
    parts.join("\n")
}

fn body(section: &Section) -> String {
    let mut body = wrapped("", &section.summary) + "\n";
    for (label, lines) in &section.rows {
        body.extend(lines.iter().enumerate().map(|(index, line)| row(if index == 0 { label } else { "" }, line)));
    }
    body
}

fn row(label: &str, value: &str) -> String {
    wrapped(&format!("{:<LABEL_WIDTH$}", format!("  {label}")), value)
}

/// Never breaks a word, so that URIs can be copied.
fn wrapped(lead: &str, text: &str) -> String {
    let (mut out, mut column) = (lead.to_owned(), lead.len());
    for word in text.split_whitespace() {
        let gap = match column > lead.len() {
            true if column + 1 + word.len() > WIDTH => {
                column = lead.len();
                format!("\n{}", " ".repeat(lead.len()))
            }
            true => {
                column += 1;
                " ".into()
            }
            false => String::new(),
        };
        out.extend([&gap, word]);
        column += word.len();
    }
    out + "\n"
}

pub fn html(digest: &Digest<'_>) -> String {
    let sections: Vec<_> = digest.sections().take(MAX_MENTIONED).collect();
    let (detailed, mentioned) = sections.split_at(sections.len().min(MAX_DETAILED));
    let colour = |section: &Section| match section.tone {
        Tone::Critical => "#c62828",
        Tone::Warning => "#b26a00",
        Tone::Over => "#2e7d32",
    };
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (digest.subject()) }
            }
            body style="font-family:sans-serif;line-height:1.4;max-width:48em;overflow-wrap:anywhere" {
                @if let Some(banner) = digest.banner() { p style="padding:8px;border:2px dashed" { b { (banner) } } }
                @for section in detailed {
                    @let indent = if section.is_consequence { 24 } else { 0 };
                    div style={ "margin:16px 0 16px " (indent) "px;padding-left:12px;border-left:4px solid " (colour(section)) } {
                        h2 style={ "font-size:1.1em;margin:0;color:" (colour(section)) } { (section.heading) }
                        p { (section.summary) }
                        table {
                            @for (label, lines) in &section.rows {
                                tr {
                                    th scope="row" style="text-align:left;vertical-align:top;white-space:nowrap;padding-right:12px" { (label) }
                                    td { @for line in lines { div { (line) } } }
                                }
                            }
                        }
                        @if let Some(link) = &section.link { p { a href=(link) { "Details and evidence" } } }
                    }
                }
                @for section in mentioned { p { b { (section.heading) } ". " (section.summary) } }
                @if let Some(remainder) = digest.remainder(MAX_MENTIONED) { p { (remainder) } }
                p style="color:#767676;font-size:0.85em" { (digest.footer()) }
            }
        }
    };
    page.into_string()
}

/// All that comes from the RPKI stands in a code block, where chat servers see no markup and no mentions.
pub fn slack(digest: &Digest<'_>) -> Value {
    let mut parts = vec![format!("*{}*", slack_escaped(&digest.subject()))];
    parts.extend(digest.banner().map(str::to_owned));
    for section in digest.sections().take(MAX_IN_SLACK) {
        parts.push(format!("```\n{}```", slack_escaped(&format!("{}\n{}", section.heading, body(&section)))));
        parts.extend(section.link.map(|link| format!("<{}|Details and evidence>", slack_escaped(&link))));
    }
    parts.extend(digest.remainder(MAX_IN_SLACK));
    json!({ "text": parts.join("\n"), "unfurl_links": false, "unfurl_media": false })
}

fn slack_escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('`', "'")
}

pub fn json(digest: &Digest<'_>) -> Value {
    let events: Vec<_> = digest.news.iter().take(MAX_MENTIONED).map(|news| event(digest, news)).collect();
    json!({
        "id": digest.id,
        "time": digest.time,
        "test": digest.is_test,
        "subject": digest.subject(),
        "omitted": digest.news.len() - events.len(),
        "events": events,
    })
}

fn event(digest: &Digest<'_>, news: &News<'_>) -> Value {
    let (finding, interest) = (&news.case.finding, &news.interest);
    let Impact { lost, gained, at_risk, routes } = &finding.vrps;
    let cut = |vrps: &[Vrp]| -> Arc<[Vrp]> {
        own_first(vrps, MAX_JSON_LIST, |vrp| interest.covers(vrp.prefix)).into_iter().copied().collect()
    };
    let vrps = Impact {
        lost: cut(lost),
        gained: cut(gained),
        at_risk: cut(at_risk),
        routes: own_first(routes, MAX_JSON_LIST, |it| interest.covers(it.prefix)).into_iter().cloned().collect(),
    };
    let holders = holder_names(interest).into_iter().map(str::to_owned).collect();
    json!({
        "event": news.event,
        "case": news.case.id,
        "url": digest.link(finding),
        "advice": finding.advice(),
        "totals": {
            "vrps_lost": lost.len(),
            "vrps_gained": gained.len(),
            "vrps_at_risk": at_risk.len(),
            "routes": routes.len(),
        },
        "finding": Finding { vrps, holders, ..finding.clone() },
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slack_markup_cannot_leave_its_code_block() {
        assert_eq!(slack_escaped("``` <!channel> &"), "''' &lt;!channel&gt; &amp;");
    }
}
