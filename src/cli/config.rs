//! The configuration file, and flags laid over it. Clap has already laid flags over the environment.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use directories::ProjectDirs;
use serde::{Deserialize, Deserializer};

use super::flags::{Exceptions, Mailing, Scanning, Serving, Shared};
use super::logging::{LogFormat, LogLevel};
use super::{Error, tals};
use crate::bgp::bmp;
use crate::detect::ConflictSettings;
use crate::endpoint::Endpoint;
use crate::fetch::{self, Exception, Limits, Proxy, TransportChoice};
use crate::holder::Watch;
use crate::object::Tal;
use crate::slurm::Slurm;
use crate::store::Store;
use crate::text::{self, FileError};
use crate::time::{DAY, as_written, parse_duration};
use crate::validate::{self, TreeLimits, Validation};
use crate::vantage::Vantage;
use crate::{notify, rtr, scan};

const DEFAULT_RETENTION_DAYS: u16 = 14;
const DEFAULT_MIN_PEERS: u16 = 3;
const DEFAULT_INTERVAL: Duration = Duration::from_secs(60);
const DEFAULT_STALL_AFTER: Duration = Duration::from_mins(15);
const DEFAULT_HTTP: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 8323);
pub const DEFAULT_RTR: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 3323);

#[derive(Debug, Clone, Copy)]
pub struct Interval(Duration);

impl FromStr for Interval {
    type Err = String;

    fn from_str(text: &str) -> Result<Interval, String> {
        let usable = Duration::from_millis(10)..=Duration::from_hours(24);
        parse_duration(text, usable, r#""60s" or "10m", from 10ms up to a day"#).map(Interval)
    }
}

impl<'de> Deserialize<'de> for Interval {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Interval, D::Error> {
        as_written(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Http {
    #[serde(deserialize_with = "Endpoint::given")]
    listen: Option<Vec<SocketAddr>>,
}

/// It has no `Debug`, since `heartbeat_url` and `proxy` hold secrets.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Config {
    state: Option<PathBuf>,
    pub log_level: Option<LogLevel>,
    pub log_format: LogFormat,
    interval: Option<Interval>,
    stall_after: Option<Interval>,
    heartbeat_url: Option<String>,
    pub watch: Option<PathBuf>,
    pub routes: Option<String>,
    routes_min_peers: Option<u16>,
    tal: Vec<PathBuf>,
    slurm: Vec<PathBuf>,
    mirror: Option<PathBuf>,
    transport: TransportChoice,
    root_cert: Vec<PathBuf>,
    insecure_host: Vec<String>,
    allow_private_hosts: bool,
    proxy: Option<String>,
    no_proxy: Vec<Exception>,
    rsync_program: Option<PathBuf>,
    validation: Validation,
    strict: bool,
    max_depth: Option<u8>,
    retention_days: Option<u16>,
    disk_limit: Option<Size>,
    vantage: Vec<Vantage>,
    delegated: Vec<String>,
    limits: Limits,
    pub tree: TreeLimits,
    conflicts: ConflictSettings,
    http: Http,
    pub rtr: rtr::Settings,
    pub bmp: bmp::Settings,
    pub notify: notify::Settings,
}

impl Config {
    pub fn load(shared: &Shared) -> Result<Config, Error> {
        let mut config = shared.config.as_deref().map(Config::read).transpose()?.unwrap_or_default();
        config.state = shared.state.clone().or(config.state);
        config.log_level = shared.log_level.or(config.log_level);
        config.log_format = shared.log_format.unwrap_or(config.log_format);
        let proxy = shared.proxy.as_ref().or(config.proxy.as_ref()).filter(|url| !url.is_empty());
        let given = shared.no_proxy.iter().filter(|it| !it.trim().is_empty()).map(|it| it.parse());
        let given = given
            .collect::<Result<_, String>>()
            .map_err(|cause| Error::Command(format!("--no-proxy: {cause}").into()))?;
        let exceptions = given_or(given, config.no_proxy.clone());
        config.notify.proxy = proxy.map(|url| Proxy::new(url, exceptions)).transpose()?;
        Ok(config)
    }

