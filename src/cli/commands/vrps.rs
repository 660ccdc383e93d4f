//! `vrps`: the payloads of one scan.

use std::io::Write;

use crate::cli::Error;
use crate::cli::config::Config;
use crate::cli::flags::{Exceptions, Select};
use crate::cli::instant;
use crate::export;
use crate::time::{DAY, Time, span};

#[derive(clap::Args)]
pub struct Args {
    /// Use the last scan at or before this time
    #[arg(long, value_name = "TIME", value_parser = instant::instant)]
    at: Option<Time>,
    #[arg(long, value_enum, default_value = "csv")]
    format: export::Format,
    #[command(flatten)]
    select: Select,
    #[command(flatten)]
    exceptions: Exceptions,
}

pub fn run(args: Args, config: Config, out: &mut dyn Write) -> Result<(), Error> {
    let config = config.with_exceptions(args.exceptions);
    let (slurm, store, now) = (config.slurm()?, config.store()?, Time::now());
    let scan = super::scan_at(&store, args.at)?;
    if args.at.is_none() && now - scan.time > DAY {
        tracing::warn!("the latest scan, at {}, is {} old", scan.time, span(now - scan.time));
    }
    let mut payloads = store.payloads_at(scan.id)?;
    if !slurm.is_empty() {
        payloads = slurm.apply(&payloads);
    }
    Ok(export::write(out, &payloads, &args.select.into(), args.format, scan.time, now)?)
}
