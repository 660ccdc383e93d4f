//! One scrape's registry.

use prometheus::core::Collector;
use prometheus::{GaugeVec, IntCounterVec, Opts, Registry, TextEncoder};

/// Names, help and label names are constants, so only a mistake in this module can make the registry refuse one.
const WELL_FORMED: &str = "metrics are well formed and distinct";

#[derive(Default)]
pub struct Page(Registry);

pub struct Gauges<const LABELS: usize>(GaugeVec);
pub struct Counters<const LABELS: usize>(IntCounterVec);

impl Page {
    pub fn gauges<const N: usize>(&self, name: &str, labels: [&str; N], help: &str) -> Gauges<N> {
        Gauges(self.register(GaugeVec::new(options(name, help), &labels)))
    }

    pub fn counters<const N: usize>(&self, name: &str, labels: [&str; N], help: &str) -> Counters<N> {
        Counters(self.register(IntCounterVec::new(options(name, help), &labels)))
    }

    pub fn gauge(&self, name: &str, help: &str, value: impl Number) {
        self.gauges(name, [], help).add([], value);
    }

    pub fn counter(&self, name: &str, help: &str, value: u64) {
        self.counters(name, [], help).add([], value);
    }

    pub fn text(self) -> String {
        TextEncoder::new().encode_to_string(&self.0.gather()).expect(WELL_FORMED)
    }

    fn register<T: Collector + Clone + 'static>(&self, family: prometheus::Result<T>) -> T {
        let family = family.expect(WELL_FORMED);
        self.0.register(Box::new(family.clone())).expect(WELL_FORMED);
        family
    }
}

fn options(name: &str, help: &str) -> Opts {
    Opts::new(name, help).namespace("rpki_witness")
}

impl<const N: usize> Gauges<N> {
    /// A series begins at zero, so adding zero makes it exist.
    pub fn add(&self, labels: [&str; N], value: impl Number) {
        self.0.with_label_values(&labels).add(value.to_f64());
    }
}

impl<const N: usize> Counters<N> {
    pub fn add(&self, labels: [&str; N], value: u64) {
        self.0.with_label_values(&labels).inc_by(value);
    }
}

pub trait Number {
    fn to_f64(self) -> f64;
}

macro_rules! numbers {
    ($($type:ty)+) => {$(
        impl Number for $type {
            fn to_f64(self) -> f64 {
                self as f64
            }
        }
    )+};
}
numbers!(i32 u32 i64 u64 usize f64);

impl Number for bool {
    fn to_f64(self) -> f64 {
        self.into()
    }
}