    /// Paths in the file are relative to the file, so that it means the same from any directory.
    fn read(path: &Path) -> Result<Config, FileError> {
        let mut config: Config = text::parse_toml(path, &text::read(path)?)?;
        let base = path.parent().unwrap_or(Path::new(""));
        config.notify.rebase(base);
        config.vantage.iter_mut().for_each(|vantage| vantage.rebase(base));
        let is_path = |source: &str| !source.contains("://") && (source != fetch::RIS || base.join(source).exists());
        for source in config.routes.iter_mut().chain(&mut config.delegated).filter(|source| is_path(source)) {
            *source = base.join(&source).to_string_lossy().into_owned();
        }
        let rtr::Settings { certificate, key, client_ca, .. } = &mut config.rtr;
        let single = [&mut config.state, &mut config.watch, &mut config.mirror, certificate, key, client_ca]
            .into_iter()
            .flatten();
        let lists = [&mut config.tal, &mut config.slurm, &mut config.root_cert].into_iter().flatten();
        single.chain(lists).for_each(|path| *path = base.join(&path));
        Ok(config)
    }

    pub fn with_scanning(self, flags: Scanning) -> Config {
        Config {
            watch: flags.watch.or(self.watch),
            tal: given_or(flags.tal, self.tal),
            mirror: flags.mirror.or(self.mirror),
            transport: flags.transport.unwrap_or(self.transport),
            root_cert: given_or(flags.root_cert, self.root_cert),
            insecure_host: given_or(flags.insecure_host, self.insecure_host),
            allow_private_hosts: flags.allow_private_hosts.unwrap_or(self.allow_private_hosts),
            validation: flags.validation.unwrap_or(self.validation),
            strict: flags.strict.unwrap_or(self.strict),
            vantage: given_or(flags.vantage, self.vantage),
            delegated: given_or(flags.delegated, self.delegated),
            routes: flags.routes.or(self.routes),
            heartbeat_url: flags.heartbeat_url.or(self.heartbeat_url),
            ..self
        }
        .with_exceptions(flags.exceptions)
        .with_mailing(flags.mailing)
    }

    pub fn with_mailing(mut self, flags: Mailing) -> Config {
        self.notify.smtp = flags.smtp.or(self.notify.smtp);
        self.notify.mail_from = flags.mail_from.or(self.notify.mail_from);
        self
    }

    pub fn with_serving(mut self, flags: Serving) -> Config {
        self.interval = flags.interval.or(self.interval);
        let given = |endpoints: Vec<Endpoint>| (!endpoints.is_empty()).then(|| Endpoint::addresses(&endpoints));
        self.http.listen = given(flags.http).or(self.http.listen);
        self.rtr.listen = given(flags.rtr).or(self.rtr.listen);
        self.rtr.listen_tls = given(flags.rtr_tls).unwrap_or(self.rtr.listen_tls);
        self.bmp.listen = given(flags.bmp).unwrap_or(self.bmp.listen);
        self.bmp.allow = given_or(flags.bmp_allow, self.bmp.allow);
        self
    }

    pub fn interval(&self) -> Duration {
        self.interval.map_or(DEFAULT_INTERVAL, |interval| interval.0)
    }

    /// How long a scan may take before it counts as stalled. A service's first scan waits for every repository.
    pub fn scan_allowance(&self, is_first: bool) -> Duration {
        let fetching = if is_first { self.limits.scan_time } else { Duration::ZERO };
        fetching + self.stall_after.map_or(DEFAULT_STALL_AFTER, |length| length.0)
    }

    pub fn heartbeat(&self) -> Result<Option<notify::Heartbeat>, notify::NotifyError> {
        let url = self.heartbeat_url.as_deref().filter(|url| !url.is_empty());
        url.map(|url| notify::Heartbeat::new(url, &self.root_cert, &self.notify)).transpose()
    }

    pub fn http_addresses(&self) -> Vec<SocketAddr> {
        self.http.listen.clone().unwrap_or(vec![DEFAULT_HTTP])
    }

