//! What reaches routers and people.

use std::collections::BTreeMap;

use super::page::Page;
use crate::resources::Payloads;
use crate::store::DeliveryFigures;
use crate::time::Time;

type ByLabel = BTreeMap<&'static str, u64>;

#[derive(Debug)]
pub struct RtrFigures {
    /// `None` while routers are told "no data".
    pub serial: Option<u32>,
    pub clients_by_version: ByLabel,
    pub connections: u64,
    pub dropped_by_reason: ByLabel,
    pub queries_by_type: ByLabel,
    pub errors_sent_by_code: ByLabel,
    pub errors_received_by_code: ByLabel,
    pub bytes_sent: u64,
    pub bytes_received: u64,
}

pub fn rtr(page: &Page, rtr: &RtrFigures) {
    page.gauge("rtr_has_data", "Whether routers get a table, and not No Data Available.", rtr.serial.is_some());
    if let Some(serial) = rtr.serial {
        page.gauge("rtr_serial", "The serial number that routers are given.", serial);
    }
    let clients = page.gauges("rtr_clients", ["version"], "Open RTR connections; none is before the first query.");
    rtr.clients_by_version.iter().for_each(|(version, &count)| clients.add([version], count));
    page.counter("rtr_connections_total", "RTR connections accepted.", rtr.connections);
    page.counter("rtr_sent_bytes_total", "Bytes sent to routers.", rtr.bytes_sent);
    page.counter("rtr_received_bytes_total", "Bytes received from routers.", rtr.bytes_received);
    for (name, label, help, counts) in [
        ("rtr_dropped_total", "reason", "Connections that the cache cut.", &rtr.dropped_by_reason),
        ("rtr_queries_total", "type", "Queries from routers.", &rtr.queries_by_type),
        ("rtr_errors_sent_total", "code", "Error Reports sent to routers.", &rtr.errors_sent_by_code),
        ("rtr_errors_received_total", "code", "Error Reports from routers.", &rtr.errors_received_by_code),
    ] {
        let family = page.counters(name, [label], help);
        counts.iter().for_each(|(value, &count)| family.add([value], count));
    }
}

pub fn served(page: &Page, payloads: Option<&Payloads>) {
    let Some(payloads) = payloads else { return };
    let served = page.gauges("rtr_payloads", ["type"], "What routers are given, after SLURM and protection.");
    served.add(["vrp"], payloads.vrps.len());
    served.add(["router_key"], payloads.router_keys.len());
    served.add(["aspa"], payloads.aspas.len());
}

pub fn deliveries(page: &Page, channels: &[DeliveryFigures], now: Time) {
    let pending = page.gauges("notifications_pending", ["channel"], "Notifications that wait to be delivered.");
    let wait = page.gauges("notifications_wait_seconds", ["channel"], "How long the oldest has waited; 0 if none.");
    let delivered = page.counters("notifications_delivered_total", ["channel"], "Notifications delivered.");
    let failures = page.counters("notifications_failures_total", ["channel"], "Attempts at delivery that failed.");
    let abandoned = page.counters("notifications_abandoned_total", ["channel"], "Notifications given up for good.");
    let held = page.counters("notifications_held_back_total", ["channel"], "News that a rate limit has delayed.");
    for figures in channels {
        let channel = [figures.channel];
        pending.add(channel, figures.pending);
        wait.add(channel, figures.oldest_pending.map_or(0, |since| (now - since).max(0)));
        delivered.add(channel, figures.delivered);
        failures.add(channel, figures.failed_attempts);
        abandoned.add(channel, figures.abandoned);
        held.add(channel, figures.held_back);
    }
}
