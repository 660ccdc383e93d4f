//! Lists of ROAs in JSON, as Krill, the RIPE NCC's API and validators write them.

use std::path::Path;

use serde_json::{Map, Value};

use super::RoaList;
use super::roa_list::{Column, vrp};
use crate::resources::Vrp;
use crate::text::FileError;

impl RoaList {
    /// A list of objects, alone or under `roas`. Members are named as the columns of a CSV file are.
    pub fn parse_json(path: &Path, text: &str) -> Result<RoaList, FileError> {
        let refused = |cause: String| FileError::new(path, cause);
        let document: Value = serde_json::from_str(text)
            .map_err(|error| FileError { line: Some(error.line()), ..refused(format!("this is not JSON: {error}")) })?;
        let named = |name: &str| document.get(name).and_then(Value::as_array);
        let entries = document.as_array().or_else(|| named("roas")).or_else(|| named("authorizations"));
        let entries = entries.filter(|entries| !entries.is_empty()).ok_or_else(|| {
            refused(r#"no ROAs found; expected a list such as [{"asn": 64500, "prefix": "192.0.2.0/24"}]"#.into())
        })?;
        let read = |(index, entry): (usize, &Value)| {
            let vrp = entry.as_object().ok_or_else(|| "it is not an object".into()).and_then(entry_as_vrp);
            vrp.map_err(|cause| refused(format!("ROA {} of the list: {cause}", index + 1)))
        };
        Ok(RoaList { vrps: entries.iter().enumerate().map(read).collect::<Result<_, _>>()?, skipped: Vec::new() })
    }
}

fn entry_as_vrp(entry: &Map<String, Value>) -> Result<Vrp, String> {
    let member = |column| {
        let mut values = entry.iter().filter(|(name, value)| Column::named(name) == Some(column) && !value.is_null());
        match (values.next(), values.next()) {
            (Some((one, _)), Some((other, _))) => Err(format!("{one:?} and {other:?} mean the same")),
            (Some((_, Value::String(text))), None) => Ok(text.trim().to_owned()),
            (value, _) => Ok(value.map(|(_, value)| value.to_string()).unwrap_or_default()),
        }
    };
    vrp(&member(Column::Prefix)?, &member(Column::MaxLength)?, &member(Column::Asn)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Vec<String>, String> {
        let list = RoaList::parse_json(Path::new("f"), text).map_err(|error| error.to_string())?;
        Ok(list.vrps.iter().map(Vrp::to_string).collect())
    }

    #[test]
    fn every_usual_shape_gives_the_same_roas() {
        for text in [
            r#"[{"asn": 1, "prefix": "10.0.0.0/8", "max_length": 9, "comment": null}, {"asn": 1, "prefix": "::/0", "max_length": null}]"#,
            r#"[{"asn": "AS1", "prefix": "10.0.0.0/8", "maximalLength": 9, "_count": 3}, {"asn": "AS1", "prefix": "::/0"}]"#,
            r#"{"metadata": {}, "roas": [{"asn": "1", "prefix": "10.0.0.0/8", "maxLength": "9"}, {"asn": 1, "prefix": "::/0"}]}"#,
        ] {
            assert_eq!(parse(text).unwrap(), ["10.0.0.0/8-9 AS1", "::/0 AS1"], "{text}");
        }
    }

    #[test]
    fn mistakes_name_their_place_and_cause() {
        for (text, expected) in [
            ("[\n{", "f, line 2: this is not JSON"),
            ("{}", "f: no ROAs found"),
            (
                r#"[{"asn": 1, "prefix": "::/0"}, {"prefix": "::/0"}]"#,
                r#"f: ROA 2 of the list: "" is not an AS number"#,
            ),
            (
                r#"[{"asn": 1, "origin": 2, "prefix": "::/0"}]"#,
                r#"f: ROA 1 of the list: "asn" and "origin" mean the same"#,
            ),
        ] {
            assert!(parse(text).unwrap_err().starts_with(expected), "{:?}", parse(text));
        }
    }
}
