//! Webhooks, as plain JSON or in Slack's form.

use std::error::Error;
use std::time::Duration;

use reqwest::header::CONTENT_TYPE;
use reqwest::redirect::Policy;
use reqwest::{Client, StatusCode, Url};

use super::digest::Digest;
use super::dispatch::{Failure, Fault, Transport};
use super::settings::{Format, Settings, WebhookSettings, secret};
use super::{NotifyError, layout};
use crate::store::Queued;

pub struct Webhook {
    pub name: String,
    url: Url,
    token: Option<String>,
    format: Format,
    client: Client,
}

impl Webhook {
    pub fn new(hook: &WebhookSettings, settings: &Settings) -> Result<Webhook, NotifyError> {
        let wrong = |cause: &str| NotifyError::setting(format!("webhook {:?}", hook.name), cause);
        let hidden = secret("url", hook.url_file.as_deref(), hook.url_env.as_deref())?;
        let url = hook.url.clone().xor(hidden).ok_or_else(|| wrong("it needs one of url, url-file and url-env"))?;
        let url = Url::parse(url.trim()).ok().filter(|url| matches!(url.scheme(), "https" | "http"));
        let tls = crate::tls::client(crate::fetch::roots(&settings.root_cert)?);
        let client = Client::builder()
            .user_agent(concat!(env!("CARGO_PKG_NAME"), "/", env!("CARGO_PKG_VERSION")))
            .tls_backend_preconfigured(tls)
            // A redirect would turn the POST into a GET, which succeeds and tells nobody.
            .redirect(Policy::none())
            .pool_max_idle_per_host(0)
            .timeout(Duration::from_secs(settings.timeout.unsigned_abs()));
        Ok(Webhook {
            name: hook.name.clone(),
            url: url.ok_or_else(|| wrong("its URL is not an https:// or http:// URL"))?,
            token: secret("token", hook.token_file.as_deref(), hook.token_env.as_deref())?,
            format: hook.format,
            client: client.build().map_err(|error| wrong(&error.to_string()))?,
        })
    }

    pub fn render(&self, digest: &Digest<'_>) -> Vec<u8> {
        let value = match self.format {
            Format::Json => layout::json(digest),
            Format::Slack => layout::slack(digest),
        };
        value.to_string().into_bytes()
    }

    async fn post(&self, body: Vec<u8>) -> Result<(), Failure> {
        let mut request = self.client.post(self.url.clone()).header(CONTENT_TYPE, "application/json").body(body);
        if let Some(token) = &self.token {
            request = request.bearer_auth(token);
        }
        let mut response = request.send().await.map_err(|error| {
            let error = error.without_url();
            let causes = std::iter::successors(Some(&error as &dyn Error), |&error| error.source());
            self.failure(Fault::Unavailable, &causes.last().map(ToString::to_string).unwrap_or_default())
        })?;
        let status = response.status();
        let fault = match status {
            _ if status.is_success() => return Ok(()),
            StatusCode::BAD_REQUEST | StatusCode::PAYLOAD_TOO_LARGE | StatusCode::UNPROCESSABLE_ENTITY => {
                Fault::Permanent
            }
            _ if status.is_server_error() => Fault::Unavailable,
            _ => Fault::Transient,
        };
        let words = response.chunk().await.ok().flatten().unwrap_or_default();
        Err(self.failure(fault, format!("HTTP {status} {}", String::from_utf8_lossy(&words)).trim_end()))
    }

    /// An error page may quote the request, and all of the URL but its host can be secret.
    fn failure(&self, fault: Fault, cause: &str) -> Failure {
        let url = &self.url;
        let path = Some(url.path()).filter(|path| path.len() > 1);
        let parts = url.path().split('/').chain(url.query().unwrap_or("").split(['&', '='])).filter(|it| it.len() >= 8);
        let secrets = [self.token.as_deref(), url.password(), url.query(), path].into_iter().flatten().chain(parts);
        Failure::new(fault, url.host_str().unwrap_or_default(), cause, secrets)
    }
}

impl Transport for Webhook {
    fn send(&self, message: &Queued) -> Result<(), Failure> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let runtime = runtime.map_err(|error| self.failure(Fault::Unavailable, &error.to_string()))?;
        let outcome = runtime.block_on(self.post(message.body.clone()));
        // Dropping it would wait for a name lookup that has outlived the timeout.
        runtime.shutdown_background();
        outcome
    }
}
