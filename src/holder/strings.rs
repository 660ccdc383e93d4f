//! A list of strings in the watch file, whose brackets may be left out if it has only one.

use std::fmt;

use serde::de::value::SeqAccessDeserializer;
use serde::de::{Deserialize, Deserializer, Error, SeqAccess, Visitor};
use toml::Spanned;

pub enum Strings {
    One(String),
    List(Vec<Spanned<String>>),
}

impl Strings {
    /// Each string of a key that may be absent, with its place in the file.
    pub fn each(value: &Option<Spanned<Strings>>) -> Vec<Spanned<String>> {
        let Some(value) = value else { return Vec::new() };
        match value.get_ref() {
            Strings::One(text) => vec![Spanned::new(value.span(), text.clone())],
            Strings::List(list) => list.clone(),
        }
    }
}

// Not `#[serde(untagged)]`, which would lose the places that errors name.
impl<'de> Deserialize<'de> for Strings {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Strings, D::Error> {
        deserializer.deserialize_any(OneOrList)
    }
}

struct OneOrList;

impl<'de> Visitor<'de> for OneOrList {
    type Value = Strings;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a string or a list of strings")
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Strings, E> {
        Ok(Strings::One(text.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Strings, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(list)).map(Strings::List)
    }
}
