use super::*;

fn problems(bytes: &[u8]) -> String {
    let Decoded { object, mut problems } = Crl::decode(bytes);
    problems.extend(object.into_iter().flat_map(|crl| crl.check_issued_by(&issuer()).problems));
    codes(&problems)
}

#[test]
fn an_extensions_problems_cite_the_crl_profile() {
    let mut draft = crl();
    draft.extensions.set(Extension::critical(oid::CRL_NUMBER, der::null()));
    let problems = Crl::decode(&draft.sign(&ISSUER)).problems;
    assert_eq!(codes(&problems), "extension-criticality extension-malformed");
    assert!(problems.iter().all(|problem| problem.message.ends_with("(RFC 6487, 5)")));
}

#[test]
fn revocation_is_found_whatever_the_order() {
    let bytes = crl().sign(&ISSUER);
    assert_eq!(problems(&bytes), "");
    let crl = Crl::decode(&bytes).object.unwrap();
    assert_eq!((crl.number, crl.revoked.len()), (Serial::from(9), 3));
    assert_eq!([4, 5, 6, 44, 300].map(|serial| crl.is_revoked(serial.into())), [false, true, false, false, true]);
    assert!(crl.is_revoked(u128::MAX.to_string().parse().unwrap()));
    let at = |time| codes(crl.check_time(time).as_slice());
    assert_eq!([NOW - 1, NOW, NOW + DAY, NOW + DAY + 1].map(at), ["crl-premature", "", "", "crl-stale"]);
}

#[test]
fn fields() {
    let with = |index, value| problems(&sign_fields(replaced(crl().fields(), index, value)));
    assert_eq!(with(0, Vec::new()), "crl-version");
    assert_eq!(with(4, Vec::new()), "crl-malformed");
    assert_eq!(with(4, der::time(EPOCH - 1)), "crl-times-crossed");
    assert_eq!(with(5, Vec::new()), "");
    assert_eq!(with(5, der::sequence([])), "~crl-empty-list");
    let entry = der::sequence([der::integer(0), der::time(EPOCH), der::sequence([])]);
    assert_eq!(with(5, der::sequence([entry])), "~serial-zero crl-entry-extensions");
    assert_eq!(with(6, Vec::new()), "extension-missing extension-missing");
    assert_eq!(problems(&crl().sign(&HOLDER)), "bad-signature");
}

#[test]
fn extensions() {
    let with = |extension| {
        let mut crl = crl();
        crl.extensions.set(extension);
        problems(&crl.sign(&ISSUER))
    };
    assert_eq!(with(Extension::new(oid::CRL_NUMBER, der::integer(0))), "");
    assert_eq!(with(Extension::new(oid::CRL_NUMBER, der::unsigned(&[0x80; 20]))), "crl-number");
    assert_eq!(with(Extension::critical(oid::CRL_NUMBER, der::integer(1))), "extension-criticality");
    assert_eq!(with(Extension::new(UNKNOWN_OID, der::null())), "extension-forbidden");
    assert_eq!(with(Extension::authority_key(&HOLDER.public)), "authority-key-mismatch");
}

#[test]
fn serials_sort_numerically_and_are_shown_in_decimal() {
    assert!(Serial::from(255) < Serial::from(256));
    let largest = "730750818665451459101842416358141509827966271487";
    let serial: Serial = largest.parse().unwrap();
    assert_eq!(serde_json::to_value(serial).unwrap(), largest);
    assert_eq!(postcard::from_bytes(&postcard::to_stdvec(&serial).unwrap()), Ok(serial));
    assert!(format!("{largest}0").parse::<Serial>().is_err());
}
