//! Mail and webhooks.
//!
//! A scan opens a case for each finding worth telling. A [`review`] compares the cases with what each member of their
//! [`audience`] has been told, and queues the difference as one message. [`dispatch`] sends the queue. Each step is a
//! transaction, so a crash between any two loses nothing.

mod audience;
mod digest;
mod dispatch;
mod heartbeat;
mod layout;
mod mail;
mod news;
mod operator;
mod review;
mod settings;
mod spare;
mod webhook;

use std::ops::Range;
use std::path::Path;

pub use dispatch::Attempt;
pub use heartbeat::Heartbeat;
pub use operator::stoppage;
pub use settings::Settings;
pub use spare::Spare;

use crate::holder::Watch;
use crate::store::{Channel, Fate, Recipient, Store, StoreError};
use crate::text::{FileError, printable};
use crate::time::Time;
use digest::Digest;
use dispatch::Transport;
use mail::Mailer;
use review::Review;
use webhook::Webhook;

#[derive(Debug, thiserror::Error)]
pub enum NotifyError {
    #[error("[notify] {key}: {cause}")]
    Setting { key: String, cause: String },
    #[error(transparent)]
    File(#[from] FileError),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("the system gives no random numbers")]
    NoRandomness,
    #[error("heartbeat-url: {0}")]
    Heartbeat(String),
}

impl NotifyError {
    fn setting(key: impl ToString, cause: impl ToString) -> NotifyError {
        NotifyError::Setting { key: key.to_string(), cause: cause.to_string() }
    }
}

struct Channels {
    mailer: Option<Mailer>,
    webhooks: Vec<Webhook>,
}

impl Channels {
    fn webhook(&self, name: &str) -> Option<&Webhook> {
        self.webhooks.iter().find(|hook| hook.name == name)
    }

    fn render(&self, to: &Recipient, digest: &Digest<'_>) -> Option<Vec<u8>> {
        match to.channel {
            Channel::Mail => self.mailer.as_ref()?.render(&to.name, digest),
            Channel::Webhook => Some(self.webhook(&to.name)?.render(digest)),
        }
    }

    fn transport(&self, to: &Recipient) -> Option<&dyn Transport> {
        match to.channel {
            Channel::Mail => Some(self.mailer.as_ref()?),
            Channel::Webhook => Some(self.webhook(&to.name)?),
        }
    }
}

pub struct Courier {
    settings: Settings,
    channels: Channels,
    store: Option<Store>,
    /// For how long the last review holds, and the revision of the cases that it saw.
    reviewed: Option<(Range<Time>, (i64, i64))>,
}

impl Courier {
    /// Checks the settings and reads the secrets. Touches neither the network nor the state directory.
    pub fn new(settings: &Settings) -> Result<Courier, NotifyError> {
        settings.check()?;
        let channels = Channels {
            mailer: settings.smtp.as_deref().map(|url| Mailer::new(url, settings)).transpose()?,
            webhooks: settings.webhook.iter().map(|hook| Webhook::new(hook, settings)).collect::<Result<_, _>>()?,
        };
        Ok(Courier { settings: settings.clone(), channels, store: None, reviewed: None })
    }

    /// The next delivery looks at every case again, since who is told and what is muted may have changed.
    pub fn reconsider(&mut self) {
        self.reviewed = None;
    }

    /// Turns what scans have queued into messages and sends all that is due. Blocks. A failed delivery is logged and
    /// retried by a later call, and is no error.
    pub fn deliver(&mut self, state: &Path, watch: &Watch, now: Time) -> Result<(), NotifyError> {
        if !self.settings.is_enabled() {
            return Ok(());
        }
        if self.store.is_none()
            && let Err(error) = self.settings.check_holders(watch)
        {
            tracing::warn!("{}", printable(&error.to_string()));
        }
        for Attempt { to, fate, failure } in self.round(state, watch, false, now)? {
            let (to, failure) = (digest::line(&to.to_string()), failure.unwrap_or_default());
            match fate {
                Fate::Delivered => tracing::info!("sent {to}"),
                Fate::RetryAt(time) => tracing::warn!("{to} failed, and is due again at {time}: {failure}"),
                Fate::Abandoned => tracing::error!("{to} is given up: {failure}"),
            }
        }
        Ok(())
    }

    /// Delivers a staged scan once, marked as a test, to its holders and to every webhook but to no contact.
    pub fn rehearse(mut self, state: &Path, watch: &Watch, now: Time) -> Result<Vec<Attempt>, NotifyError> {
        self.settings.ghostbusters = settings::Ghostbusters::Off;
        self.settings.webhook.iter_mut().for_each(|hook| hook.holders.clear());
        self.round(state, watch, true, now)
    }

    fn round(&mut self, state: &Path, watch: &Watch, is_test: bool, now: Time) -> Result<Vec<Attempt>, NotifyError> {
        let store = match &mut self.store {
            Some(store) => &*store,
            unopened => &*unopened.insert(Store::open(state)?),
        };
        let revision = store.cases_revision()?;
        // A review loads every case with its lists of VRPs, which can be very long.
        if !self.reviewed.as_ref().is_some_and(|(holds, seen)| *seen == revision && holds.contains(&now)) {
            let next =
                Review { store, watch, settings: &self.settings, channels: &self.channels, is_test, now }.run()?;
            self.reviewed = Some((now..next, revision));
        }
        Ok(dispatch::dispatch(store, &self.channels, now)?)
    }
}
