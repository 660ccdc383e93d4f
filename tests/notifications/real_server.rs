//! TLS and authentication against a mail server that others wrote.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};

use crate::*;

const LOGIN: &str = "smtp-user = 'witness'\nsmtp-password-env = 'PASSWORD'";
const ROOT: &str = "root-cert = ['root.pem']";
const PASSWORD: &str = "p@ss w/rd";

struct Server {
    process: Child,
    port: String,
    witness: Witness,
}

impl Server {
    fn start(mode: &str) -> Server {
        let witness = Witness::default();
        let mut root = CertificateParams::default();
        root.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        root.distinguished_name.push(DnType::CommonName, "private root");
        let root = CertifiedIssuer::self_signed(root, KeyPair::generate().unwrap()).unwrap();
        let key = KeyPair::generate().unwrap();
        let leaf = CertificateParams::new(["127.0.0.1".into()]).unwrap().signed_by(&key, &root).unwrap();
        fs::write(witness.home().join("root.pem"), root.pem()).unwrap();
        fs::write(witness.home().join("server.pem"), leaf.pem() + &key.serialize_pem()).unwrap();

        let mut python = Command::new("/usr/bin/python3");
        python.args(["-c", include_str!("smtpd.py"), mode, PASSWORD]).current_dir(witness.home());
        let mut process = python.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let port = BufReader::new(process.stdout.take().unwrap()).lines().next();
        Server { process, port: port.expect("aiosmtpd is installed").unwrap(), witness }
    }

    /// The text that the server received, or what `notify test` complained of.
    fn test(&self, url: &str, settings: &str, password: &str) -> Result<String, String> {
        let (config, inbox) = (self.witness.home().join("config.toml"), self.witness.home().join("inbox"));
        let url = url.replace("HOST", &format!("127.0.0.1:{}", self.port));
        fs::write(&config, format!("[notify]\nsmtp = '{url}'\nmail-from = 'w@monitor.example'\n{settings}")).unwrap();
        fs::remove_file(&inbox).ok();
        let mut command = self.witness.command(&["notify", "test", "--to", HOLDER]);
        let output = command.arg("--config").arg(config).env("PASSWORD", password).output().unwrap();
        assert_eq!(output.status.success(), inbox.exists(), "{}", stderr(&output));
        fs::read_to_string(inbox).map_err(|_| stderr(&output))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.process.kill().and_then(|()| self.process.wait()).ok();
    }
}

#[test]
#[ignore = "needs python3-aiosmtpd"]
fn starttls_and_implicit_tls_check_the_certificate_and_log_in() {
    for (mode, url) in [("starttls", "smtp://HOST?tls=required"), ("implicit", "smtps://HOST")] {
        let (server, settings) = (Server::start(mode), format!("{LOGIN}\n{ROOT}"));
        assert_has(&server.test(url, &settings, PASSWORD).unwrap(), &["THIS IS A TEST", "192.0.2.0/24 AS64511"]);
        assert_has(&server.test(url, LOGIN, PASSWORD).unwrap_err(), &["unknown issuer"]);
        assert_has(&server.test(url, &settings, "wrong").unwrap_err(), &["535"]);
        assert_has(&server.test(url, ROOT, PASSWORD).unwrap_err(), &["530"]);
        server.test(&url.replace("HOST", "witness:p%40ss%20w%2Frd@HOST"), ROOT, "").unwrap();
    }
}

#[test]
#[ignore = "needs python3-aiosmtpd"]
fn starttls_never_falls_back_to_plaintext() {
    let server = Server::start("plain");
    assert_has(&server.test("smtp://HOST", "", "").unwrap(), &["THIS IS A TEST"]);
    assert_has(&server.test("smtp://HOST?tls=required", ROOT, "").unwrap_err(), &["STARTTLS"]);
}
