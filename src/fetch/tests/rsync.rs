use std::io::{Read, Write};
use std::net::TcpListener;
use std::time::Duration;

use super::*;
use crate::object::TalUri;
use crate::testbed::RsyncServer;

fn serving(listing: &str) -> (RsyncServer, Location) {
    let mut server = RsyncServer::start().unwrap();
    let at = location(&(server.hosts().rsync("a") + "ca/"), None);
    server.update(&files(&at, listing)).unwrap();
    (server, at)
}

fn monitor(limits: Limits) -> Monitor {
    Monitor::new(Settings {
        transport: TransportChoice::Rsync,
        allow_private_hosts: true,
        limits,
        ..Settings::default()
    })
}

#[test]
#[ignore = "needs rsync"]
fn a_module_is_followed_through_its_changes() {
    let ((mut server, at), monitor) = (serving("x=1 y=1 sub/z=1"), monitor(Limits::default()));
    assert_eq!(monitor.expect(&at, "x=1 y=1", Update::Copied).bytes, 3);
    assert_eq!(monitor.expect(&at, "x=1 y=1", Update::Copied).bytes, 0);
    server.update(&files(&at, "x=2")).unwrap();
    monitor.expect(&at, "x=2", Update::Copied);
    // A file becomes a directory, and then a file again.
    server.update(&files(&at, "w=1")).unwrap();
    server.update(&files(&at, "w=1 x/deep=1")).unwrap();
    monitor.expect(&at, "w=1", Update::Copied);
    server.update(&files(&at, "w=1")).unwrap();
    fs::remove_dir_all(server.path(&format!("{}x", at.directory))).ok();
    server.update(&files(&at, "w=1 x=3")).unwrap();
    monitor.expect(&at, "w=1 x=3", Update::Copied);
    server.update(&Files::new()).unwrap();
    monitor.expect(&at, "", Update::Copied);
    monitor.expect_failure(&location(&server.hosts().rsync("none"), None), "Unknown module");
}

#[test]
#[ignore = "needs rsync"]
fn the_second_fetch_finds_a_change_that_kept_its_size_and_time() {
    let ((server, at), monitor) = (serving("x=1"), monitor(Limits::default()));
    monitor.expect(&at, "x=1", Update::Copied);
    let path = server.path(&format!("{}x", at.directory));
    let modified = path.metadata().unwrap().modified().unwrap();
    fs::write(&path, "2").unwrap();
    fs::File::open(&path).unwrap().set_modified(modified).unwrap();
    let view = monitor.view();
    assert_eq!(monitor.read(&*view, &at).unwrap(), "x=1");
    view.refetch(&[&at]);
    assert_eq!(monitor.read(&*view, &at).unwrap(), "x=2");
}

#[test]
#[ignore = "needs rsync"]
fn links_are_not_copied_and_sizes_are_limited() {
    let (server, at) = serving("x=1 big=12345");
    std::os::unix::fs::symlink("x", server.path(&format!("{}link", at.directory))).unwrap();
    let usual = Limits::default();
    monitor(Limits { object_size: 4, ..usual }).expect(&at, "x=1", Update::Copied);
    monitor(Limits { repository_files: 3, ..usual }).expect_failure(&at, "limit of 3 files");
    let monitor = monitor(Limits { repository_size: 5, ..usual });
    monitor.expect_failure(&at, "limit of 5 bytes");
    assert_eq!(fs::read_dir(monitor.state.path().join("rsync")).unwrap().count(), 0);
}

#[test]
#[ignore = "needs rsync"]
fn a_failure_of_tls_falls_back_to_rsync_and_both_are_reported() {
    let (site, (server, at)) = (Site::new(), serving("x=rsync"));
    let at = Location { notification: site.at.notification.clone(), ..at };
    let monitor = Monitor::new(Settings { allow_private_hosts: true, ..Settings::default() });
    let view = monitor.view();
    while !view.is_ready(&at) {
        view.wait();
    }
    assert_eq!(monitor.read(&*view, &at).unwrap(), "x=rsync");
    let [rrdp, rsync] = &view.reports()[..] else { panic!("two reports were expected") };
    assert!(rrdp.tls_failure.is_some() && rrdp.failure.is_some() && rsync.failure.is_none());
    drop((view, server));
    monitor.expect_failure(&at, "; rsync: rsync failed");
}

#[test]
#[ignore = "needs rsync"]
fn trust_anchors_are_found_absent_or_unreachable() {
    let (server, at) = serving("ta.cer=anchor");
    let (directory, unknown) = (at.directory.as_str(), server.hosts().rsync("none"));
    let uris = [(directory, "ta.cer"), (directory, "no.cer"), (directory, "no/ta.cer"), (&unknown, "ta.cer")];
    let uris = uris.map(|(directory, name)| TalUri::Rsync(format!("{directory}{name}").parse().unwrap()));
    let anchors = monitor(Limits::default()).view().trust_anchors(&uris.each_ref());
    assert_eq!(anchors[..3], [AnchorFile::Found("anchor".into()), AnchorFile::Absent, AnchorFile::Absent]);
    assert!(matches!(&anchors[3], AnchorFile::Unreachable(reason) if reason.contains("Unknown module")));
}

#[test]
#[ignore = "needs rsync"]
fn rsync_is_killed_at_the_deadline() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let at = location(&format!("rsync://{}/m/ca/", listener.local_addr().unwrap()), None);
    let server = std::thread::spawn(move || {
        let mut client = listener.accept().unwrap().0;
        client.set_read_timeout(Some(Duration::from_secs(20))).unwrap();
        client.write_all(b"@RSYNCD").unwrap();
        client.read_to_end(&mut Vec::new()).map_err(|error| error.kind())
    });
    let monitor = monitor(Limits { repository_time: Duration::from_secs(1), ..Limits::default() });
    monitor.expect_failure(&at, "time limit");
    assert_ne!(server.join().unwrap(), Err(std::io::ErrorKind::WouldBlock), "rsync still holds the connection");
}
