//! HTTPS downloads from servers that may be hostile.

use std::error::Error;
use std::io::{self, Write};
use std::iter::successors;
use std::path::{Path, PathBuf};

use reqwest::header::{AGE, DATE, HeaderMap};
use reqwest::redirect::{Action, Attempt, Policy};
use reqwest::{Client, ClientBuilder, Proxy, Response, StatusCode, Url};
use ring::digest::{Context, SHA256};
use rustls::RootCertStore;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use tokio::time::{Instant, timeout, timeout_at};

use super::error::FetchError;
use super::hosts::{HostError, HostPolicy};
use super::transfer::{Transfer, by};
use super::{AnchorFile, FetchSetupError, Limits, Settings};
use crate::object::{Hash, HttpsUri};
use crate::text::excerpt;
use crate::text::{self, FileError};
use crate::time::Time;

const MAX_REDIRECTS: usize = 5;
/// A reply that brings less than this within the stall time has stalled.
const MIN_PROGRESS: u64 = 16 * 1024;

/// Where a client's URLs come from, and how it gets there.
#[derive(Clone, Copy)]
pub enum Reach<'a> {
    Direct,
    Proxy(&'a Url),
    /// The operator chose them, so plain HTTP will do.
    Chosen,
}

pub struct Http {
    client: Client,
    /// For the hosts that the operator has listed, once the other has failed.
    unverified: Option<Client>,
    insecure_hosts: Vec<String>,
    hosts: HostPolicy,
    is_proxied: bool,
    limits: Limits,
}

impl Http {
    pub fn reaching(reach: Reach<'_>, settings: &Settings, hosts: HostPolicy) -> Result<Http, FetchSetupError> {
        let proxy = if let Reach::Proxy(url) = reach { Some(Proxy::all(url.clone())?) } else { None };
        let builder = || -> ClientBuilder {
            let builder = Client::builder()
                .user_agent(concat!(env!("CARGO_PKG_NAME"), "/", env!("CARGO_PKG_VERSION")))
                .https_only(!matches!(reach, Reach::Chosen))
                .referer(false)
                // A proxy from the environment would resolve names out of the host policy's sight.
                .no_proxy()
                .redirect(Policy::custom(follow_within_origin))
                .connect_timeout(settings.limits.connect_time)
                .pool_max_idle_per_host(2)
                .pool_idle_timeout(settings.limits.stall_time);
            match &proxy {
                // The only name to resolve here is the proxy's own, which may be private.
                Some(proxy) => builder.proxy(proxy.clone()),
                None => builder.dns_resolver(hosts.clone()),
            }
        };
        let tls = crate::tls::client(roots(&settings.root_certs)?);
        let unverified = (!settings.insecure_hosts.is_empty()).then(|| {
            // reqwest builds this configuration itself, from the process's provider. It may be installed already.
            let _ = (*crate::tls::provider()).clone().install_default();
            builder().tls_danger_accept_invalid_certs(true).build()
        });
        Ok(Http {
            client: builder().tls_backend_preconfigured(tls).build()?,
            unverified: unverified.transpose()?,
            insecure_hosts: settings.insecure_hosts.clone(),
            is_proxied: proxy.is_some(),
            limits: settings.limits,
            hosts,
        })
    }

    /// Applies the host policy. Every other URL of a fetch is of the same origin as one that came from here.
    pub fn url(&self, uri: &HttpsUri) -> Result<Url, FetchError> {
        self.hosts.check(uri.authority())?;
        Ok(Url::parse(uri.as_str()).map_err(|_| HostError::Invalid(uri.authority().into()))?)
    }

    /// Succeeds with status 200, or with 304 if there are conditions.
    pub async fn get(&self, url: &Url, conditions: HeaderMap, transfer: &mut Transfer) -> Result<Response, FetchError> {
        if self.is_proxied && !self.hosts.allow_private {
            self.hosts.addresses(url.host_str().unwrap_or_default()).await?;
        }
        let listed = |host: &String| [url.host_str(), Some(url.authority())].contains(&Some(&host.to_lowercase()));
        let response = match self.send(&self.client, url, &conditions).await {
            Err(FetchError::Tls(cause)) => {
                transfer.tls_failure = Some(cause.clone());
                match &self.unverified {
                    Some(client) if self.insecure_hosts.iter().any(listed) => self.send(client, url, &conditions).await,
                    _ => Err(FetchError::Tls(cause)),
                }
            }
            other => other,
        }?;
        transfer.date = transfer.date.or_else(|| Some((server_time(response.headers())?, std::time::Instant::now())));
        match response.status() {
            StatusCode::OK => Ok(response),
            StatusCode::NOT_MODIFIED if !conditions.is_empty() => Ok(response),
            status => Err(FetchError::Status(status)),
        }
    }

    async fn send(&self, client: &Client, url: &Url, conditions: &HeaderMap) -> Result<Response, FetchError> {
        let attempt = || client.get(url.clone()).headers(conditions.clone()).send();
        let request = async {
            match attempt().await {
                // A server may close an idle connection just as it is used again (RFC 9112, 9.3.1 and 9.5).
                // reqwest repeats no HTTP/1.1 request that it has begun to send.
                Err(error) if error.is_request() && !error.is_connect() && !error.is_timeout() => attempt().await,
                other => other,
            }
        };
        let patience = self.limits.connect_time + self.limits.stall_time;
        timeout(patience, request).await.map_err(|_| FetchError::Stalled(patience))?.map_err(describe)
    }

