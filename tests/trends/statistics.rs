use serde_json::{Value, json};

use crate::*;

#[test]
fn roas_and_routes_are_counted() {
    let (mut s, Cast { acme, .. }) = Story::standard();
    s.world.issue(acme, many_prefixes("2001:db8:1", 11));
    s.wait(MINUTE);
    s.scan_anything();
    let path = s.witness.home().join("routes.txt");
    let routes = "10.2.0.0/16 64505\n10.2.1.0/24 64505\n10.3.0.0/16 64505\n172.16.1.0/24 65000\n192.0.2.0/24 64500\n";
    std::fs::write(&path, routes).unwrap();
    let stats: Value = s.witness.json(&["stats", "--routes", path.to_str().unwrap()]);
    assert_eq!((&stats["roas"]["total"], &stats["roas"]["single_prefix"]), (&json!(7), &json!(5)));
    assert_eq!(stats["roas"]["bands"][1], json!({"from": 11, "to": 50, "roas": 1, "prefixes": 11}));
    let coverage = json!([
        {"trust_anchor": "other", "valid": 1, "invalid": 0, "not_found": 0},
        {"trust_anchor": "rir", "valid": 1, "invalid": 1, "not_found": 1},
        {"trust_anchor": null, "valid": 0, "invalid": 0, "not_found": 1},
    ]);
    assert_eq!(stats["coverage"], coverage);
    assert!(s.witness.run(&["stats"]).contains("6.50"));
}

#[test]
fn hints_remember_the_peak_and_can_be_pasted() {
    let (mut s, Cast { nir, .. }) = Story::unscanned(Via::Mirror);
    let reseller = s.world.child(nir, "reseller", "10.9.0.0/16");
    tenants(&mut s, reseller, 40);
    s.wait(MINUTE);
    s.scan_anything();
    s.world.withdraw(&s.world[reseller].certificate());
    s.wait(MINUTE);
    s.scan_anything();
    let hints: Value = s.witness.json(&["stats", "hints"]);
    assert_eq!(
        (&hints["hints"][0]["peak_descendants"], &hints["hints"][0]["max_descendants"]),
        (&json!(45), &json!(200))
    );
    let config = s.witness.home().join("config.toml");
    std::fs::write(&config, s.witness.run(&["stats", "hints"])).unwrap();
    s.flags = vec!["--config".into(), config.display().to_string()];
    s.scan([]);
}
