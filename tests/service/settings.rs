//! The configuration, its reload, and the log.

use std::process::Command;

use super::*;

const LISTENERS: &str = "[http]\nlisten = ['127.0.0.1:0']\n[rtr]\nlisten = ['127.0.0.1:0']";

fn interval(service: &Service) -> f64 {
    service.api("status")["scanner"]["interval_seconds"].as_f64().unwrap()
}

#[test]
fn flag_beats_environment_beats_file() {
    let (mut story, _) = Story::live(Via::Mirror);
    let config = file(&story, "witness.toml", &format!("interval = '100s'\n{LISTENERS}"));
    let mut given = |flags: &[&str], environment: Option<&str>| {
        let mut command = story.serve_command(flags);
        command.env("RPKI_WITNESS_CONFIG", &config).envs(environment.map(|value| ("RPKI_WITNESS_INTERVAL", value)));
        interval(&Service::spawn(command))
    };
    assert_eq!(given(&[], None), 100.0);
    assert_eq!(given(&[], Some("200s")), 200.0);
    assert_eq!(given(&["--interval", "300s"], Some("200s")), 300.0);
}

#[test]
fn a_reload_takes_a_good_file_whole_and_nothing_of_a_bad_one() {
    let (mut story, cast) = Story::live(Via::Mirror);
    let slurm = r#"{"slurmVersion": 1,
        "validationOutputFilters": {"prefixFilters": [{"prefix": "10.2.0.0/16"}], "bgpsecFilters": []},
        "locallyAddedAssertions": {"prefixAssertions": [], "bgpsecAssertions": []}}"#;
    file(&story, "slurm.json", slurm);
    let command = story.serve_command(&["--config", &file(&story, "witness.toml", LISTENERS)]);
    let configure = |text: &str| file(&story, "witness.toml", &format!("{text}\n{LISTENERS}"));
    let service = Service::spawn(command);
    service.logged("scanned");
    assert_eq!((interval(&service), service.vrps("")), (60.0, story.vrps.clone()));

    let reload_error = || service.api("status")["scanner"]["reload_error"].as_str().map(String::from);
    for (text, cause) in
        [("intervall = '1h'", "witness.toml, line 1"), ("interval = '1h'\nslurm = ['no.json']", "no.json")]
    {
        configure(text);
        service.reload();
        assert_has(&service.logged(cause), "the old configuration stays in force");
        service.until("the status has it", || reload_error().filter(|error| error.contains(cause)));
        assert_eq!((interval(&service), service.vrps("")), (60.0, story.vrps.clone()));
    }

    configure("interval = '2h'\nslurm = ['slurm.json']");
    service.reload();
    service.until("the error is gone", || reload_error().is_none().then_some(()));
    let filtered = &story.vrps - &set(&cast.bystander_roa.vrps);
    assert_eq!((interval(&service), service.vrps("")), (7200.0, filtered.clone()));
    assert_eq!(routers::reset(&mut service.connect("rtr")), Ok(filtered));
    assert_eq!(service.vrps("view=validated"), story.vrps);
    assert_eq!([&service.api("vrps")["view"], &service.api("vrps?view=validated")["view"]], ["served", "validated"]);
}

#[test]
fn a_reload_reads_the_watch_file_again() {
    let (mut story, _) = Story::live(Via::Mirror);
    let service = serve_once(&mut story, &[]);
    file(&story, "watch.toml", "[[holder]]\nname = 'bystander'\nresources = ['10.2.0.0/16']");
    service.reload();
    service.logged("reloaded");
    assert_eq!(service.api("status")["holders"][0]["name"], "bystander");
}

#[test]
fn config_check_shows_the_defaults_and_touches_nothing() {
    let witness = Witness::default();
    let example = witness.home().join("example.toml");
    std::fs::write(&example, witness.run(&["config", "example"])).unwrap();
    let text = witness.run(&["config", "check"]);
    for part in ["afrinic", "ripe", "1m", "127.0.0.1:8323", "127.0.0.1:3323", "is valid"] {
        assert_has(&text, part);
    }
    let with_example = witness.run(&["config", "check", "--config", example.to_str().unwrap()]);
    assert_eq!(with_example.split("\n\n").next(), text.split("\n\n").next());
    assert!(!witness.state().exists());
}