    /// Writes out the decompressed body, and returns its hash and length.
    pub async fn save(
        &self,
        mut response: Response,
        out: &mut (impl Write + Send),
        limit: u64,
        transfer: &mut Transfer,
    ) -> Result<(Hash, u64), FetchError> {
        if response.content_length().is_some_and(|length| length > limit) {
            return Err(FetchError::TooLarge(limit));
        }
        let (mut digest, mut length) = (Context::new(&SHA256), 0);
        let (mut progressed, mut length_then) = (Instant::now(), 0);
        loop {
            let next = timeout_at(progressed + self.limits.stall_time, response.chunk()).await;
            let Some(chunk) = next.map_err(|_| FetchError::Stalled(self.limits.stall_time))?.map_err(describe)? else {
                return Ok((digest.finish().into(), length));
            };
            length += chunk.len() as u64;
            if length > limit {
                return Err(FetchError::TooLarge(limit));
            }
            if transfer.receive(chunk.len() as u64).await || length - length_then >= MIN_PROGRESS {
                (progressed, length_then) = (Instant::now(), length);
            }
            digest.update(&chunk);
            out.write_all(&chunk)?;
            // A compression bomb yields chunk after chunk without ever waiting for the network.
            tokio::task::coop::consume_budget().await;
        }
    }

    pub async fn trust_anchor(&self, uri: &HttpsUri, transfer: &mut Transfer) -> Result<AnchorFile, FetchError> {
        by(transfer.deadline, async {
            let response = match self.get(&self.url(uri)?, HeaderMap::new(), transfer).await {
                Err(FetchError::Status(StatusCode::NOT_FOUND | StatusCode::GONE)) => return Ok(AnchorFile::Absent),
                other => other?,
            };
            let mut data = Vec::new();
            self.save(response, &mut data, self.limits.object_size, transfer).await?;
            Ok(AnchorFile::Found(data))
        })
        .await
    }
}

/// A cache passes on the `Date` of the reply that it stored, and says in `Age` how long ago that was (RFC 9111, 5.1).
fn server_time(headers: &HeaderMap) -> Option<Time> {
    let field = |name| headers.get(name)?.to_str().ok();
    let date = chrono::DateTime::parse_from_rfc2822(field(DATE)?).ok()?;
    Some(Time::from(date.to_utc()) + field(AGE).and_then(|age| age.parse::<u32>().ok()).map_or(0, i64::from))
}

fn follow_within_origin(attempt: Attempt<'_>) -> Action {
    if attempt.previous().first().is_none_or(|first| first.origin() != attempt.url().origin()) {
        let target = excerpt(attempt.url().as_str());
        attempt.error(FetchError::OtherOrigin(format!("the redirect to {target}")))
    } else if attempt.previous().len() > MAX_REDIRECTS {
        attempt.error(format!("more than {MAX_REDIRECTS} redirects"))
    } else {
        attempt.follow()
    }
}

/// Finds the cause among the layers that wrap it.
fn describe(error: reqwest::Error) -> FetchError {
    let causes = || {
        successors(Some(&error as &(dyn Error + 'static)), |&error| match error.downcast_ref::<io::Error>() {
            // Its `source` skips the error that it wraps.
            Some(error) => error.get_ref().map(|inner| inner as _),
            None => error.source(),
        })
    };
    if let Some(refusal) = causes().find_map(|cause| cause.downcast_ref::<HostError>()) {
        return refusal.clone().into();
    }
    if let Some(failure) = causes().find_map(|cause| cause.downcast_ref::<rustls::Error>()) {
        return FetchError::Tls(excerpt(&failure.to_string()));
    }
    let cause = causes().last().map(|cause| excerpt(&cause.to_string())).unwrap_or_default();
    FetchError::Connection(match &error {
        error if error.is_connect() && error.is_timeout() => "cannot connect: timed out".into(),
        error if error.is_connect() => format!("cannot connect: {cause}"),
        error if error.is_redirect() => cause,
        _ => format!("the reply broke off or is malformed: {cause}"),
    })
}

/// Mozilla's roots, the system's, and those in the given PEM files.
pub fn roots(files: &[PathBuf]) -> Result<RootCertStore, FileError> {
    let mut roots = RootCertStore { roots: webpki_roots::TLS_SERVER_ROOTS.to_vec() };
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    files.iter().try_for_each(|file| add_roots(&mut roots, file))?;
    Ok(roots)
}

fn add_roots(roots: &mut RootCertStore, file: &Path) -> Result<(), FileError> {
    let (pem, before) = (text::read(file)?, roots.len());
    for certificate in CertificateDer::pem_slice_iter(pem.as_bytes()) {
        let certificate =
            certificate.map_err(|error| FileError::new(file, format!("this is not valid PEM: {error}")))?;
        roots.add(certificate).map_err(|error| FileError::new(file, format!("unusable certificate: {error}")))?;
    }
    if roots.len() == before { Err(FileError::new(file, "there is no PEM certificate in this file")) } else { Ok(()) }
}
