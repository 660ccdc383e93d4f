//! What an rsync server can do, and what can become of the copies that rsync keeps.

use std::io::{self, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Duration;

use crate::*;

const GREETING: &[u8] = b"@RSYNCD: 29.0\n";

/// Moves the rogue to a server that treats its one client like this.
fn served_by(siege: &mut Siege, config: &str, converse: fn(&mut TcpStream) -> io::Result<()>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let directory = format!("rsync://{}/{ROGUE}/ca/", listener.local_addr().unwrap());
    thread::spawn(move || converse(&mut listener.accept()?.0));
    siege.configure(config);
    objects::pointing_at(siege, &directory);
}

fn listen(client: &mut TcpStream) -> io::Result<()> {
    io::copy(client, &mut io::sink()).map(drop)
}

/// A message of the day that never ends.
fn drip(client: &mut TcpStream) -> io::Result<()> {
    client.write_all(GREETING)?;
    loop {
        client.write_all(b"wait\n")?;
        thread::sleep(Duration::from_millis(100));
    }
}

attacks! {
    #[ignore = "needs rsync"]
    a_drip_feed: Rsync, "time limit", |s| served_by(s, "[limits]\nrepository-time = '10s'", drip);
    #[ignore = "needs rsync"]
    silence: Rsync, "cannot be fetched", |s| {
        served_by(s, "[limits]\nstall-time = '5s'\nrepository-time = '15s'", listen);
    };
    #[ignore = "needs rsync"]
    an_error_with_control_bytes: Rsync, "go away", |s| served_by(s, "", |client| {
        client.write_all(&[GREETING, b"@ERROR: \x1b[2Jgo away\n"].concat()).and_then(|()| listen(client))
    });
    #[ignore = "needs rsync"]
    too_many_files: Rsync, "limit of 50 files", |s| {
        s.configure("[limits]\nrepository-files = 50");
        (0..60).for_each(|at| drop(s.story.world.list_bytes(s.rogue, &format!("{at}.roa"), "junk")));
        s.publish();
    };
}

/// Where the state directory has the module of the rogue's ROA, and the ROA itself.
fn copied(siege: &Siege) -> (PathBuf, PathBuf) {
    let (_, within) = siege.roa.uri.split_once(&format!("/{ROGUE}/")).unwrap();
    let modules = fs::read_dir(siege.story.witness.state().join("rsync")).unwrap().map(|entry| entry.unwrap().path());
    modules.map(|module| (module.clone(), module.join(within))).find(|(_, roa)| roa.exists()).unwrap()
}

fn replace_by_a_file(directory: &Path) {
    fs::remove_dir_all(directory).and_then(|()| fs::write(directory, "junk")).unwrap();
}

/// The fault is this machine's, so no repository may be blamed for it.
#[test]
#[ignore = "needs rsync"]
fn a_damaged_working_copy_is_mended_without_a_finding() {
    let mut siege = Siege::new(Via::Rsync);
    let damages: [fn(&Path, &Path); 6] = [
        |_, roa| fs::write(roa, "cut short").unwrap(),
        // As a power cut can leave it: zeros, of the right size and time.
        |_, roa| {
            let before = roa.metadata().unwrap();
            fs::write(roa, vec![0; before.len() as usize]).unwrap();
            fs::File::open(roa).unwrap().set_modified(before.modified().unwrap()).unwrap();
        },
        // As a killed rsync leaves it: the file is still in the holding directory, and half of it.
        |_, roa| {
            let holding = roa.with_file_name(".~tmp~");
            fs::create_dir(&holding).unwrap();
            fs::write(holding.join(roa.file_name().unwrap()), &fs::read(roa).unwrap()[..500]).unwrap();
            fs::rename(roa, roa.with_file_name(".half.roa.a1B2c3")).unwrap();
        },
        |_, roa| fs::remove_file(roa).and_then(|()| fs::create_dir_all(roa.join("deep"))).unwrap(),
        |_, roa| replace_by_a_file(roa.parent().unwrap()),
        |module, _| replace_by_a_file(module),
    ];
    for (number, damage) in damages.into_iter().enumerate() {
        let (module, roa) = copied(&siege);
        damage(&module, &roa);
        let report = Report { findings: siege.scan(), ..Report::default() };
        assert!(report.findings.is_empty(), "damage {number}:{report}");
        assert_eq!(fs::read(roa).unwrap(), siege.roa.data, "damage {number}");
    }
}

/// If rsync saw it, it would run this program in place of connecting, and no module would be reached.
#[test]
#[ignore = "needs rsync"]
fn the_environment_does_not_reach_rsync() {
    let mut siege = Siege::new(Via::Rsync);
    let flags = siege.stage();
    let witness = &siege.story.witness;
    assert!(
        witness.command(&["scan"]).args(flags).env("RSYNC_CONNECT_PROG", "false").output().unwrap().status.success()
    );
    assert_eq!(witness.json::<serde_json::Value>(&["findings"])["findings"], serde_json::json!([]));
}
