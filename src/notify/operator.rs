//! Who hears that the monitor itself is in trouble.

use serde::{Deserialize, Deserializer, de};

use super::audience::{addresses, mailbox};
use super::settings::Settings;
use crate::finding::{Finding, Trouble};
use crate::holder::Watch;
use crate::store::{Channel, Recipient};
use crate::time::Time;

/// The operator's addresses, and the webhooks that are for all holders. With no such address, the holders' own
/// addresses and webhooks too: to them, silence would mean that all is well.
pub fn recipients(finding: &Finding, watch: &Watch, settings: &Settings, now: Time) -> Vec<Recipient> {
    let mut mail = Vec::from_iter(settings.operator.iter().map(|address| mailbox(address)));
    let tells_holders = mail.is_empty() || settings.smtp.is_none();
    let at = finding.resolved_at.unwrap_or(now);
    let holders = Vec::from_iter(watch.holders.iter().filter(|it| tells_holders && !it.has_muted(finding, at)));
    mail.extend(holders.iter().flat_map(|holder| addresses(holder)));
    let hooks = settings.webhook.iter().filter(|hook| hook.admits(finding.severity));
    let hooks = hooks.filter(|it| it.holders.is_empty() || holders.iter().any(|one| it.holders.contains(&one.name)));
    let hooks = hooks.map(|hook| Recipient { channel: Channel::Webhook, name: hook.name.clone() });
    mail.into_iter().chain(hooks).filter(|to| settings.has_channel_to(to)).collect()
}

/// What is stuck when messages to this recipient are: all mail, or one webhook, with its name.
pub fn stoppage(to: &Recipient) -> (Trouble, &str) {
    match to.channel {
        Channel::Mail => (Trouble::Mail, ""),
        Channel::Webhook => (Trouble::Webhook, &to.name),
    }
}

/// That a channel is stuck, or an address refused, is no news to queue for it.
pub fn is_about_the_way_to(finding: &Finding, to: &Recipient) -> bool {
    let (trouble, name) = stoppage(to);
    finding.trouble() == Some(trouble) && [name, &to.name].iter().any(|name| finding.uri == trouble.uri(name))
}

impl Settings {
    pub fn has_channel_to(&self, to: &Recipient) -> bool {
        match to.channel {
            Channel::Mail => self.smtp.is_some(),
            Channel::Webhook => self.webhook.iter().any(|hook| hook.name == to.name),
        }
    }
}

/// One address, or a list of them.
pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    let address = |value: toml::Value| {
        let address = value.as_str().map(str::trim).filter(|text| text.parse::<lettre::Address>().is_ok());
        address.map(str::to_owned).ok_or_else(|| de::Error::custom(format!("{value} is not a mail address")))
    };
    match toml::Value::deserialize(deserializer)? {
        toml::Value::Array(list) => list.into_iter().map(address).collect(),
        one => Ok(vec![address(one)?]),
    }
}
