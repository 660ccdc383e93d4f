//! The built program, with a state directory of its own.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use tempfile::TempDir;

use super::report::vrp_list;
use super::{Finding, Report, Vrps};

pub struct Witness {
    home: TempDir,
}

impl Default for Witness {
    fn default() -> Witness {
        Witness { home: TempDir::new().unwrap() }
    }
}

impl Witness {
    /// A private directory, for its state and for any input.
    pub fn home(&self) -> &Path {
        self.home.path()
    }

    pub fn state(&self) -> PathBuf {
        self.home().join("state")
    }

    /// The program with these arguments and its `--state`, out of reach of the user's settings and proxies.
    /// `WITNESS_PROGRAM` names another build, such as a released one.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let program = std::env::var_os("WITNESS_PROGRAM").unwrap_or(env!("CARGO_BIN_EXE_rpki-witness").into());
        let mut command = Command::new(program);
        let inherited = std::env::vars_os().filter(|(name, _)| name == "PATH" || name == "LLVM_PROFILE_FILE");
        command.env_clear().envs(inherited).env("HOME", self.home());
        command.args(arguments).arg("--state").arg(self.state());
        command
    }

    /// Standard output of a run that must succeed.
    #[track_caller]
    pub fn run(&self, arguments: &[&str]) -> String {
        let output = self.command(arguments).output().unwrap();
        assert!(
            output.status.success(),
            "{arguments:?}: {}\n{}",
            output.status,
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    pub fn json<T: DeserializeOwned>(&self, arguments: &[&str]) -> T {
        let text = self.run(&[arguments, &["--format", "json"]].concat());
        serde_json::from_str(&text).unwrap_or_else(|error| panic!("{arguments:?}: {error} in\n{text}"))
    }

    #[track_caller]
    pub fn scan(&self, flags: &[String]) -> Report {
        #[derive(Deserialize)]
        struct Scan {
            findings: Vec<Finding>,
        }
        let arguments: Vec<&str> = ["scan"].into_iter().chain(flags.iter().map(String::as_str)).collect();
        Report { findings: self.json::<Scan>(&arguments).findings, vrps: self.vrps(&[]) }
    }

    #[track_caller]
    pub fn vrps(&self, flags: &[&str]) -> Vrps {
        vrp_list(&self.json::<Value>(&[&["vrps"], flags].concat())["roas"]).unwrap()
    }

    #[track_caller]
    pub fn objects(&self) -> Vec<Value> {
        self.json::<Value>(&["objects"])["objects"].as_array().expect("a list of objects").clone()
    }
}
