//! Mail by SMTP.

use std::net::IpAddr;
use std::time::Duration;

use lettre::Address;
use lettre::message::header::{HeaderName, HeaderValue};
use lettre::message::{Mailbox, Message, MultiPart};
use lettre::transport::smtp::authentication::{Credentials, Mechanism};
use lettre::transport::smtp::client::{Certificate, SmtpConnection, TlsParameters};
use lettre::transport::smtp::commands::{Data, Mail, Rcpt};
use lettre::transport::smtp::extension::{ClientId, Extension, MailParameter};
use lettre::transport::smtp::{Error as SmtpError, SMTP_PORT, SUBMISSION_PORT, SUBMISSIONS_PORT};
use percent_encoding::percent_decode_str;
use reqwest::Url;
use rustls::RootCertStore;

use super::digest::Digest;
use super::dispatch::{Failure, Fault, Transport};
use super::settings::{Settings, secret};
use super::{NotifyError, layout};
use crate::store::Queued;
use crate::text;

const URL_FORMS: &str = "it must be smtps://HOST, smtp://HOST?tls=required for STARTTLS, or smtp://HOST for plaintext";

enum Security {
    Plaintext,
    StartTls(TlsParameters),
    Implicit(TlsParameters),
}

pub struct Mailer {
    host: String,
    port: u16,
    hello: ClientId,
    security: Security,
    /// User and password.
    login: Option<(String, String)>,
    from: Mailbox,
    timeout: Duration,
}

impl Mailer {
    /// No error repeats the URL, which may hold a password.
    pub fn new(url: &str, settings: &Settings) -> Result<Mailer, NotifyError> {
        let malformed = || NotifyError::setting("smtp", URL_FORMS);
        let url = Url::parse(url).map_err(|_| malformed())?;
        let host = url.host_str().ok_or_else(malformed)?.trim_matches(['[', ']']).to_owned();
        let (security, port) = match (url.scheme(), url.query()) {
            ("smtp", None) => (Security::Plaintext, SMTP_PORT),
            ("smtp", Some("tls=required")) => (Security::StartTls(tls(&host, settings)?), SUBMISSION_PORT),
            ("smtps", None) => (Security::Implicit(tls(&host, settings)?), SUBMISSIONS_PORT),
            _ => return Err(malformed()),
        };
        let login = login(&url, settings)?;
        let is_local = host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.is_loopback());
        if login.is_some() && matches!(security, Security::Plaintext) && !is_local {
            let cause = "the password would cross the network in the clear; use smtps:// or add ?tls=required";
            return Err(NotifyError::setting("smtp", cause));
        }
        let from = settings.mail_from.as_deref();
        let from = from.ok_or_else(|| NotifyError::setting("mail-from", "mail needs a sender; pass --mail-from"))?;
        Ok(Mailer {
            port: url.port().unwrap_or(port),
            hello: match url.path().trim_matches('/') {
                "" => ClientId::default(),
                name => ClientId::Domain(name.into()),
            },
            from: from.parse().map_err(|_| NotifyError::setting("mail-from", format!("{from:?} is not an address")))?,
            timeout: Duration::from_secs(settings.timeout.unsigned_abs()),
            host,
            security,
            login,
        })
    }

    /// `None` if `to` is no address.
    pub fn render(&self, to: &str, digest: &Digest<'_>) -> Option<Vec<u8>> {
        let message_id = |id: &str| format!("<{id}@{}>", self.from.email.domain());
        let header = |name, value: &str| HeaderValue::new(HeaderName::new_from_ascii_str(name), value.into());
        let mut message = Message::builder()
            .from(self.from.clone())
            .to(Mailbox::new(None, to.parse().ok()?))
            .subject(digest.subject())
            .date(digest.time.to_chrono().into())
            .message_id(Some(message_id(&digest.id)))
            // RFC 3834: no out-of-office replies.
            .raw_header(header("Auto-Submitted", "auto-generated"));
        let threads: Vec<_> = digest.threads().into_iter().map(message_id).collect();
        if let Some(first) = threads.first() {
            message = message.in_reply_to(first.clone()).references(threads.join(" "));
        }
        let parts = MultiPart::alternative_plain_html(layout::text(digest), layout::html(digest));
        Some(message.multipart(parts).ok()?.formatted())
    }

    fn connect(&self) -> Result<SmtpConnection, SmtpError> {
        let implicit = match &self.security {
            Security::Implicit(tls) => Some(tls),
            Security::Plaintext | Security::StartTls(_) => None,
        };
        let server = (self.host.as_str(), self.port);
        let mut connection = SmtpConnection::connect(server, Some(self.timeout), &self.hello, implicit, None)?;
        if let Security::StartTls(tls) = &self.security {
            connection.starttls(tls, &self.hello)?;
        }
        if let Some((user, password)) = self.login.clone() {
            connection.auth(&[Mechanism::Plain, Mechanism::Login], &Credentials::new(user, password))?;
        }
        Ok(connection)
    }

    fn failure(&self, fault: Fault, error: &SmtpError) -> Failure {
        let cause = if error.is_timeout() { "no answer in time".into() } else { error.to_string() };
        let password = self.login.iter().map(|(_, password)| password.as_str());
        Failure::new(fault, &format!("{}, port {}", self.host, self.port), &cause, password)
    }
}

