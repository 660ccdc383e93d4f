//! The `[rtr]` table of the configuration file.

use std::net::SocketAddr;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use tokio_rustls::TlsAcceptor;

use super::pdu::Version;
use super::{Stop, Timers, tls};
use crate::endpoint::Endpoint;
use crate::text::FileError;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Settings {
    /// `--rtr`. `None` leaves it to the default.
    #[serde(deserialize_with = "Endpoint::given")]
    pub listen: Option<Vec<SocketAddr>>,
    /// `--rtr-tls`.
    #[serde(deserialize_with = "Endpoint::list")]
    pub listen_tls: Vec<SocketAddr>,
    pub certificate: Option<PathBuf>,
    pub key: Option<PathBuf>,
    pub client_ca: Option<PathBuf>,
    /// Over all listeners.
    pub max_clients: NonZeroUsize,
    /// For routers that follow an older draft of version 2.
    pub max_version: Version,
    pub on_stop: Stop,
    pub timers: Timers,
}

#[derive(Debug, thiserror::Error)]
pub enum SettingsError {
    #[error("RTR over TLS needs `{0}` in the [rtr] table of the configuration file")]
    Missing(&'static str),
    #[error("`client-ca` in the [rtr] table protects only TLS listeners, and there is none; set `listen-tls`")]
    IdleClientCa,
    #[error(transparent)]
    File(#[from] FileError),
}

impl Default for Settings {
    fn default() -> Settings {
        Settings {
            listen: None,
            listen_tls: Vec::new(),
            certificate: None,
            key: None,
            client_ca: None,
            // Leaves the scanner half of the usual 1,024 descriptors.
            max_clients: const { NonZeroUsize::new(500).unwrap() },
            max_version: Version::V2,
            on_stop: Stop::default(),
            timers: Timers::default(),
        }
    }
}

impl Settings {
    /// Reads the certificate files; `None` if there is no TLS listener.
    pub fn tls_acceptor(&self) -> Result<Option<TlsAcceptor>, SettingsError> {
        if self.listen_tls.is_empty() {
            return if self.client_ca.is_some() { Err(SettingsError::IdleClientCa) } else { Ok(None) };
        }
        let certificate = self.certificate.as_ref().ok_or(SettingsError::Missing("certificate"))?;
        let key = self.key.as_ref().ok_or(SettingsError::Missing("key"))?;
        Ok(Some(tls::acceptor(certificate, key, self.client_ca.as_deref())?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Settings, String> {
        crate::text::parse_toml("f".as_ref(), text).map_err(|error| error.to_string())
    }

    #[test]
    fn absent_keys_take_their_defaults() {
        assert_eq!(parse("").unwrap(), Settings::default());
        let settings = parse("listen = ['[::1]:323']\non-stop = 'shutdown'\ntimers.retry = 30").unwrap();
        assert_eq!((settings.on_stop, settings.timers), (Stop::Shutdown, Timers::new(3_600, 30, 7_200).unwrap()));
        assert_eq!(parse(&toml::to_string(&settings).unwrap()).unwrap(), settings);
    }

    #[test]
    fn mistakes_are_named() {
        for (text, cause) in [
            ("\nmax-client = 5", "f, line 2: unknown field `max-client`"),
            ("max-version = 3", "must be 0, 1 or 2, not 3"),
            ("max-clients = 0", "nonzero"),
            ("[timers]\nexpires = 900", "f, line 2: unknown field `expires`"),
            ("[timers]\nexpire = 900", "expire (900) must be longer than both refresh (3600)"),
        ] {
            assert!(parse(text).unwrap_err().contains(cause), "{:?}", parse(text));
        }
        let tls = |text| parse(text).unwrap().tls_acceptor().map(|acceptor| acceptor.is_some());
        assert!(matches!(tls(""), Ok(false)));
        assert!(matches!(tls("listen-tls = ['[::1]:324']\nkey = 'k'"), Err(SettingsError::Missing("certificate"))));
        assert!(matches!(tls("client-ca = 'ca.pem'"), Err(SettingsError::IdleClientCa)));
    }
}
