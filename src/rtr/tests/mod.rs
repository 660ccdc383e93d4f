mod deltas;
mod peers;
mod protocol;
mod router;
mod sockets;
mod tls;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpListener, TcpStream};
use tokio::sync::oneshot;
use tokio::task::JoinHandle;
use tokio_rustls::TlsAcceptor;

use super::stats::Stats;
use super::{Cache, Stop, Timers, serve};
use crate::resources::{Anchored, Asn, Family, Payloads, Prefix, Vrp, sample};

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

fn table(lines: &[&str]) -> Arc<Payloads> {
    Arc::new(sample::table(lines))
}

/// That many IPv6 VRPs, of 32 bytes each on the wire.
fn large_table(count: u32, asn: u32) -> Arc<Payloads> {
    let vrp = |index: u32| {
        let prefix = Prefix::around(Family::V6, 0x2001_0db8 << 96 | u128::from(index) << 64, 64).unwrap();
        Anchored { payload: Vrp { prefix, max_length: 64, asn: Asn(asn) }, anchor: 0 }
    };
    Arc::new(Payloads { vrps: (0..count).map(vrp).collect(), ..Payloads::default() })
}

struct Server {
    cache: Cache,
    address: SocketAddr,
    stop: oneshot::Sender<Stop>,
    task: JoinHandle<()>,
}

impl Server {
    async fn start(timers: Timers, tls: Option<TlsAcceptor>) -> Server {
        Server::on(([127, 0, 0, 1], 0).into(), timers, tls).await
    }

    async fn on(address: SocketAddr, timers: Timers, tls: Option<TlsAcceptor>) -> Server {
        let listener = TcpListener::bind(address).await.unwrap();
        let (cache, address, (stop, stopped)) =
            (Cache::new(timers), listener.local_addr().unwrap(), oneshot::channel());
        let task = tokio::spawn(serve(listener, tls, cache.clone(), async { stopped.await.unwrap_or_default() }));
        Server { cache, address, stop, task }
    }

    async fn serving(payloads: Arc<Payloads>) -> Server {
        let server = Server::start(Timers::default(), None).await;
        server.cache.update(payloads);
        server
    }

    async fn connect(&self) -> TcpStream {
        TcpStream::connect(self.address).await.unwrap()
    }

    async fn until(&self, condition: impl Fn(&Stats) -> bool) {
        let waiting = async {
            while !condition(&self.cache.stats()) {
                tokio::time::sleep(Duration::from_millis(5)).await;
            }
        };
        tokio::time::timeout(PATIENCE, waiting).await.unwrap_or_else(|_| panic!("{:?}", self.cache.stats()));
    }
}