impl Transport for Mailer {
    /// Each message has its own connection, so that nothing carries over from one that failed.
    fn send(&self, message: &Queued) -> Result<(), Failure> {
        let to = message.to.name.parse::<Address>().ok().filter(|_| !message.body.is_empty());
        let to = to.ok_or_else(|| Failure { fault: Fault::Permanent, words: "this is not a mail address".into() })?;
        let unavailable = |error| self.failure(Fault::Unavailable, &error);
        let refused = |error| self.failure(fault_of(&error), &error);

        let mut connection = self.connect().map_err(unavailable)?;
        let is_international =
            !message.body.is_ascii() && connection.server_info().supports_feature(Extension::SmtpUtfEight);
        let options = is_international.then_some(MailParameter::SmtpUtfEight).into_iter().collect();
        connection.command(Mail::new(Some(self.from.email.clone()), options)).map_err(unavailable)?;
        connection.command(Rcpt::new(to, Vec::new())).map_err(refused)?;
        connection.command(Data).map_err(refused)?;
        connection.message(&message.body).map_err(refused)?;
        // The server has taken the message, whatever becomes of the goodbye.
        connection.abort();
        Ok(())
    }
}

/// A refusal on grounds of policy (RFC 3463, X.7.X), such as "relay access denied", ends when someone mends a setting.
fn fault_of(error: &SmtpError) -> Fault {
    let is_policy = error.status().is_some_and(|code| u16::from(code) == 530) || error.to_string().contains(" 5.7.");
    if error.is_permanent() && !is_policy { Fault::Permanent } else { Fault::Transient }
}

fn login(url: &Url, settings: &Settings) -> Result<Option<(String, String)>, NotifyError> {
    let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let user = settings.smtp_user.clone().or(Some(decoded(url.username())).filter(|user| !user.is_empty()));
    let password =
        secret("smtp-password", settings.smtp_password_file.as_deref(), settings.smtp_password_env.as_deref())?;
    match (user, password.or(url.password().map(decoded))) {
        (Some(_), None) => Err(NotifyError::setting("smtp-user", "it needs smtp-password-file or smtp-password-env")),
        (None, Some(_)) => Err(NotifyError::setting("smtp-user", "there is a password but no user")),
        (user, password) => Ok(user.zip(password)),
    }
}

/// Trusts what fetching trusts, but lettre takes certificates one by one and brings Mozilla's roots itself.
fn tls(host: &str, settings: &Settings) -> Result<TlsParameters, NotifyError> {
    crate::fetch::roots(&settings.root_cert)?;
    let unusable = |error: SmtpError| NotifyError::setting("smtp", error);
    let mut tls = TlsParameters::builder(host.into());
    let system = rustls_native_certs::load_native_certs().certs.into_iter();
    for root in system.filter(|root| RootCertStore::empty().add(root.clone()).is_ok()) {
        tls = tls.add_root_certificate(Certificate::from_der(root.to_vec()).map_err(unusable)?);
    }
    for file in &settings.root_cert {
        tls = tls.add_root_certificate(Certificate::from_pem(text::read(file)?.as_bytes()).map_err(unusable)?);
    }
    tls.build_rustls().map_err(unusable)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_in_plaintext_is_accepted_for_loopback_only() {
        let settings = Settings { mail_from: Some("w@monitor.example".into()), ..Settings::default() };
        let complaint = |url| Mailer::new(url, &settings).err().map(|error| error.to_string());
        assert_eq!(complaint("smtp://me:secret@[::1]"), None);
        assert!(complaint("smtp://me:secret@mail.example").unwrap().contains("in the clear"));
    }
}
