//! Payloads for tests, written one to a line.

use super::{Anchored, Asn, Aspa, KeyId, Payloads, RouterKey};

/// A made-up key of the right form, whose identifier is `seed` repeated.
pub fn router_key(asn: Asn, seed: u8) -> RouterKey {
    RouterKey { asn, ski: KeyId([seed; 20]), spki: [&RouterKey::P256_HEADER[..], &[seed; 64]].concat() }
}

/// Takes `10.0.0.0/16-20 AS1`, `key AS1 SEED` and `aspa CUSTOMER PROVIDER…`, all under the trust anchor `ta`.
pub fn table(lines: &[impl AsRef<str>]) -> Payloads {
    let mut table = Payloads::default();
    let anchor = table.anchor_index("ta");
    let asn = |text: &&str| text.parse::<Asn>().unwrap();
    for line in lines.iter().map(AsRef::as_ref) {
        match &line.split(' ').collect::<Vec<_>>()[..] {
            ["key", holder, seed] => {
                table.router_keys.push(Anchored { payload: router_key(asn(holder), seed.parse().unwrap()), anchor })
            }
            ["aspa", customer, providers @ ..] => {
                let payload = Aspa { customer: asn(customer), providers: providers.iter().map(asn).collect() };
                table.aspas.push(Anchored { payload, anchor });
            }
            _ => table.vrps.push(Anchored { payload: line.parse().unwrap(), anchor }),
        }
    }
    table.normalised()
}
