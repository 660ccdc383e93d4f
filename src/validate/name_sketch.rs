//! A Bloom filter of an edition's file names, so that a search need not read half a million of them.

/// Names are cut into overlapping pieces of this many bytes, and each piece sets one bit.
const PIECE: usize = 3;
const BITS_PER_BYTE_OF_NAME: usize = 3;

#[derive(Debug, Clone)]
pub(super) struct NameSketch(Box<[u8]>);

impl NameSketch {
    pub fn of<'a>(names: impl Iterator<Item = &'a str> + Clone) -> NameSketch {
        let length: usize = names.clone().map(str::len).sum();
        let mut bits = vec![0; length * BITS_PER_BYTE_OF_NAME / 8 + 1];
        let size = bits.len();
        names.for_each(|name| places(name, size).for_each(|(byte, bit)| bits[byte] |= bit));
        NameSketch(bits.into())
    }

    /// `false` only if no name contains the text.
    pub fn may_contain(&self, text: &str) -> bool {
        places(text, self.0.len()).all(|(byte, bit)| self.0[byte] & bit != 0)
    }
}

/// The hash has no key: names that are chosen to collide only have their own edition read.
fn places(text: &str, size: usize) -> impl Iterator<Item = (usize, u8)> {
    const GOLDEN_RATIO: u32 = 0x9e37_79b1;
    text.as_bytes().array_windows::<PIECE>().map(move |&[a, b, c]| {
        let hash = u32::from_le_bytes([a, b, c, 0]).wrapping_mul(GOLDEN_RATIO);
        let place = (u64::from(hash) * (size as u64 * 8)) >> 32;
        ((place / 8) as usize, 1 << (place % 8))
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn no_part_of_a_name_is_ruled_out(names in prop::collection::vec("[ -~]{0,12}", 1..6)) {
            let sketch = NameSketch::of(names.iter().map(String::as_str));
            for name in &names {
                for end in 0..=name.len() {
                    prop_assert!((0..=end).all(|start| sketch.may_contain(&name[start..end])));
                }
            }
        }
    }

    #[test]
    fn nearly_all_other_texts_are_ruled_out() {
        let name = |n: u32| format!("{}.roa", &crate::object::Hash::of(&n.to_be_bytes()).to_string()[..27]);
        let names: Vec<_> = (0..10).map(name).collect();
        let sketch = NameSketch::of(names.iter().map(String::as_str));
        let passed = (10..1010).filter(|&n| sketch.may_contain(&name(n)[..7])).count();
        assert!(passed < 20, "{passed} of 1000");
    }
}
