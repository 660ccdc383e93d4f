//! The system's rsync daemon. It is started for each connection, as inetd would, so no process outlives the server.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::fs::MetadataExt;
use std::process::{Command, Stdio};
use std::time::{Duration, SystemTime};

use tempfile::TempDir;

use super::listener::Listener;
use super::module_and_path;
use crate::testbed::files::{changed, mirror_path};
use crate::testbed::{Files, Hosts, write_mirror};

const CONFIG: &str = "rsyncd.conf";

/// Serves a module for each host of a world.
pub struct RsyncServer {
    listener: Listener,
    directory: TempDir,
    files: Files,
    /// Every module ever served, as the lines that configure it. One that loses its files stays, empty.
    modules: BTreeSet<String>,
    modified: SystemTime,
}

impl RsyncServer {
    /// Fails if rsync is not installed.
    pub fn start() -> io::Result<RsyncServer> {
        Command::new("rsync")
            .arg("--version")
            .output()
            .map_err(|error| io::Error::new(error.kind(), format!("cannot run rsync: {error}")))?;
        let directory = TempDir::new()?;
        let config = format!("--config={}", directory.path().join(CONFIG).display());
        let listener = Listener::start(move |socket| {
            let socket = || socket.try_clone().map(OwnedFd::from);
            Command::new("rsync")
                .args(["--daemon", &config])
                .stdin(socket()?)
                .stdout(socket()?)
                .stderr(Stdio::null())
                .status()
                .map(drop)
        })?;
        let modified = SystemTime::UNIX_EPOCH + Duration::from_secs(1_700_000_000);
        let server = RsyncServer { listener, directory, files: Files::new(), modules: BTreeSet::new(), modified };
        server.configure()?;
        Ok(server)
    }

    pub fn port(&self) -> u16 {
        self.listener.port()
    }

    /// For a world that only this server publishes. Its https URIs name this port too, so they lead nowhere else.
    pub fn hosts(&self) -> Hosts {
        Hosts::Loopback { rsync: self.port(), https: self.port() }
    }

    pub fn update(&mut self, files: &Files) -> io::Result<()> {
        let root = self.directory.path().join("files");
        write_mirror(&root, &self.files, files)?;
        // rsync skips a file whose size and time are the same, and two updates may fall in one second.
        self.modified += Duration::from_secs(60);
        for (uri, _) in changed(&self.files, files) {
            File::options().write(true).open(root.join(mirror_path(uri)))?.set_modified(self.modified)?;
            let (module, path) = module_and_path(uri);
            let top = root.join(mirror_path(&uri[..uri.len() - path.len()]));
            self.modules.insert(format!("[{module}]\npath = {}\n", top.display()));
        }
        self.files = files.clone();
        self.configure()
    }

    /// Where the daemon keeps a file, for tests that alter it behind the server's back.
    pub fn path(&self, uri: &str) -> std::path::PathBuf {
        self.directory.path().join("files").join(mirror_path(uri))
    }

    fn configure(&self) -> io::Result<()> {
        let directory = self.directory.path();
        let mut config =
            format!("use chroot = no\nreverse lookup = no\nlog file = {}\n", directory.join("log").display());
        // Started by root, rsync would become nobody, who cannot read the directory.
        if directory.metadata()?.uid() == 0 {
            config += "uid = 0\ngid = 0\n";
        }
        config.extend(self.modules.iter().map(String::as_str));
        fs::write(directory.join(CONFIG), config)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[ignore = "needs rsync"]
    fn a_client_sees_each_update() {
        let mut server = RsyncServer::start().unwrap();
        let (module, copy) = (server.hosts().rsync("a"), TempDir::new().unwrap());
        for content in ["one", "two"] {
            server.update(&Files::from([(format!("{module}ca/x.roa"), content.into())])).unwrap();
            assert!(Command::new("rsync").args(["-rt", &module]).arg(copy.path()).status().unwrap().success());
            assert_eq!(fs::read_to_string(copy.path().join("ca/x.roa")).unwrap(), content);
        }
    }
}
