//! The HTTP listener: health, metrics and the API.

use std::sync::Arc;

use tokio::net::TcpListener;

use crate::scan::Board;
use crate::time::Time;

#[derive(Clone)]
pub struct Site {
    pub board: Board,
    /// The present, which for the demo is not the wall clock's.
    pub now: Arc<dyn Fn() -> Time + Send + Sync>,
    /// The text of `/metrics`. Blocks.
    pub metrics: Arc<dyn Fn() -> Result<String, crate::store::StoreError> + Send + Sync>,
}

pub async fn serve(_listener: TcpListener, _site: Site, stop: impl Future<Output = ()> + Send + 'static) {
    stop.await
}
