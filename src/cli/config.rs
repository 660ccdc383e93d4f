//! The configuration file, and flags laid over it. Clap has already laid flags over the environment.

use std::path::{Path, PathBuf};

use directories::ProjectDirs;
use serde::Deserialize;

use super::flags::{Exceptions, Scanning, Shared};
use super::logging::LogLevel;
use super::{Error, tals};
use crate::fetch::{self, Limits, TransportChoice};
use crate::holder::Watch;
use crate::scan;
use crate::slurm::Slurm;
use crate::store::Store;
use crate::text::{self, FileError};
use crate::time::DAY;
use crate::validate::{self, Validation};

const DEFAULT_RETENTION_DAYS: u16 = 14;

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Config {
    state: Option<PathBuf>,
    pub log_level: Option<LogLevel>,
    watch: Option<PathBuf>,
    tal: Vec<PathBuf>,
    slurm: Vec<PathBuf>,
    mirror: Option<PathBuf>,
    transport: TransportChoice,
    root_cert: Vec<PathBuf>,
    insecure_host: Vec<String>,
    allow_private_hosts: bool,
    rsync_program: Option<PathBuf>,
    validation: Validation,
    strict: bool,
    max_depth: Option<u8>,
    retention_days: Option<u16>,
    limits: Limits,
}

impl Config {
    pub fn load(shared: &Shared) -> Result<Config, FileError> {
        let mut config = shared.config.as_deref().map(Config::read).transpose()?.unwrap_or_default();
        config.state = shared.state.clone().or(config.state);
        config.log_level = shared.log_level.or(config.log_level);
        Ok(config)
    }

    /// Paths in the file are relative to the file, so that it means the same from any directory.
    fn read(path: &Path) -> Result<Config, FileError> {
        let mut config: Config = text::parse_toml(path, &text::read(path)?)?;
        let base = path.parent().unwrap_or(Path::new(""));
        let single = [&mut config.state, &mut config.watch, &mut config.mirror].into_iter().flatten();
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
            ..self
        }
        .with_exceptions(flags.exceptions)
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

    /// Reads the TALs and the watch file.
    pub fn scan_settings(&self) -> Result<scan::Settings, FileError> {
        let defaults = validate::Settings::default();
        Ok(scan::Settings {
            tals: tals::load(&self.tal)?,
            watch: self.watch.as_deref().map(Watch::load).transpose()?.unwrap_or_default(),
            fetch: fetch::Settings {
                mirror: self.mirror.clone(),
                transport: self.transport,
                root_certs: self.root_cert.clone(),
                allow_private_hosts: self.allow_private_hosts,
                insecure_hosts: self.insecure_host.clone(),
                rsync_program: self.rsync_program.clone(),
                limits: self.limits,
                polite: false,
            },
            validation: validate::Settings {
                validation: self.validation,
                strict: self.strict,
                max_depth: self.max_depth.unwrap_or(defaults.max_depth),
            },
            retention: i64::from(self.retention_days.unwrap_or(DEFAULT_RETENTION_DAYS)) * DAY,
        })
    }
}

/// A list on the command line replaces the file's.
fn given_or<T>(flags: Vec<T>, file: Vec<T>) -> Vec<T> {
    if flags.is_empty() { file } else { flags }
}
