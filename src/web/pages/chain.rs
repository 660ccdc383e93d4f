//! A chain of certificates, drawn from the trust anchor down.

use maud::{Markup, html};

use super::Page;
use super::parts::{badge, from_now, text};
use crate::explain::{Chain, Health};

const MOST_OBJECTS: usize = 8;

pub fn show(page: &Page<'_>, chain: &Chain) -> Markup {
    html! {
        section {
            h2 { "Chain from trust anchor " (text(&chain.trust_anchor)) }
            ol.chain {
                @for ca in &chain.cas {
                    li {
                        @match ca.health {
                            Health::Sound => (badge("ok", "sound")),
                            Health::LastGoodCopy => (badge("warning", "last good copy")),
                            Health::Failed => (badge("critical", "failed")),
                            Health::Unknown => (badge("info", "no longer known")),
                        }
                        " " strong { (text(&ca.name)) }
                        p.mono.dim { "key " (ca.key) ", in " (text(&ca.repository)) }
                        p.facts { @for file in &ca.files { span { (file.object.noun()) " expires " (from_now(page, file.expires)) } } }
                    }
                }
                @if !chain.objects.is_empty() {
                    li {
                        @for signed in chain.objects.iter().take(MOST_OBJECTS) {
                            p {
                                strong { (signed.file.object.noun()) } " " (text(&signed.says))
                                @if let Some(problem) = &signed.problem { " " (badge("critical", "does not count")) " " (text(problem)) }
                            }
                        }
                        @if chain.objects.len() > MOST_OBJECTS { p.dim { "And " (chain.objects.len() - MOST_OBJECTS) " more." } }
                    }
                }
            }
            @if let Some(first) = &chain.first_expiry {
                p { "First to expire, " (from_now(page, first.expires)) ": the " (first.object.noun()) " " span.mono { (text(&first.uri)) } }
            }
            p { (text(&chain.hosting.text)) }
        }
    }
}
