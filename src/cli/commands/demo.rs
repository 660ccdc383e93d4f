//! `demo`: the real service, watching a built-in RPKI under attack.

use std::io::Write;
use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use crate::cli::Error;
use crate::cli::demo::Theatre;
use crate::cli::flags::{Mailing, Serving};
use crate::endpoint::Endpoint;

#[derive(clap::Args)]
pub struct Args {
    /// Play it through without pauses, on free ports, and exit
    #[arg(long)]
    once: bool,
    /// The pause after each act [default: 4s]
    #[arg(long, value_name = "DURATION", value_parser = humantime::parse_duration)]
    pace: Option<Duration>,
    #[command(flatten)]
    serving: Serving,
    #[command(flatten)]
    mailing: Mailing,
}

/// The user's configuration and state directory are left alone: the demo has its own.
pub fn run(mut args: Args, out: &mut dyn Write) -> Result<(), Error> {
    for addresses in [&mut args.serving.http, &mut args.serving.rtr] {
        if args.once && addresses.is_empty() {
            addresses.push(Endpoint::At(SocketAddr::new(Ipv4Addr::LOCALHOST.into(), 0)));
        }
    }
    let mut theatre = Theatre::open(args.serving, args.mailing)?;
    let played = theatre.play(args.pace.unwrap_or(Duration::from_secs(if args.once { 0 } else { 4 })), out);
    let result = played.and_then(|()| if args.once { Ok(()) } else { theatre.stay_open(out) });
    theatre.close();
    result
}
