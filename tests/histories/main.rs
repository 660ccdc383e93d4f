//! Seeded histories in which key rolls, harm, outages, limits, decisions and edits of the watch file all overlap.
//! Every scan is a new process, and is held against the design's four invariants.
//!
//! `HISTORY_SEEDS=0-1999` widens the search, and `HISTORY_SEEDS=17` plays one. A failure prints its history.

#[path = "../support/mod.rs"]
pub mod support;

mod history;
mod oracle;
mod rpki;
mod sight;

use std::panic::catch_unwind;

/// Rollovers behind outages and limits, decisions on a rival that is out of sight, and a CA restored as a rival rolls.
const RARE: &str = "18,309,347,409,435,491,943,1821";

/// SplitMix64.
pub struct Dice(u64);

impl Dice {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mixed ^ mixed >> 31) as usize % bound
    }

    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == 0
    }

    pub fn pick<T>(&mut self, items: impl IntoIterator<Item = T>) -> Option<T> {
        let mut items = Vec::from_iter(items);
        (!items.is_empty()).then(|| items.swap_remove(self.below(items.len())))
    }
}

#[test]
fn composed_histories_keep_the_four_invariants() {
    let seeds = std::env::var("HISTORY_SEEDS").unwrap_or(format!("0-11,{RARE}"));
    let seeds = seeds.split(',').flat_map(|range| {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        first.parse().unwrap()..=last.parse::<u64>().unwrap()
    });
    let outcomes = Vec::from_iter(seeds.map(|seed| catch_unwind(|| history::play(seed)).map_err(|_| seed)));
    println!("{} histories, {} scans", outcomes.len(), outcomes.iter().flatten().sum::<usize>());
    assert_eq!(Vec::from_iter(outcomes.into_iter().filter_map(Result::err)), [0; 0], "these seeds failed");
}
