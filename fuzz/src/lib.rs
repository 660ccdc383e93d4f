//! Joins libFuzzer to the targets in the main crate's `src/fuzz`.

/// The target of this name. It adds its seeds to its corpus before libFuzzer reads that.
#[macro_export]
macro_rules! target {
    ($name:literal) => {
        use rpki_witness::fuzz::Target;

        libfuzzer_sys::fuzz_target!(
            init: {
                let corpora = concat!(env!("CARGO_MANIFEST_DIR"), "/corpus");
                Target::named($name).write_seeds(corpora.as_ref()).expect("the corpus can be written");
            },
            |input: &[u8]| {
                Target::named($name).run(input);
            }
        );
    };
}
