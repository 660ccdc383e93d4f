//! `stats`

use std::io::Write;

use crate::cli::Error;
use crate::cli::config::Config;

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_args: Args, _config: Config, _out: &mut dyn Write) -> Result<(), Error> {
    unimplemented!()
}