#[test]
fn config_check_names_the_file_and_the_mistake() {
    let story = Story::empty(Via::Mirror);
    for (text, cause) in [
        ("\ninterval = 'soon'", "witness.toml, line 2: \"soon\" is not a time"),
        ("[http]\nlisten = ['nowhere']", "witness.toml, line 2"),
        ("heartbeat-url = 'switch.example/ping'", "heartbeat-url: it is not an https://"),
        ("notify.operator = 'noc'", "line 1: \"noc\" is not a mail address"),
        ("interval = 600", "write \"600s\""),
        ("interval = '600'", "write \"600s\""),
        ("stall-after = 1.5", "write \"1.5s\""),
        ("limits.stall-time = 30", "write \"30s\""),
        ("notify.hold-down = 600", "write \"600s\""),
        ("conflicts.grace = 3", "write \"3s\""),
        ("watch = 'absent.toml'", "absent.toml"),
        ("root-cert = ['absent.pem']", "absent.pem"),
        ("[rtr]\nlisten-tls = ['127.0.0.1:0']", "needs `certificate`"),
    ] {
        let config = file(&story, "witness.toml", text);
        let output = story.witness.command(&["config", "check", "--config", &config]).output().unwrap();
        assert_eq!(output.status.code(), Some(1), "{text}");
        assert_has(&String::from_utf8_lossy(&output.stderr), cause);
    }
}

#[test]
fn each_listener_can_be_turned_off() {
    let (mut story, _) = Story::live(Via::Mirror);
    for (text, flags, expected) in [
        ("[rtr]\nlisten = []", &[][..], "HTTP 127.0.0.1:8323 RTR none"),
        ("http.listen = 'Off'\nrtr.listen = '[::1]:323'", &[], "HTTP none RTR [::1]:323"),
        ("http.listen = false\nrtr.listen = ['off']", &["--http", "[::1]:80"], "HTTP [::1]:80 RTR none"),
        (LISTENERS, &["--http", "off", "--rtr", "off"], "HTTP none RTR none"),
    ] {
        let config = file(&story, "witness.toml", text);
        let printed = story.witness.run(&[&["config", "check", "--config", &config], flags].concat());
        assert_has(&Vec::from_iter(printed.split_whitespace()).join(" "), expected);
    }
    let service = Service::spawn(story.serve_command(&["--http", "off", "--rtr", "off"]));
    service.logged("scanned");
    assert!(!service.log().concat().contains("listening"));
}

#[test]
fn the_log_is_text_or_one_json_object_a_line() {
    let (mut story, _) = Story::live(Via::Mirror);
    let mut service = serve_once(&mut story, &[]);
    service.stop();
    let lines = Vec::from_iter(service.log().iter().map(|line| serde_json::from_str::<Value>(line).unwrap()));
    assert!(lines.iter().all(|line| line["timestamp"].is_string() && line["level"] == "INFO"), "{lines:?}");
    assert!(lines.iter().any(|line| line["message"] == "scanned" && line["vrps"] == story.vrps.len()));

    let service = Service::spawn(story.serve_command(&["--http", ANY_PORT, "--rtr", ANY_PORT]));
    assert_has(&service.logged("scanned"), " INFO scanned scan=2 ");
}

#[test]
fn the_state_goes_to_the_usual_place_by_default() {
    let (mut story, _) = Story::live(Via::Mirror);
    let home = story.witness.home().to_owned();
    let mut command = Command::new(env!("CARGO_BIN_EXE_rpki-witness"));
    command.env_clear().env("HOME", &home).arg("serve").args(story.stage_live());
    Service::start(command).logged("scanned");
    let place = if cfg!(target_os = "macos") { "Library/Application Support" } else { ".local/state" };
    assert!(home.join(place).join("rpki-witness/witness.sqlite").exists());
}