    /// Someone who asks for TLS alone gets no plain listener beside it.
    pub fn rtr_addresses(&self) -> Vec<SocketAddr> {
        self.rtr.listen.clone().unwrap_or(Vec::from_iter(self.rtr.listen_tls.is_empty().then_some(DEFAULT_RTR)))
    }

    /// The settings that a reload cannot change.
    pub fn fixed_at_start(&self) -> impl PartialEq {
        let rtr::Settings { listen, listen_tls, certificate, key, client_ca, on_stop, .. } = &self.rtr;
        (
            &self.state,
            self.log_level,
            self.log_format,
            &self.http.listen,
            &self.bmp.listen,
            listen,
            listen_tls,
            certificate,
            key,
            client_ca,
            on_stop,
        )
    }

    pub fn with_exceptions(self, flags: Exceptions) -> Config {
        Config { slurm: given_or(flags.slurm, self.slurm), ..self }
    }

    pub fn state(&self) -> Result<PathBuf, Error> {
        let usual = || {
            let directories = ProjectDirs::from("", "", "rpki-witness")?;
            Some(directories.state_dir().unwrap_or(directories.data_local_dir()).to_owned())
        };
        self.state.clone().or_else(usual).ok_or(Error::NoStateDirectory)
    }

    /// For the commands that read committed scans.
    pub fn store(&self) -> Result<Store, Error> {
        Ok(Store::open(&self.state()?)?)
    }

    pub fn slurm(&self) -> Result<Slurm, FileError> {
        Slurm::load(&self.slurm)
    }

    pub fn tals(&self) -> Result<Vec<Tal>, FileError> {
        tals::load(&self.tal)
    }

    /// Reads the TALs and the watch file.
    pub fn scan_settings(&self) -> Result<scan::Settings, FileError> {
        let defaults = validate::Settings::default();
        Ok(scan::Settings {
            tals: self.tals()?,
            watch: self.watch.as_deref().map(Watch::load).transpose()?.unwrap_or_default(),
            fetch: fetch::Settings {
                mirror: self.mirror.clone(),
                transport: self.transport,
                root_certs: self.root_cert.clone(),
                allow_private_hosts: self.allow_private_hosts,
                insecure_hosts: self.insecure_host.clone(),
                proxy: self.notify.proxy.clone(),
                rsync_program: self.rsync_program.clone(),
                limits: self.limits,
                polite: false,
            },
            validation: validate::Settings {
                validation: self.validation,
                strict: self.strict,
                max_depth: self.max_depth.unwrap_or(defaults.max_depth),
            },
            routes: self.routes.clone(),
            routes_min_peers: self.routes_min_peers.unwrap_or(DEFAULT_MIN_PEERS),
            bmp: self.bmp.clone(),
            vantages: self.vantage.clone(),
            delegated: self.delegated.clone(),
            tree: self.tree.clone(),
            conflicts: self.conflicts.clone(),
            outbox: self.notify.is_enabled(),
            retention: i64::from(self.retention_days.unwrap_or(DEFAULT_RETENTION_DAYS)) * DAY,
            disk_limit: self.disk_limit.map(|Size(bytes)| bytes),
        })
    }
}

/// A number of bytes, or a text such as `"20 GB"`.
#[derive(Debug, Clone, Copy)]
struct Size(u64);

impl<'de> Deserialize<'de> for Size {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Size, D::Error> {
        let written = crate::time::as_written(deserializer)?;
        let size = written.trim().parse::<bytesize::ByteSize>().ok().filter(|size| size.0 >= 1_000_000);
        let advice = || serde::de::Error::custom(format!(r#"{written:?} is no size of 1 MB or more, such as "20 GB""#));
        size.map(|size| Size(size.0)).ok_or_else(advice)
    }
}

/// A list on the command line replaces the file's.
fn given_or<T>(flags: Vec<T>, file: Vec<T>) -> Vec<T> {
    if flags.is_empty() { file } else { flags }
}
