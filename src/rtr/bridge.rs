//! The OpenSSH `rpki-rtr` subsystem (RFC 8210, 9.1): joins standard input and output to the plain TCP port.

use std::io::{self, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpStream};

/// Ends when the cache closes the connection, which it does once the router has.
pub async fn bridge(address: SocketAddr) -> io::Result<()> {
    tokio::task::spawn_blocking(move || relay(address, io::stdin(), io::stdout().lock())).await?
}

pub(super) fn relay(
    address: SocketAddr,
    mut from_router: impl Read + Send + 'static,
    mut to_router: impl Write,
) -> io::Result<()> {
    let mut from_cache = TcpStream::connect(address).map_err(|error| {
        io::Error::new(error.kind(), format!("cannot reach the RTR listener at {address}: {error}"))
    })?;
    from_cache.set_nodelay(true)?;
    let mut to_cache = from_cache.try_clone()?;
    // Detached, because a read of standard input cannot be interrupted and would hold up the runtime's exit.
    std::thread::spawn(move || {
        // However this direction ends, the cache then closes the other one.
        let _ = forward(&mut from_router, &mut to_cache);
        let _ = to_cache.shutdown(Shutdown::Write);
    });
    match forward(&mut from_cache, &mut to_router) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}

/// Unlike `io::copy`, leaves nothing waiting in the line buffer of standard output.
fn forward(from: &mut impl Read, to: &mut impl Write) -> io::Result<()> {
    let mut buffer = vec![0; 1 << 16];
    loop {
        match from.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            read => to.write_all(&buffer[..read?]).and_then(|()| to.flush())?,
        }
    }
}
