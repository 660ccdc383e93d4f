//! Other people's validators, each run offline on a mirror.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

use crate::*;

/// Stands in for rsync, so that Routinator reads the mirror.
const COPY: &str = r#"#!/bin/sh
[ "$1" = -h ] && exit 0
for argument; do from=$to; to=$argument; done
exec cp -R "$(dirname "$0")/mirror/${from#rsync://}." "$to"
"#;

#[derive(Clone, Copy, PartialEq)]
pub enum Validator {
    Routinator,
    RpkiClient,
    Fort,
}

impl Validator {
    pub const ALL: [Validator; 3] = [Validator::Routinator, Validator::RpkiClient, Validator::Fort];

    /// `RPKI_CLIENT` names a build other than the system's.
    fn command(self) -> Command {
        match self {
            Validator::Routinator => Command::new("routinator"),
            Validator::RpkiClient => Command::new(std::env::var_os("RPKI_CLIENT").unwrap_or("rpki-client".into())),
            Validator::Fort => Command::new("fort"),
        }
    }

    /// Such as `FORT 1.5.4`; `None` if it is not installed.
    pub fn label(self) -> Option<String> {
        let output = self.command().arg("-V").output().ok()?;
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        let name = ["Routinator", "rpki-client", "FORT"][self as usize];
        Some(format!("{name} {}", text.split_whitespace().last()?))
    }

    /// With its default settings. `home` has the directories `tals` and `mirror`.
    pub fn vrps(self, world: &World, home: &Path) -> Vrps {
        let (out, mut command) = (home.join(format!("out{}", self as usize)), self.command());
        fs::create_dir(&out).unwrap();
        command.current_dir(home).env("HOME", home);
        match self {
            Validator::Routinator => {
                fs::write(home.join("copy"), COPY).unwrap();
                fs::set_permissions(home.join("copy"), fs::Permissions::from_mode(0o755)).unwrap();
                command.args(["-r", "store", "--no-rir-tals", "--extra-tals-dir", "tals", "--disable-rrdp"]);
                command.arg("--rsync-command").arg(home.join("copy")).args(["vrps", "-o"]).arg(out.join("csv"));
            }
            Validator::RpkiClient => {
                world.write_mirror(&home.join("cache")).unwrap();
                let uri = &world[world.cas()[0]].uri;
                fs::create_dir_all(home.join("cache/ta/anchor")).unwrap();
                fs::write(home.join("cache/ta/anchor/anchor.cer"), &world.files[uri]).unwrap();
                // As root, it goes on as a user of its own.
                assert!(Command::new("chmod").args(["-R", "a+rwX"]).arg(home).status().unwrap().success());
                command.args(["-nc", "-s", "10", "-t", "tals/anchor.tal", "-d", "cache"]).arg(&out);
            }
            Validator::Fort => {
                command.args(["--mode=standalone", "--work-offline", "--tal", "tals", "--local-repository", "mirror"]);
                command.arg("--output.roa").arg(out.join("csv"));
            }
        }
        // It fails if it refuses the trust anchor, and then there are no VRPs.
        command.output().unwrap();
        let rows = fs::read_to_string(out.join("csv")).unwrap_or_default();
        let vrp = |row: &str| {
            let fields = Vec::from_iter(row.split(','));
            format!("{} {}", fields[1], fields[0])
        };
        rows.lines().skip(1).map(vrp).collect()
    }
}
