//! The design's invariants over random histories. `PROPTEST_CASES` and `PROPTEST_RNG_SEED` widen the search.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::operations::{ADVERSE, Player, ROUTINE, histories};
use crate::support::*;

fn config(seed: u64) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(seed);
    ProptestConfig { cases: 10, rng_seed, max_shrink_iters: 40, failure_persistence: None, ..ProptestConfig::default() }
}

proptest! {
    #![proptest_config(config(1))]
    #[test]
    fn every_vrp_that_comes_or_goes_is_accounted_for(history in histories([ROUTINE, ADVERSE].concat())) {
        let ((mut s, _), mut player) = (Story::standard(), Player::default());
        for steps in &history {
            player.play(&mut s, steps);
            let report = s.scan_anything();
            assert!(!report.has("modification", "repository"), "no cause was found in{report}");
        }
    }
}

proptest! {
    #![proptest_config(config(2))]
    #[test]
    fn routine_operation_opens_nothing(history in histories(ROUTINE.to_vec())) {
        let ((mut s, _), mut player) = (Story::standard(), Player::default());
        for steps in &history {
            player.play(&mut s, steps);
            s.scan([]);
        }
    }
}

proptest! {
    #![proptest_config(config(3))]
    /// No scan is repeated here, so each change also follows directly on the one before.
    #[test]
    fn incremental_scans_equal_full_ones(history in histories([ROUTINE, ADVERSE].concat())) {
        let ((mut s, _), mut player) = (Story::unscanned(Via::default()), Player::default());
        let (thorough, mut previous) = (Witness::default(), None);
        for steps in [Vec::new()].iter().chain(&history) {
            player.play(&mut s, steps);
            let flags = s.stage();
            let (incremental, full) = (s.witness.scan(&flags), thorough.scan(&[flags, vec!["--full".into()]].concat()));
            assert!(incremental == full, "incremental:{incremental}\n{:?}\nfull:{full}\n{:?}", incremental.vrps, full.vrps);
            assert_eq!(s.witness.objects(), thorough.objects());
            let faults = previous.map(|previous| full.faults_after(&previous)).unwrap_or_default();
            assert!(faults.is_empty(), "{faults:#?} in{full}");
            previous = Some(full);
        }
    }
}
