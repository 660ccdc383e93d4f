//! Sets of numbers as sorted ranges.

use serde::{Deserialize, Serialize};

/// Inclusive ranges that ascend and neither overlap nor touch, so equal sets are equal values.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Ranges(Box<[(u128, u128)]>);

impl Ranges {
    pub fn iter(&self) -> impl Iterator<Item = (u128, u128)> + '_ {
        self.0.iter().copied()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// How many numbers there are; one short for the whole of IPv6.
    pub fn size(&self) -> u128 {
        self.iter().fold(0, |size: u128, (low, high)| size.saturating_add(high - low).saturating_add(1))
    }

    pub fn covers(&self, low: u128, high: u128) -> bool {
        self.meeting(low, high).next().is_some_and(|(first, last)| first <= low && high <= last)
    }

    pub fn meets(&self, low: u128, high: u128) -> bool {
        self.meeting(low, high).next().is_some()
    }

    pub fn contains(&self, other: &Ranges) -> bool {
        other.iter().all(|(low, high)| self.covers(low, high))
    }

    pub fn overlaps(&self, other: &Ranges) -> bool {
        let (few, many) = self.by_length(other);
        few.iter().any(|(low, high)| many.meets(low, high))
    }

    pub fn union(&self, other: &Ranges) -> Ranges {
        self.iter().chain(other.iter()).collect()
    }

    pub fn intersection(&self, other: &Ranges) -> Ranges {
        let (few, many) = self.by_length(other);
        let clipped = |(low, high)| many.meeting(low, high).map(move |(first, last)| (first.max(low), last.min(high)));
        Ranges(few.iter().flat_map(clipped).collect())
    }

    pub fn difference(&self, other: &Ranges) -> Ranges {
        let mut kept = Vec::new();
        for (low, high) in self.iter() {
            let mut rest = Some(low);
            for (first, last) in other.meeting(low, high) {
                kept.extend(rest.filter(|&from| from < first).map(|from| (from, first - 1)));
                rest = last.checked_add(1).filter(|&from| from <= high);
            }
            kept.extend(rest.map(|from| (from, high)));
        }
        Ranges(kept.into())
    }

    fn meeting(&self, low: u128, high: u128) -> impl Iterator<Item = (u128, u128)> + '_ {
        let start = self.0.partition_point(|&(_, last)| last < low);
        self.0[start..].iter().copied().take_while(move |&(first, _)| first <= high)
    }

    fn by_length<'a>(&'a self, other: &'a Ranges) -> (&'a Ranges, &'a Ranges) {
        if self.0.len() <= other.0.len() { (self, other) } else { (other, self) }
    }
}

impl FromIterator<(u128, u128)> for Ranges {
    /// Takes ranges in any order; one whose ends are crossed is empty.
    fn from_iter<I: IntoIterator<Item = (u128, u128)>>(ranges: I) -> Ranges {
        let mut ranges: Vec<_> = ranges.into_iter().filter(|(low, high)| low <= high).collect();
        ranges.sort_unstable();
        ranges.dedup_by(|next, kept| {
            let joins = next.0 <= kept.1.saturating_add(1);
            if joins {
                kept.1 = kept.1.max(next.1);
            }
            joins
        });
        Ranges(ranges.into())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn members(ranges: &Ranges) -> BTreeSet<u128> {
        ranges.iter().flat_map(|(low, high)| low..=high).collect()
    }

    fn canonical<'a>(members: impl Iterator<Item = &'a u128>) -> Ranges {
        members.map(|&number| (number, number)).collect()
    }

    /// Small ranges at both ends of the number line, where arithmetic overflows.
    fn ranges() -> impl Strategy<Value = Vec<(u128, u128)>> {
        let range = (any::<bool>(), 0..24u128, 0..6u128).prop_map(|(top, offset, width)| match top {
            true => (u128::MAX - offset - width, u128::MAX - offset),
            false => (offset, offset + width),
        });
        prop::collection::vec(range, 0..8)
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(3779), ..ProptestConfig::default() })]

        #[test]
        fn algebra_agrees_with_plain_sets(left in ranges(), right in ranges()) {
            let plain = |ranges: &[(u128, u128)]| ranges.iter().flat_map(|&(low, high)| low..=high).collect::<BTreeSet<_>>();
            let (x, y) = (plain(&left), plain(&right));
            let (a, b): (Ranges, Ranges) = (left.into_iter().collect(), right.into_iter().collect());
            prop_assert_eq!(&members(&a), &x);
            prop_assert_eq!(a.size(), x.len() as u128);
            prop_assert_eq!(a.union(&b), canonical(x.union(&y)));
            prop_assert_eq!(a.intersection(&b), canonical(x.intersection(&y)));
            prop_assert_eq!(a.difference(&b), canonical(x.difference(&y)));
            prop_assert_eq!(a.contains(&b), x.is_superset(&y));
            prop_assert_eq!(a.overlaps(&b), !x.is_disjoint(&y));
        }
    }
}
