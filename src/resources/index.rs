//! Lookup of values by prefix.

use super::Prefix;

/// A sorted array, which takes a fraction of a trie's memory and is built in one pass.
#[derive(Debug, Clone)]
pub struct PrefixIndex<T>(Vec<(Prefix, T)>);

impl<T> PrefixIndex<T> {
    /// The values at `prefix` and at every less specific one.
    pub fn covering(&self, prefix: Prefix) -> impl Iterator<Item = &T> {
        prefix.covering().flat_map(|outer| self.between(outer, outer))
    }

    /// The values at `prefix` and at every less or more specific one.
    pub fn overlapping(&self, prefix: Prefix) -> impl Iterator<Item = &T> {
        let inner = self.0[self.0.partition_point(|(key, _)| *key <= prefix)..].iter();
        self.covering(prefix).chain(inner.take_while(move |(key, _)| prefix.covers(*key)).map(|(_, value)| value))
    }

    fn between(&self, first: Prefix, last: Prefix) -> impl Iterator<Item = &T> {
        let rest = self.0[self.0.partition_point(|(key, _)| *key < first)..].iter();
        rest.take_while(move |(key, _)| *key <= last).map(|(_, value)| value)
    }
}

impl<T> FromIterator<(Prefix, T)> for PrefixIndex<T> {
    fn from_iter<I: IntoIterator<Item = (Prefix, T)>>(entries: I) -> PrefixIndex<T> {
        let mut entries: Vec<_> = entries.into_iter().collect();
        entries.sort_by_key(|(prefix, _)| *prefix);
        PrefixIndex(entries)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_less_and_more_specific_prefixes_but_no_neighbours() {
        let texts = ["10.0.0.0/8", "10.0.0.0/16", "10.1.0.0/16", "10.1.255.0/24", "10.2.0.0/16", "::/0"];
        let index: PrefixIndex<_> = texts.into_iter().map(|text| (text.parse().unwrap(), text)).collect();
        let found: Vec<_> = index.overlapping("10.1.0.0/16".parse().unwrap()).copied().collect();
        assert_eq!(found, ["10.0.0.0/8", "10.1.0.0/16", "10.1.255.0/24"]);
    }
}
