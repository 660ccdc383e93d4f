//! The watch file, the `watch` commands and protection, through the built program.

#[path = "../support/mod.rs"]
pub mod support;

mod commands;
mod decisions;
mod declarations;
mod expectations;
mod imports;
mod laundering;
mod pins;
mod protection;
mod terminal;

use support::*;

/// Replaces the holder's optional keys.
fn configure(story: &mut Story, keys: &str) {
    let standard = story.holder.iter().flat_map(|holder| holder.lines().take(3)).collect::<Vec<_>>().join("\n");
    story.holder = Some(format!("{standard}\n{keys}"));
}

fn key_of(story: &Story, ca: CaId) -> String {
    story.world[ca].key.public.id_hex().to_uppercase()
}

/// The exit status, standard output and standard error of a `watch` command run in the witness's home.
fn watch(story: &Story, arguments: &[&str]) -> (i32, String, String) {
    let mut command = story.witness.command(&[&["watch"], arguments].concat());
    let output = command.current_dir(story.witness.home()).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}
