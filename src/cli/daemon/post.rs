//! The thread that delivers notifications, so that a dead mail server never delays a scan.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;

use super::Now;
use crate::notify::Courier;
use crate::scan::Board;
use crate::text::printable;

/// How often retries, hold-downs and reminders are looked at.
const ROUND: Duration = Duration::from_secs(5);

/// How long a stop waits for a delivery. One that is cut short stays in the outbox.
const LAST_CALL: Duration = Duration::from_secs(5);

enum Order {
    Wake,
    Reconsider,
    Replace(Box<Courier>),
    Stop(Sender<()>),
}

pub struct Post(Sender<Order>);

impl Post {
    pub fn start(mut courier: Courier, board: Board, now: Now) -> Post {
        let (orders, inbox) = mpsc::channel();
        std::thread::spawn(move || {
            loop {
                let status = board.read();
                if let Err(error) = courier.dispatch(&status.state, &status.watch, now()) {
                    tracing::error!("notifications are held up: {}", printable(&error.to_string()));
                }
                drop(status);
                match inbox.recv_timeout(ROUND) {
                    Ok(Order::Replace(new)) => courier.replace(*new),
                    Ok(Order::Reconsider) => courier.reconsider(),
                    Ok(Order::Wake) | Err(RecvTimeoutError::Timeout) => {}
                    Ok(Order::Stop(waiter)) => return drop((courier.finish(), waiter)),
                    Err(RecvTimeoutError::Disconnected) => return,
                }
            }
        });
        Post(orders)
    }

    pub fn wake(&self) {
        self.order(Order::Wake);
    }

    /// For when the watch file has changed.
    pub fn reconsider(&self) {
        self.order(Order::Reconsider);
    }

    pub fn replace(&self, courier: Courier) {
        self.order(Order::Replace(courier.into()));
    }

    pub fn stop(&self) {
        let (waiter, done) = mpsc::channel();
        self.order(Order::Stop(waiter));
        let _ = done.recv_timeout(LAST_CALL);
    }

    fn order(&self, order: Order) {
        if self.0.send(order).is_err() {
            tracing::debug!("the thread that delivers notifications has ended");
        }
    }
}
