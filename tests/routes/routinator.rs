//! The routes that scripts written for Routinator use.

use std::process::Command;

use crate::*;

const BATCH: &str = r#"{"routes": [{"asn": "AS64501", "prefix": "10.1.0.0/17"}, {"asn": 64666, "prefix": "10.1.0.0/17"},
    {"asn": "64501", "prefix": "10.1.4.0/24"}, {"asn": 1, "prefix": "192.0.2.0/24"}]}"#;

#[test]
fn a_route_is_judged_by_path_by_query_and_in_a_batch() {
    let (mut s, _) = Story::live(Via::Mirror);
    let service = s.serve(&[]);
    let answer = service.api("validity/AS64501/10.1.4.1/24")["validated_route"].clone();
    assert_eq!(answer["route"], json!({"origin_asn": "AS64501", "prefix": "10.1.4.0/24"}));
    assert_eq!(
        answer["validity"]["VRPs"]["unmatched_length"],
        json!([{"asn": "AS64501", "prefix": "10.1.0.0/17", "max_length": "20"}])
    );
    assert_eq!(service.get("/validity?asn=64501&prefix=10.1.4.0%2F24").json()["validated_route"], answer);

    let batch = http(service.address("http"), "POST", "/validity", "", BATCH).json();
    let validities =
        Value::from_iter(batch["validated_routes"].as_array().unwrap().iter().map(|it| it["validity"].clone()));
    assert_eq!(
        rows(&validities, &["state", "reason"]),
        ["valid null", "invalid as", "invalid length", "not-found null"]
    );
    for path in ["/validity?asn=1", "/validity?asn=x&prefix=::/0", "/api/v1/validity/AS1", "/json?select=1"] {
        assert_eq!(service.get(path).status, 400, "{path}");
    }
    assert_eq!(http(service.address("http"), "POST", "/validity", "", "{").status, 400);
}

#[test]
fn the_table_is_what_is_served_and_its_tag_follows_it() {
    let (mut s, Cast { roa, .. }) = Story::live(Via::Rrdp);
    let service = s.serve(&[]);
    let get = |path, tag: &str| http(service.address("http"), "GET", path, &format!("If-None-Match: {tag}\r\n"), "");
    let first = get("/json", "\"other\"");
    assert_eq!(first.json()["roas"].as_array().unwrap().len(), s.vrps.len());
    assert_eq!(rows(&first.json()["aspas"], &["customer", "providers"]), [r#"AS64501 ["AS64496","AS64497"]"#]);
    assert_eq!(
        get("/csv?select-prefix=10.1.4.0/24", "").body,
        "ASN,IP Prefix,Max Length,Trust Anchor\nAS64501,10.1.0.0/17,20,rir\n"
    );
    // The tag also changes on the hour.
    let tag = service.until("a tag outlasts a scan", || {
        let tag = get("/json", "").headers["etag"].clone();
        service.rescanned();
        (get("/json", &tag).status == 304).then_some(tag)
    });
    withdraw(&mut s, &roa);
    s.stage_live();
    let changed = |it: &Response| it.status == 200 && it.json()["roas"].as_array().unwrap().len() == s.vrps.len() - 1;
    service.until("the table changes", || Some(get("/json", &tag)).filter(changed));
}

/// Without the times, and with every list in one order.
fn comparable(value: Value) -> Value {
    match value {
        Value::Array(items) => {
            let mut items = Vec::from_iter(items.into_iter().map(comparable));
            items.sort_by_key(Value::to_string);
            items.into()
        }
        Value::Object(members) => {
            let timeless = members.into_iter().filter(|(name, _)| name != "metadata" && name != "generatedTime");
            Value::Object(timeless.map(|(name, value)| (name, comparable(value))).collect())
        }
        other => other,
    }
}

#[test]
#[ignore = "needs Routinator"]
fn the_real_one_answers_the_same() {
    let (mut s, _) = Story::live(Via::Rrdp);
    let ours = s.serve(&[]);
    let (home, address) = (s.witness.home(), free_address());
    let mut command = Command::new("routinator");
    command.env("HOME", home).args([
        "--no-rir-tals",
        "--allow-dubious-hosts",
        "--disable-rsync",
        "--enable-aspa",
        "--enable-bgpsec",
    ]);
    command.arg("--extra-tals-dir").arg(home.join("tals")).arg("--rrdp-root-cert").arg(home.join("root.pem"));
    command.arg("--repository-dir").arg(home.join("cache")).args(["server", "--http", &address.to_string()]);
    let theirs = Service::spawn(command);
    let is_ready =
        || std::net::TcpStream::connect(address).is_ok() && http(address, "GET", "/csv", "", "").status == 200;
    theirs.until("Routinator is ready", || is_ready().then_some(()));

    let both = |method, path, body| [ours.address("http"), address].map(|at| http(at, method, path, "", body));
    for path in [
        "/json",
        "/json?select-asn=AS64502&select-prefix=10.2.0.0/24",
        "/json?select-prefix=10.1.0.0/16&include=more-specifics&exclude=routerKeys,aspas",
        "/api/v1/validity/AS64501/10.1.0.0/17",
        "/api/v1/validity/64666/2001:db8:100::1/64",
        "/validity?asn=64502&prefix=10.1.4.0/24",
    ] {
        let [ours, theirs] = both("GET", path, "").map(|it| comparable(it.json()));
        assert_eq!(ours, theirs, "{path}");
    }
    let [one, other] = both("POST", "/validity", BATCH).map(|it| comparable(it.json()));
    assert_eq!(one, other);
    let [one, other] = both("GET", "/csv", "").map(|it| (set(it.body.lines()), it.headers["content-type"].clone()));
    assert_eq!(one, other);
}

#[test]
#[ignore = "needs StayRTR"]
fn stayrtr_serves_the_table_from_here() {
    let (mut s, _) = Story::live(Via::Mirror);
    let service = s.serve(&[]);
    let mut command = Command::new("stayrtr");
    command.args([
        "-bind",
        ANY_PORT,
        "-metrics.addr",
        "",
        "-cache",
        &format!("http://{}/json", service.address("http")),
    ]);
    Service::spawn(command).logged(&format!("New update ({} uniques", s.vrps.len()));
}
