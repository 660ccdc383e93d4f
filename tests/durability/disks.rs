//! A full disk, a database that cannot be used, and a second scanner.

use crate::*;

/// Gives the flags of a scan that has an attack to report and much to write.
#[cfg(unix)]
fn much_to_write(s: &mut Story, cast: &Cast) -> Vec<String> {
    s.world.withdraw(&cast.roa6);
    s.world.list_bytes(cast.bystander, "large.bin", vec![7; 3_000_000]);
    s.world.publish_all();
    s.stage()
}

#[cfg(unix)]
#[track_caller]
fn catches_up(s: &Story, cast: &Cast, flags: &[String]) {
    let report = s.witness.scan(flags);
    assert!(report.alarms().any(|it| it.state == "opened" && it.uri == cast.roa6.uri), "{report}");
}

/// The command, unable to write beyond this many blocks of any file.
#[cfg(unix)]
fn limited(command: &Command, blocks: u32) -> Command {
    let mut shell = Command::new("/bin/sh");
    shell.env_clear().envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))));
    shell.arg("-c").arg(format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" \"$@\""));
    shell.arg(command.get_program()).args(command.get_args());
    shell
}

#[test]
#[cfg(unix)]
fn a_full_disk_fails_the_scan_and_the_next_one_catches_up() {
    let (mut s, cast) = attacked();
    let (before, flags) = (history(&s.witness), much_to_write(&mut s, &cast));
    for blocks in [0, 100, 2000] {
        refused(limited(&scan_command(&s.witness, &flags), blocks), &["witness.sqlite", "the disk is full"]);
        assert_eq!(history(&s.witness), before);
    }
    catches_up(&s, &cast, &flags);
}

#[test]
#[cfg(unix)]
fn a_backup_that_does_not_fit_leaves_no_file() {
    let (s, _) = attacked();
    let directory = tempfile::tempdir().unwrap();
    let target = directory.path().join("copy.sqlite").display().to_string();
    refused(limited(&s.witness.command(&["backup", &target]), 100), &[&target, "the disk is full"]);
    assert_eq!(fs::read_dir(directory.path()).unwrap().count(), 0);
}

#[test]
fn a_database_that_cannot_be_used_is_named_and_left_as_it_is() {
    const PAGE: usize = 16384;
    const VERSION: usize = 60;
    let (mut s, _) = attacked();
    let (good, flags) = (fs::read(database(&s.witness)).unwrap(), s.stage());
    let with = |at: usize, bytes: &[u8]| [&good[..at], bytes, &good[at + bytes.len()..]].concat();
    for (bytes, words) in [
        (with(0, b"not a database"), "damaged"),
        (good[..good.len() / 2].to_vec(), "damaged"),
        (with(2 * PAGE, &vec![0xAA; good.len() - 2 * PAGE]), "damaged"),
        (with(VERSION, &[0; 4]), "no format version"),
        (with(VERSION, &[0xFF; 4]), "damaged"),
        (with(VERSION, &[0, 0, 0, 99]), "newer rpki-witness (format 99"),
    ] {
        let witness = restored(&bytes);
        let copy = witness.home().join("copy").display().to_string();
        for command in [scan_command(&witness, &flags), witness.command(&["vrps"]), witness.command(&["backup", &copy])]
        {
            refused(command, &["witness.sqlite", words]);
        }
        assert!(fs::read(database(&witness)).unwrap() == bytes, "the file was changed: {words}");
    }
}

#[test]
fn a_record_that_does_not_decode_is_damage() {
    let (mut s, _) = attacked();
    rows(&s.witness, &["UPDATE edition SET record = x'FF'"]);
    let (before, flags) = (history(&s.witness), s.stage());
    refused(scan_command(&s.witness, &flags), &["witness.sqlite", "damaged", "restore a backup"]);
    assert_eq!(history(&s.witness), before);
}

#[test]
fn a_second_scanner_is_refused_and_a_killed_one_leaves_no_lock() {
    let (mut s, _) = Story::live(Via::Mirror);
    let (flags, service) = (s.stage_live(), s.serve(&[]));
    refused(scan_command(&s.witness, &flags), &["another rpki-witness is scanning"]);
    service.rescanned();
    drop(service);
    assert_eq!(s.witness.scan(&flags).vrps, s.vrps);
}

#[test]
fn evidence_that_does_not_decode_is_not_taken_for_none() {
    let (s, _) = attacked();
    let damage = "UPDATE evidence_case SET record = substr(record, 1, 20) RETURNING finding";
    let Cell::Integer(id) = rows(&s.witness, &[damage])[0][0] else { panic!("no case") };
    let export = s.witness.command(&["evidence", "export", &id.to_string(), "--output", "-"]);
    refused(export, &[database(&s.witness).to_str().unwrap(), "damaged", &format!("finding {id} ")]);
}
