//! `serve`: scan again and again, and feed the outputs.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::time::Instant;

use crate::cli::Error;
use crate::cli::config::Config;
use crate::cli::daemon::{Daemon, ListenError, Outputs, Setup, Signal, Signals};
use crate::cli::flags::{Scanning, Serving, Shared};
use crate::scan::ROUTER_POLL;
use crate::time::Time;
use crate::validate::Clock;

#[derive(Clone, clap::Args)]
pub struct Args {
    #[command(flatten)]
    serving: Serving,
    #[command(flatten)]
    scanning: Scanning,
}

impl Args {
    pub fn setup(&self, config: Config) -> Result<Setup, Error> {
        Setup::read(config.with_scanning(self.scanning.clone()).with_serving(self.serving.clone()))
    }
}

pub fn run(args: Args, shared: &Shared, config: Config) -> Result<(), Error> {
    crate::replay::refuse_replayed(&config.state()?)?;
    let signals = Signals::catch().map_err(ListenError::Threads)?;
    let mut daemon = Daemon::start(args.setup(config)?, Arc::new(Time::now))?;
    daemon.watch_itself()?;
    let reloads = obey(signals, daemon.outputs().clone());
    loop {
        // The daemon has logged a failure, and tries again.
        drop(daemon.scan(Clock::running(Time::now())));
        let (pause, start) = (daemon.pause(), Instant::now());
        loop {
            if reloads.recv_timeout(pause.saturating_sub(start.elapsed()).min(ROUTER_POLL)).is_ok() {
                daemon.reload(Config::load(shared).and_then(|config| args.setup(config)));
                break;
            }
            daemon.withdraw_expired();
            if daemon.follow_routers() || daemon.follow_watch_file() || start.elapsed() >= pause {
                break;
            }
        }
    }
}

/// Passes on requests to reload. A stop does not wait for a scan, which can take minutes: a scan is one transaction,
/// so one that is cut short leaves the last one whole.
pub fn obey(mut signals: Signals, outputs: Arc<Outputs>) -> Receiver<()> {
    let (reload, reloads) = mpsc::sync_channel(1);
    std::thread::spawn(move || {
        while signals.wait() == Signal::Reload {
            // A request that is already waiting covers this one.
            let _ = reload.try_send(());
        }
        outputs.stop();
        let _held_until_exit = crate::fetch::kill_children();
        tracing::info!("stopped");
        std::process::exit(0)
    });
    reloads
}
