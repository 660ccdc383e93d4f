//! One filter or assertion as JSON.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer};
use serde_json::{Map, Value, json};

use super::{Entry, Filter, Rule};
use crate::resources::{Asn, Aspa, KeyId, MAX_PROVIDERS, ParseError, Prefix, RouterKey, Vrp};

#[derive(Debug, thiserror::Error)]
pub enum EntryError {
    #[error("a filter needs \"{0}\", \"asn\" or both")]
    EmptyFilter(&'static str),
    #[error(transparent)]
    Vrp(#[from] ParseError),
    #[error("{0:?} is not base64url")]
    Base64(String),
    #[error("SLURM takes base64url without padding (RFC 8416, 3.3.2); write {0:?}")]
    OtherBase64(String),
    #[error("an SKI has 20 bytes (RFC 6487, 4.8.2), but this has {0}")]
    SkiLength(usize),
    #[error("routerPublicKey is not the DER SubjectPublicKeyInfo of a P-256 key (RFC 8416, 3.4.2)")]
    PublicKey,
    #[error("AS0 cannot be a customer")]
    CustomerZero,
    #[error("providerAsns must have from 1 to {MAX_PROVIDERS} members, not {0}")]
    ProviderCount(usize),
    #[error("providerAsns must ascend without repeats, but {0} is followed by {1}")]
    ProviderOrder(Asn, Asn),
    #[error("{0} cannot be its own provider")]
    OwnProvider(Asn),
    #[error("AS0 means that there is no provider, so it must stand alone")]
    ZeroAmongProviders,
}

/// The members that the entries of one of the file's arrays have.
pub trait Members: DeserializeOwned {
    fn entry(self) -> Result<Entry, EntryError>;
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PrefixFilter {
    #[serde(default, deserialize_with = "not_null")]
    prefix: Option<Prefix>,
    #[serde(default, deserialize_with = "optional_asn")]
    asn: Option<Asn>,
    comment: Option<String>,
}

impl Members for PrefixFilter {
    fn entry(self) -> Result<Entry, EntryError> {
        let filter = Filter::new(self.prefix, self.asn).ok_or(EntryError::EmptyFilter("prefix"))?;
        Ok(Entry { rule: Rule::FilterVrps(filter), comment: self.comment })
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BgpsecFilter {
    #[serde(rename = "SKI", default, deserialize_with = "not_null")]
    ski: Option<Ski>,
    #[serde(default, deserialize_with = "optional_asn")]
    asn: Option<Asn>,
    comment: Option<String>,
}

impl Members for BgpsecFilter {
    fn entry(self) -> Result<Entry, EntryError> {
        let filter = Filter::new(self.ski.map(|ski| ski.0), self.asn).ok_or(EntryError::EmptyFilter("SKI"))?;
        Ok(Entry { rule: Rule::FilterRouterKeys(filter), comment: self.comment })
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct AspaFilter {
    customer_asn: AnyAsn,
    comment: Option<String>,
}

impl Members for AspaFilter {
    fn entry(self) -> Result<Entry, EntryError> {
        Ok(Entry { rule: Rule::FilterAspa { customer: self.customer_asn.0 }, comment: self.comment })
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct PrefixAssertion {
    prefix: Prefix,
    asn: AnyAsn,
    #[serde(default, deserialize_with = "not_null")]
    max_prefix_length: Option<u8>,
    comment: Option<String>,
}

impl Members for PrefixAssertion {
    fn entry(self) -> Result<Entry, EntryError> {
        let vrp = Vrp::new(self.prefix, self.max_prefix_length.unwrap_or(self.prefix.len()), self.asn.0)?;
        Ok(Entry { rule: Rule::AssertVrp(vrp), comment: self.comment })
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct BgpsecAssertion {
    asn: AnyAsn,
    #[serde(rename = "SKI")]
    ski: Ski,
    router_public_key: PublicKey,
    comment: Option<String>,
}

impl Members for BgpsecAssertion {
    fn entry(self) -> Result<Entry, EntryError> {
        let key = RouterKey { asn: self.asn.0, ski: self.ski.0, spki: self.router_public_key.0 };
        Ok(Entry { rule: Rule::AssertRouterKey(key), comment: self.comment })
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct AspaAssertion {
    customer_asn: AnyAsn,
    provider_asns: Vec<AnyAsn>,
    comment: Option<String>,
}

impl Members for AspaAssertion {
    fn entry(self) -> Result<Entry, EntryError> {
        let customer = self.customer_asn.0;
        let providers: Vec<Asn> = self.provider_asns.into_iter().map(|provider| provider.0).collect();
        if customer == Asn(0) {
            Err(EntryError::CustomerZero)
        } else if !(1..=MAX_PROVIDERS).contains(&providers.len()) {
            Err(EntryError::ProviderCount(providers.len()))
        } else if let Some(pair) = providers.windows(2).find(|pair| pair[0] >= pair[1]) {
            Err(EntryError::ProviderOrder(pair[0], pair[1]))
        } else if providers.contains(&customer) {
            Err(EntryError::OwnProvider(customer))
        } else if let [Asn(0), _, ..] = providers[..] {
            Err(EntryError::ZeroAmongProviders)
        } else {
            Ok(Entry { rule: Rule::AssertAspa(Aspa { customer, providers }), comment: self.comment })
        }
    }
}

impl Entry {
    pub(super) fn to_json(&self) -> Value {
        let encoded = |bytes: &[u8]| URL_SAFE_NO_PAD.encode(bytes);
        let members = match &self.rule {
            Rule::FilterVrps(filter) => {
                let (prefix, asn) = filter.parts();
                vec![("prefix", json!(prefix)), ("asn", json!(asn))]
            }
            Rule::FilterRouterKeys(filter) => {
                let (ski, asn) = filter.parts();
                vec![("SKI", json!(ski.map(|ski| encoded(&ski.0)))), ("asn", json!(asn))]
            }
            Rule::FilterAspa { customer } => vec![("customerAsn", json!(customer))],
            Rule::AssertVrp(vrp) => {
                vec![("prefix", json!(vrp.prefix)), ("asn", json!(vrp.asn)), ("maxPrefixLength", json!(vrp.max_length))]
            }
            Rule::AssertRouterKey(key) => vec![
                ("asn", json!(key.asn)),
                ("SKI", json!(encoded(&key.ski.0))),
                ("routerPublicKey", json!(encoded(&key.spki))),
            ],
            Rule::AssertAspa(aspa) => {
                vec![("customerAsn", json!(aspa.customer)), ("providerAsns", json!(aspa.providers))]
            }
        };
        let members = members.into_iter().chain([("comment", json!(self.comment))]);
        let present = members.filter(|(_, value)| !value.is_null());
        present.map(|(name, value)| (name.to_owned(), value)).collect::<Map<_, _>>().into()
    }
}

/// To read `null` as "absent" would silently widen a filter.
fn not_null<'de, D: Deserializer<'de>, T: Deserialize<'de>>(deserializer: D) -> Result<Option<T>, D::Error> {
    T::deserialize(deserializer).map(Some)
}

fn optional_asn<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Asn>, D::Error> {
    AnyAsn::deserialize(deserializer).map(|asn| Some(asn.0))
}

/// A number, or text such as `"AS64500"`.
struct AnyAsn(Asn);

impl<'de> Deserialize<'de> for AnyAsn {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<AnyAsn, D::Error> {
        let text = match Value::deserialize(deserializer)? {
            Value::String(text) => text,
            other => other.to_string(),
        };
        text.parse().map(AnyAsn).map_err(D::Error::custom)
    }
}

#[derive(Deserialize)]
#[serde(try_from = "String")]
struct Ski(KeyId);

impl TryFrom<String> for Ski {
    type Error = EntryError;

    fn try_from(text: String) -> Result<Ski, EntryError> {
        let id = base64url(text, |bytes| bytes[..].try_into().map_err(|_| EntryError::SkiLength(bytes.len())))?;
        Ok(Ski(KeyId(id)))
    }
}

#[derive(Deserialize)]
#[serde(try_from = "String")]
struct PublicKey(Vec<u8>);

impl TryFrom<String> for PublicKey {
    type Error = EntryError;

    /// Routers drop the session over a key of any other form.
    fn try_from(text: String) -> Result<PublicKey, EntryError> {
        base64url(text, |spki| match spki.strip_prefix(&RouterKey::P256_HEADER) {
            Some(point) if point.len() == 64 => Ok(PublicKey(spki)),
            _ => Err(EntryError::PublicKey),
        })
    }
}

/// A good value in ordinary base64 is refused with its right spelling.
fn base64url<T>(text: String, check: impl Fn(Vec<u8>) -> Result<T, EntryError>) -> Result<T, EntryError> {
    let respelt = text.trim_end_matches('=').replace('+', "-").replace('/', "_");
    let Ok(bytes) = URL_SAFE_NO_PAD.decode(&respelt) else { return Err(EntryError::Base64(text)) };
    let value = check(bytes)?;
    if respelt == text { Ok(value) } else { Err(EntryError::OtherBase64(respelt)) }
}
