//! The dry run.

use crate::*;

/// The exit status, and each route that would change.
fn plan(s: &Story, arguments: &[&str]) -> (i32, Vec<String>) {
    let mut command = s.witness.command(&["plan", "--format", "json"]);
    let output = command.args(&s.flags).args(arguments).output().unwrap();
    let answer: Value = serde_json::from_slice(&output.stdout).unwrap_or(json!({"routes": []}));
    (output.status.code().unwrap(), rows(&answer["routes"], &["prefix", "before", "after", "source"]))
}

#[test]
fn it_exits_with_3_only_if_a_route_would_fare_worse() {
    let (mut s, _) = Story::standard();
    announce(&mut s, "10.1.16.0/20 AS64501\n10.1.4.0/24 AS64501\n10.1.200.0/24 AS65010");
    for (arguments, status, routes) in [
        (&["--add", "10.1.4.0/24 AS64501"][..], 0, &["10.1.4.0/24 invalid valid list"][..]),
        (&["--add", "10.1.0.0/16 AS64501"], 3, &["10.1.200.0/24 not-found invalid list"]),
        (
            &["--remove", "10.1.0.0/17-20 AS64501", "--add", "10.1.0.0/17 AS64501"],
            3,
            &["10.1.16.0/20 valid invalid list"],
        ),
        (&["--remove", "10.1.192.0/24 AS64502"], 3, &["10.1.192.0/24 valid not-found stand-in"]),
        (&[], 0, &[]),
        (&["--remove", "10.1.0.0/17 AS64501"], 1, &[]),
    ] {
        assert_eq!(
            plan(&s, arguments),
            (status, Vec::from_iter(routes.iter().map(|it| it.to_string()))),
            "{arguments:?}"
        );
    }
}

#[test]
fn alone_it_takes_the_edited_watch_file_and_labels_stand_ins() {
    let (mut s, _) = Story::standard();
    s.undeclare(["10.1.192.0/24 AS64502"]);
    s.declare(["10.1.200.0/24 AS64501"]);
    s.stage();
    let routes = ["10.1.192.0/24 valid not-found stand-in", "10.1.200.0/24 not-found valid stand-in"];
    assert_eq!(plan(&s, &[]), (3, routes.map(String::from).into()));
}

#[test]
fn the_form_gives_the_same_answer_and_keeps_a_mistake_as_text() {
    let (mut s, _) = Story::live(Via::Mirror);
    announce(&mut s, "10.1.16.0/20 AS64501");
    let service = s.serve(&[]);
    let page = service.get("/plan?add=10.1.0.0/17+AS64501%0D%0A&remove=10.1.0.0/17-20+AS64501").body;
    assert!(page.contains("1 route would fare worse") && page.contains("10.1.16.0/20 from AS64501"), "{page}");
    assert!(service.get("/plan").body.contains("nothing to change"));
    let page = service.get("/plan?add=%3C/textarea%3E%3Cb%3E").body;
    assert!(page.contains("is not a ROA") && !page.contains("<b>"), "{page}");
}

#[test]
fn it_recalls_the_routes_of_the_last_scan() {
    let (mut s, _) = Story::standard();
    announce(&mut s, "10.1.200.0/24 AS65010");
    scan(&mut s);
    s.flags.clear();
    assert_eq!(plan(&s, &["--add", "10.1.0.0/16 AS64501"]), (3, vec!["10.1.200.0/24 not-found invalid list".into()]));
}
