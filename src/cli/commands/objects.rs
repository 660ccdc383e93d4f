//! `objects`: every file that the latest scan examined.

use std::io::Write;

use crate::cli::config::Config;
use crate::cli::flags::Format;
use crate::cli::{Error, render};
use crate::finding::ObjectKind;
use crate::scan::load_snapshot;
use crate::store::StoreError;
use crate::text::printable;
use crate::validate::{FileStatus, InventoryEntry};

#[derive(clap::Args)]
pub struct Args {
    /// Only files whose URI contains this text
    #[arg(long, value_name = "TEXT")]
    uri: Option<String>,
    /// Only this type (repeatable)
    #[arg(long = "type", value_name = "TYPE", value_delimiter = ',')]
    kinds: Vec<ObjectKind>,
    /// Only this status (repeatable)
    #[arg(long, value_delimiter = ',')]
    status: Vec<FileStatus>,
    /// Only files with problems
    #[arg(long)]
    problems: bool,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Args {
    fn wants(&self, entry: &InventoryEntry) -> bool {
        self.uri.as_ref().is_none_or(|text| entry.uri.contains(text))
            && (self.kinds.is_empty() || self.kinds.iter().any(|kind| kind.as_str() == entry.kind))
            && (self.status.is_empty() || self.status.contains(&entry.status))
            && (!self.problems || !entry.problems.is_empty())
    }
}

pub fn run(args: Args, config: Config, out: &mut dyn Write) -> Result<(), Error> {
    let store = config.store()?;
    let snapshot = load_snapshot(&store)?.ok_or_else(|| StoreError::NoScan(store.directory().into()))?;
    let entries = snapshot.inventory().filter(|entry| args.wants(entry));
    if args.format == Format::Text {
        for entry in entries {
            writeln!(out, "{:<11} {:<8} {}", entry.status, entry.kind, printable(&entry.uri))?;
            render::problems(out, &entry.problems)?;
        }
        return Ok(());
    }
    // One line for each of half a million files, without holding them all.
    write!(out, "{{\"objects\": [")?;
    for (index, entry) in entries.enumerate() {
        writeln!(out, "{}", if index == 0 { "" } else { "," })?;
        serde_json::to_writer(&mut *out, &entry).map_err(std::io::Error::from)?;
    }
    Ok(writeln!(out, "\n]}}")?)
}
