//! `completions`: a script for a shell.

use std::io::Write;

use clap::Command;
use clap_complete::Shell;

use crate::cli::Error;

#[derive(clap::Args)]
pub struct Args {
    /// The shell to write it for
    shell: Shell,
}

pub fn run(args: Args, mut program: Command, out: &mut dyn Write) -> Result<(), Error> {
    // The generator panics if it cannot write, as on a closed pipe.
    let (name, mut script) = (program.get_name().to_owned(), Vec::new());
    clap_complete::generate(args.shell, &mut program, name, &mut script);
    Ok(out.write_all(&script)?)
}
