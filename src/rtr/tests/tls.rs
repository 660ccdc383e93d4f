use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair};
use rustls::pki_types::PrivateKeyDer;
use rustls::{ClientConfig, RootCertStore};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;

use super::router::{Router, Table, read_pdu, reset_query};
use super::*;
use crate::rtr::tls::acceptor;
use crate::tls::provider;

type Identity = (rcgen::Certificate, KeyPair);

/// A CA, with `ca.pem` and the cache's `cache.pem` and `cache.key` on disk.
struct Pki {
    ca: CertifiedIssuer<'static, KeyPair>,
    directory: tempfile::TempDir,
}

impl Pki {
    fn new() -> Pki {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        let ca = CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap();
        let pki = Pki { ca, directory: tempfile::tempdir().unwrap() };
        let (certificate, key) = pki.issue("cache.example");
        pki.save("ca.pem", &pki.ca.pem());
        pki.save("cache.pem", &format!("\u{feff}{}", certificate.pem().replace('\n', "\r\n")));
        pki.save("cache.key", &key.serialize_pem());
        pki
    }

    fn issue(&self, name: &str) -> Identity {
        let key = KeyPair::generate().unwrap();
        (CertificateParams::new([name.to_owned()]).unwrap().signed_by(&key, &self.ca).unwrap(), key)
    }

    fn save(&self, name: &str, text: &str) {
        std::fs::write(self.directory.path().join(name), text).unwrap();
    }

    fn acceptor(&self, certificate: &str, key: &str, client_ca: Option<&str>) -> Result<TlsAcceptor, String> {
        let path = |name: &str| self.directory.path().join(name);
        acceptor(&path(certificate), &path(key), client_ca.map(path).as_deref())
            .map_err(|error| error.to_string().replace(path("").to_str().unwrap(), ""))
    }

    async fn server(&self, client_ca: Option<&str>) -> Server {
        Server::start(Timers::default(), Some(self.acceptor("cache.pem", "cache.key", client_ca).unwrap())).await
    }

    async fn connect(&self, server: &Server, identity: Option<Identity>) -> TlsStream<TcpStream> {
        let mut roots = RootCertStore::empty();
        roots.add(self.ca.der().clone()).unwrap();
        let builder = ClientConfig::builder_with_provider(provider());
        let builder = builder.with_safe_default_protocol_versions().unwrap().with_root_certificates(roots);
        let config = match identity {
            None => builder.with_no_client_auth(),
            Some((certificate, key)) => {
                let key = PrivateKeyDer::Pkcs8(key.serialize_der().into());
                builder.with_client_auth_cert(vec![certificate.into()], key).unwrap()
            }
        };
        let connector = TlsConnector::from(Arc::new(config));
        connector.connect("cache.example".try_into().unwrap(), server.connect().await).await.unwrap()
    }
}

#[tokio::test]
async fn a_table_arrives_whole_beside_failed_handshakes() {
    let (pki, payloads) = (Pki::new(), large_table(10_000, 1));
    let server = pki.server(None).await;
    server.cache.update(payloads.clone());
    let _silent = server.connect().await;
    server.connect().await.write_all(&reset_query(1)).await.unwrap();
    assert_eq!(Router::load(&mut pki.connect(&server, None).await, 2).await.table, Table::of(&payloads, 2));
    server.until(|stats| stats.dropped["tls"] == 1).await;
}

#[tokio::test]
async fn a_client_certificate_must_come_from_the_ca_and_name_the_address() {
    let pki = Pki::new();
    let server = pki.server(Some("ca.pem")).await;
    server.cache.update(table(&[]));
    let wrong = [pki.issue("192.0.2.1"), pki.issue("router.example"), Pki::new().issue("127.0.0.1")];
    for identity in wrong.into_iter().map(Some).chain([None]) {
        let mut stream = pki.connect(&server, identity).await;
        let _may_be_closed = stream.write_all(&reset_query(1)).await;
        assert_eq!(read_pdu(&mut stream).await, None);
    }
    server.until(|stats| stats.dropped["tls"] == 4).await;

    let mut stream = pki.connect(&server, Some(pki.issue("127.0.0.1"))).await;
    Router::load(&mut stream, 1).await;
    server.stop.send(Stop::Restart).unwrap();
    assert_eq!(stream.read(&mut [0]).await.unwrap(), 0);
}

#[test]
fn a_wrong_file_is_named_with_its_cause() {
    let pki = Pki::new();
    pki.save("other.key", &KeyPair::generate().unwrap().serialize_pem());
    pki.save("cut.pem", &pki.ca.pem()[..100]);
    pki.save("junk.pem", "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n");
    for (certificate, key, client_ca, expected) in [
        ("absent.pem", "cache.key", None, "absent.pem: "),
        ("cache.key", "cache.key", None, "cache.key: there is no PEM certificate"),
        ("cut.pem", "cache.key", None, "cut.pem: this PEM file is damaged"),
        ("junk.pem", "cache.key", None, "junk.pem: this is not a usable X.509"),
        ("cache.pem", "ca.pem", None, "ca.pem: there is no unencrypted PEM private key"),
        ("cache.pem", "other.key", None, "other.key: this is not the key of the first certificate in cache.pem"),
        ("cache.pem", "cache.key", Some("other.key"), "other.key: there is no PEM certificate"),
        ("cache.pem", "cache.key", Some("junk.pem"), "junk.pem: this is not a usable X.509"),
    ] {
        let error = pki.acceptor(certificate, key, client_ca).err().unwrap();
        assert!(error.starts_with(expected), "{error}");
    }
}
