//! Writes an RPKI of the real one's shape, or serves one that it wrote.

#[path = "generate/publisher.rs"]
mod publisher;
#[path = "generate/tree.rs"]
mod tree;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{SystemTime, UNIX_EPOCH};

use clap::Parser;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Writes DIR/tals, the mirror DIR/first, and DIR/facts.json with the counts that a validator must reach.
#[derive(Parser)]
struct Args {
    dir: PathBuf,
    #[command(flatten)]
    shape: tree::Shape,
    /// Serve DIR over RRDP on loopback instead, under the root DIR/root.pem, and obey lines on standard input
    ///
    /// `churn CAS`, `revoke-roa`, `restore-roa`, `revoke-ca` and `restore-ca` sign a change, and `publish` serves all
    /// that is signed. Each is answered with the VRPs and the new objects so far. The mirror is never changed.
    #[arg(long, conflicts_with = "Shape")]
    serve: bool,
}

fn now() -> i64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_secs().cast_signed())
}

fn main() -> ExitCode {
    let Args { dir, shape, serve } = Args::parse();
    match if serve { publisher::serve(&dir) } else { tree::write(&dir, shape) } {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{}: {error}", dir.display());
            ExitCode::FAILURE
        }
    }
}
