//! All the payloads of one scan.

use std::cmp::Ordering;

use rayon::slice::ParallelSliceMut;

use super::{Asn, Aspa, RouterKey, Vrp};

/// A customer with more providers than this loses all its ASPAs, as the ASPA profile advises.
pub const MAX_PROVIDERS: usize = 10_000;

/// A payload and its trust anchor, as an index into [`Payloads::anchors`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Anchored<T> {
    pub payload: T,
    pub anchor: u16,
}

/// Once [normalised](Payloads::normalised), each list ascends, holds a payload once, and has one ASPA per customer.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Payloads {
    pub anchors: Vec<String>,
    pub vrps: Vec<Anchored<Vrp>>,
    pub router_keys: Vec<Anchored<RouterKey>>,
    pub aspas: Vec<Anchored<Aspa>>,
}

impl Payloads {
    /// The index of this trust anchor, which is added if it is new.
    pub fn anchor_index(&mut self, name: &str) -> u16 {
        let index = self.anchors.iter().position(|known| known == name).unwrap_or_else(|| {
            self.anchors.push(name.to_owned());
            self.anchors.len() - 1
        });
        index as u16
    }

    pub fn anchor_name<T>(&self, entry: &Anchored<T>) -> &str {
        self.anchors.get(usize::from(entry.anchor)).map_or("", String::as_str)
    }

    /// A payload found under several trust anchors is credited to the first of them.
    pub fn normalised(mut self) -> Payloads {
        sort_unique(&mut self.vrps);
        sort_unique(&mut self.router_keys);
        self.aspas.sort_unstable_by_key(|entry| (entry.payload.customer, entry.anchor));
        self.aspas.dedup_by(|next, kept| {
            let same = next.payload.customer == kept.payload.customer;
            if same {
                kept.payload.providers.append(&mut next.payload.providers);
            }
            same
        });
        self.aspas.retain_mut(|entry| {
            let providers = &mut entry.payload.providers;
            providers.sort_unstable();
            providers.dedup();
            if providers.len() > 1 {
                providers.retain(|&provider| provider != Asn(0));
            }
            if providers.len() > MAX_PROVIDERS {
                let customer = entry.payload.customer;
                tracing::warn!(
                    "the ASPAs of {customer} have over {MAX_PROVIDERS} providers together, and are left out"
                );
            }
            providers.len() <= MAX_PROVIDERS
        });
        self
    }

    pub fn has_vrp(&self, vrp: &Vrp) -> bool {
        self.vrps.binary_search_by(|entry| entry.payload.cmp(vrp)).is_ok()
    }

    pub fn has_router_key(&self, key: &RouterKey) -> bool {
        self.router_keys.binary_search_by(|entry| entry.payload.cmp(key)).is_ok()
    }

    pub fn aspa(&self, customer: Asn) -> Option<&Aspa> {
        let index = self.aspas.binary_search_by_key(&customer, |entry| entry.payload.customer).ok()?;
        Some(&self.aspas[index].payload)
    }
}

fn sort_unique<T: Ord + Send>(entries: &mut Vec<Anchored<T>>) {
    entries.par_sort_unstable();
    entries.dedup_by(|next, kept| next.payload == kept.payload);
    entries.shrink_to_fit();
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Before,
    After,
}

/// The items that only one of two ascending sequences has.
pub fn differences<T: Ord>(
    before: impl IntoIterator<Item = T>,
    after: impl IntoIterator<Item = T>,
) -> impl Iterator<Item = (Side, T)> {
    let (mut before, mut after) = (before.into_iter().peekable(), after.into_iter().peekable());
    std::iter::from_fn(move || {
        loop {
            let order = match (before.peek(), after.peek()) {
                (Some(old), Some(new)) => old.cmp(new),
                (Some(_), None) => Ordering::Less,
                (None, _) => Ordering::Greater,
            };
            match order {
                Ordering::Less => return before.next().map(|item| (Side::Before, item)),
                Ordering::Greater => return after.next().map(|item| (Side::After, item)),
                Ordering::Equal => drop((before.next(), after.next())),
            }
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn aspa(customer: u32, providers: impl IntoIterator<Item = u32>) -> Anchored<Aspa> {
        Anchored {
            payload: Aspa { customer: Asn(customer), providers: providers.into_iter().map(Asn).collect() },
            anchor: 0,
        }
    }

    #[test]
    fn a_customers_aspas_are_merged_and_capped() {
        let aspas =
            vec![aspa(1, [0]), aspa(2, [0]), aspa(1, [7, 9]), aspa(1, [8, 9]), aspa(3, 4..10_004), aspa(3, [2])];
        assert_eq!(Payloads { aspas, ..Default::default() }.normalised().aspas, [aspa(1, [7, 8, 9]), aspa(2, [0])]);
    }

    #[test]
    fn differences_name_their_side() {
        let found: Vec<_> = differences([1, 2, 4], [2, 3, 4, 5]).collect();
        assert_eq!(found, [(Side::Before, 1), (Side::After, 3), (Side::After, 5)]);
    }
}
