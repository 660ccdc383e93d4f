//! The demo, as the README starts it.

use std::process::Command;

#[test]
fn the_demo_finds_each_attack_and_nothing_in_routine_operation() {
    let home = tempfile::tempdir().unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_rpki-witness"));
    let output = command.args(["demo", "--once"]).env("HOME", home.path()).env("TMPDIR", home.path()).output().unwrap();
    let (text, log) = (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap());
    assert!(output.status.success() && log.is_empty(), "{log}");

    let act = |title: &str| text.split("\nAct ").find(|act| act.lines().next().unwrap().ends_with(title)).unwrap();
    let routine = act("an ordinary day");
    assert!(!routine.contains("CRITICAL") && !routine.contains("WARNING"), "{routine}");
    for kind in ["deletion", "suppression", "corruption", "modification", "revocation", "injection", "over-claim"] {
        let told = act(kind);
        assert!(told.contains("\nCRITICAL") && told.contains(&format!("\n    {kind} ")), "{told}");
        assert!(told.split("Then: ").last().unwrap().contains("resolved. Routers have 7 VRPs."), "{told}");
    }
    for kind in ["conflict", "limit", "anomaly", "mirror world"] {
        assert!(act(kind).contains(&format!("\n    {kind} ")), "{}", act(kind));
    }
    let routes = act("invalid routes");
    for (severity, route) in [("CRITICAL", "10.1.4.0/24 from AS64501"), ("WARNING", "10.1.8.0/24 from AS64666")] {
        assert!(routes.lines().any(|line| line.starts_with(severity) && line.contains(route)), "{routes}");
    }
    let accepted = act("this was us");
    assert!(
        accepted.contains("now declares ROA 10.1.200.0/24 AS64501") && accepted.contains("nothing new"),
        "{accepted}"
    );
    assert_eq!(std::fs::read_dir(home.path()).unwrap().count(), 0, "the demo leaves nothing behind");
}
