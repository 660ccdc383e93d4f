//! The watch file.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::path::Path;
use std::str::FromStr;

use serde::Deserialize;
use toml::Spanned;

use super::{Holder, Watch};
use crate::resources::{ResourceSet, Vrp};
use crate::text::{self, FileError};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WatchFile {
    #[serde(default)]
    holder: Vec<HolderEntry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct HolderEntry {
    name: Spanned<String>,
    #[serde(default)]
    email: Vec<Spanned<String>>,
    #[serde(default)]
    resources: Vec<Spanned<toml::Value>>,
    roas: Option<Vec<Spanned<toml::Value>>>,
}

impl Watch {
    pub fn load(path: &Path) -> Result<Watch, FileError> {
        Watch::parse(path, &text::read(path)?)
    }

    pub fn parse(path: &Path, text: &str) -> Result<Watch, FileError> {
        let source = Source { path, text };
        let mut holders: Vec<Holder> = Vec::new();
        for entry in text::parse_toml::<WatchFile>(path, text)?.holder {
            let holder = source.holder(&entry)?;
            if holders.iter().any(|other| other.name == holder.name) {
                return Err(source.error(&entry.name, format!("there is already a holder named {:?}", holder.name)));
            }
            holders.push(holder);
        }
        Ok(Watch { holders })
    }
}

struct Source<'a> {
    path: &'a Path,
    text: &'a str,
}

impl Source<'_> {
    fn holder(&self, entry: &HolderEntry) -> Result<Holder, FileError> {
        let name = entry.name.get_ref().trim();
        if name.is_empty() || name.contains(char::is_control) {
            return Err(self.error(&entry.name, "a holder's name must be one line of text"));
        }
        let roas: Option<BTreeSet<Vrp>> = entry.roas.as_deref().map(|roas| self.values(roas)).transpose()?;
        let mut sets: Vec<ResourceSet> = self.values(&entry.resources)?;
        sets.push(ResourceSet::of_prefixes(roas.iter().flatten().map(|vrp| vrp.prefix)));
        let resources = ResourceSet::union_of(&sets);
        if resources.is_empty() {
            return Err(self.error(&entry.name, format!("holder {name:?} has no resources to watch")));
        }
        let email = entry.email.iter().map(|address| self.email(address)).collect::<Result<_, _>>()?;
        Ok(Holder { name: name.into(), email, resources, roas })
    }

    fn email(&self, address: &Spanned<String>) -> Result<String, FileError> {
        let text = address.get_ref().trim();
        let plain = |part: &str| {
            !part.is_empty() && !part.contains(|c: char| c.is_whitespace() || c.is_control() || "@<>,;".contains(c))
        };
        match text.split_once('@') {
            Some((user, domain)) if plain(user) && plain(domain) => Ok(text.into()),
            _ => Err(self.error(address, format!("{text:?} is not one mail address such as noc@example.net"))),
        }
    }

    /// Parses a list of strings; a bare AS number may go without quotes.
    fn values<T: FromStr<Err: Display>, C: FromIterator<T>>(
        &self,
        list: &[Spanned<toml::Value>],
    ) -> Result<C, FileError> {
        let parse = |value: &Spanned<toml::Value>| {
            let text = match value.get_ref() {
                toml::Value::String(text) => text.clone(),
                toml::Value::Integer(number) => number.to_string(),
                other => return Err(self.error(value, format!("expected a string, found a {}", other.type_str()))),
            };
            text.parse().map_err(|error| self.error(value, error))
        };
        list.iter().map(parse).collect()
    }

    fn error<T>(&self, value: &Spanned<T>, cause: impl ToString) -> FileError {
        FileError::new(self.path, cause).at(self.text, value.span().start)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Watch, String> {
        Watch::parse(Path::new("watch.toml"), text).map_err(|error| error.to_string())
    }

    #[test]
    fn a_declared_prefix_is_watched_even_if_it_is_not_listed() {
        let watch = parse("[[holder]]\nname = 'a'\nresources = [64500, 'as1']\nroas = ['10.0.0.0/8-9 AS1']").unwrap();
        assert_eq!(watch.holders[0].resources.to_string(), "10.0.0.0/8, AS1, AS64500");
    }

    #[test]
    fn mistakes_name_their_line_and_cause() {
        for (rest, expected) in [
            ("resources = [\n'10.0.0.1/8']", "line 4: \"10.0.0.1/8\" has host bits set"),
            ("resource = ['AS1']", "line 3: unknown field `resource`"),
            ("resources = []", "line 2: holder \"a\" has no resources"),
            ("resources = ['AS1']\nemail = ['a@b, c@d']", "line 4: \"a@b, c@d\" is not one mail address"),
            ("resources = ['AS1']\n[[holder]]\nname = 'a'\nresources = [2]", "line 5: there is already a holder"),
        ] {
            let error = parse(&format!("[[holder]]\nname = 'a'\n{rest}")).unwrap_err();
            assert!(error.starts_with(&format!("watch.toml, {expected}")), "{error}");
        }
    }
}
