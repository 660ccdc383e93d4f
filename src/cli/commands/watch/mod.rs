//! `watch`: write, import and check the watch file.

mod add;
mod check;
mod discover;
mod import;
mod init;
mod output;
mod slurm;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use crate::cli::Error;
use crate::cli::config::Config;
use crate::holder::Watch;
use crate::scan::load_snapshot;
use crate::store::StoreError;
use crate::validate::Snapshot;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Write a watch file for these AS numbers and prefixes, from the latest scan
    Init(init::Args),
    /// Add AS numbers and prefixes, or a holder, to a watch file, and keep all that is in it
    Add(add::Args),
    /// Write a watch file from BGPalerter's prefixes.yml or from lists of ROAs in CSV or JSON
    Import(import::Args),
    /// Compare the watch file with the latest scan; exit with status 3 if they differ
    Check(check::Args),
    /// Print what `protect = true` keeps and withholds now, as a SLURM file for other validators
    Slurm(slurm::Args),
}

#[derive(Debug, thiserror::Error)]
enum WatchError {
    #[error("no watch file is named; pass --watch FILE, or write one with `rpki-witness watch init`")]
    NoWatchFile,
    #[error("{}: the file exists; extend it with `watch add`, pass --force to replace it, or --output with another name", .0.display())]
    Exists(PathBuf),
    #[error("say with --name which holder to extend, or to add")]
    WhichHolder,
    #[error("nothing was written: {0}")]
    Unusable(String),
    #[error("the input has no prefix or AS to watch")]
    NothingToWatch,
    #[error("no CA in the latest scan is clearly this holder's own, so there is no key to pin")]
    NothingToPin,
    #[error("SLURM cannot express this protection exactly; nothing was written")]
    Inexact,
}

impl From<WatchError> for Error {
    fn from(error: WatchError) -> Error {
        Error::Command(error.into())
    }
}

#[derive(clap::Args)]
struct WatchFile {
    /// The watch file
    #[arg(long, value_name = "FILE", env = "RPKI_WITNESS_WATCH")]
    watch: Option<PathBuf>,
}

impl WatchFile {
    fn path<'a>(&'a self, config: &'a Config) -> Result<&'a PathBuf, WatchError> {
        self.watch.as_ref().or(config.watch.as_ref()).ok_or(WatchError::NoWatchFile)
    }

    fn load(&self, config: &Config) -> Result<Watch, Error> {
        Ok(Watch::load(self.path(config)?)?)
    }
}

pub fn run(args: Args, config: Config, out: &mut dyn Write) -> Result<ExitCode, Error> {
    match args.action {
        Action::Check(args) => return check::run(args, &config, out),
        Action::Init(args) => init::run(args, &config, out),
        Action::Add(args) => add::run(args, &config, out),
        Action::Import(args) => import::run(args, &config, out),
        Action::Slurm(args) => slurm::run(args, &config, out),
    }?;
    Ok(ExitCode::SUCCESS)
}

fn latest_snapshot(config: &Config) -> Result<Snapshot, Error> {
    let store = config.store()?;
    Ok(load_snapshot(&store)?.ok_or_else(|| StoreError::NoScan(store.directory().into()))?)
}
