//! `manual`: one man page for all commands.

use std::io::{self, Write};

use clap::Command;
use clap_mangen::Man;

use crate::cli::Error;

const EXIT_STATUS: &str = ".SH \"EXIT STATUS\"
0 for success, 1 for a failure, 2 for a mistake on the command line, and 3 if a check such as
\\fBscan \\-\\-fail\\-on\\fR finds something.
";

pub fn run(program: Command, out: &mut dyn Write) -> Result<(), Error> {
    let mut program = program.disable_help_subcommand(true);
    program.build();
    let page = Man::new(program.clone());
    page.render_title(out)?;
    for section in [
        Man::render_name_section,
        Man::render_synopsis_section,
        Man::render_description_section,
        Man::render_options_section,
    ] {
        section(&page, out)?;
    }
    writeln!(out, ".SH COMMANDS")?;
    describe_commands(&program, out)?;
    Ok(out.write_all(EXIT_STATUS.as_bytes())?)
}

fn describe_commands(parent: &Command, out: &mut dyn Write) -> io::Result<()> {
    for command in parent.get_subcommands().filter(|command| !command.is_hide_set()) {
        // What a command inherits has been described above it.
        let own = command.clone().mut_args(|arg| {
            let inherited = parent.get_arguments().any(|it| it.is_global_set() && it.get_id() == arg.get_id());
            if inherited || arg.get_id() == "help" { arg.hide(true) } else { arg }
        });
        let (page, mut roff) = (Man::new(own), Vec::new());
        page.render_synopsis_section(&mut roff)?;
        page.render_description_section(&mut roff)?;
        page.render_options_section(&mut roff)?;
        writeln!(out, ".SS \"{}\"", command.get_bin_name().unwrap_or(command.get_name()))?;
        for line in String::from_utf8_lossy(&roff).lines() {
            writeln!(out, "{}", if line.starts_with(".SH") { ".PP" } else { line })?;
        }
        describe_commands(command, out)?;
    }
    Ok(())
}
